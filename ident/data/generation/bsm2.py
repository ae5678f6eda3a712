"""A long record of BSM2's activated-sludge line, as its operators would log it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ident.data.bsm2_influent import bsm2_influent
from ident.data.dataset import Dataset
from ident.data.generation.generate import Generation, schedule_for, simulate_dataset
from plant.bsm2.influent import constant_influent
from plant.bsm2.simulator import BSM2Simulator
from plant.influent.record import COMPONENTS, Influent


class _Line(BSM2Simulator):
    """BSM2 seen from its tanks, whose influent is the primary effluent.

    No carbon is dosed. The small models have no such input, and a fit would bend their rates to
    explain the nitrate that it removes.
    """

    def __init__(self, influent: Influent, **options: Any) -> None:
        start = {**options.pop("start", {}), "Q_EC_1": 0.0}
        super().__init__(influent, start=start, **options)

    def trajectory(self) -> pd.DataFrame:
        whole = super().trajectory()
        entering = {f"{name}_in": whole[f"{name}_po"] for name in (*COMPONENTS, "Q")}
        return whole.assign(**entering, T=whole["T_3"])


def bsm2_dataset(
    recipe: Generation, path: Path | None, seed: int, seeds: np.random.SeedSequence
) -> Dataset:
    """The recipe's record. The benchmark's timer sets the wastage, unless the recipe moves it."""
    record, schedule = recipe.record, schedule_for(recipe)
    if record.weather == "constant" and path is None:
        influent = constant_influent(record.days)
    else:
        influent = bsm2_influent(path, record.days, seed if record.move_events else 0)
    timer = "Q_w" not in (schedule.values if schedule else recipe.excitation.ranges)
    dataset = simulate_dataset(recipe, influent, seeds, "fit", schedule, _Line, timer=timer)
    source = f"BSM2's activated-sludge line, without carbon dosing, on influent {influent.name}"
    return replace(dataset, source=source)
