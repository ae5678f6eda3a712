"""The plant.toml of a generated record: what an engineer would know of the plant, and no more."""

from typing import Any

import tomli_w

from ident.data.dataset import Dataset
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
    return tomli_w.dumps(content).encode()
