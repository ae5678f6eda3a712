"""The plant.toml of a generated record: what an engineer would know of the plant, and no more."""

from typing import Any

import tomli_w

from ident.data.dataset import Dataset, usual_step
from ident.data.site.reading import Cleaning
from plant.layout import Plant, unit_of


def description_of(plant: Plant, dataset: Dataset) -> bytes:
    """Its layout, its mean influent and its columns."""
    columns = [name for name in dataset.frame if name != "time"]
    signals: dict[str, Any] = {name: {"column": name, "unit": unit_of(name)} for name in columns}
    content = {
        "name": plant.name,
        **({} if "Q_w" in signals else {"sludge_age": plant.sludge_age}),
        "tanks": [{"volume": tank.volume, "aeration": tank.aeration} for tank in plant.tanks],
        "influent": dict(plant.influent),
        "signals": signals if "Q_r" in signals else {"Q_r": plant.constants["Q_r"]} | signals,
    }
    if plant.operating_point:
        content["operating_point"] = dict(plant.operating_point)
    if abs((minutes := 1440 * usual_step(dataset.time)) - Cleaning().step_minutes) > 1e-6:
        content["cleaning"] = {"step_minutes": round(minutes, 9)}
    return tomli_w.dumps(content).encode()
