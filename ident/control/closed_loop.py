"""The result of a controller's run on a benchmark plant."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ident.control.controller import Controller
from ident.control.plants.bench import Trial
from ident.control.settings import BenchName, ControllerFile
from plant.bsm1.protocol import DAYS


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """A controller's `trajectory` and `results`, and the same for `pi` and `nominal`.

    `nominal` is the same controller on the uncalibrated model, if that was run. `notes` say
    so if the influent was taken from a later day, or seems not to hold its weather. `file` has
    the controller's settings, and `law` is the controller after its run. The plant with a separator
    has no default loops, so there `pi` is that of constant inputs.
    """

    controller: str
    weather: str
    influent: str
    seed: int
    days: float
    trajectory: pd.DataFrame
    results: dict[str, Any]
    pi: Trial
    nominal: Trial | None
    notes: tuple[str, ...]
    scored_from: float
    file: ControllerFile
    law: Controller = field(repr=False)

    @property
    def is_standard(self) -> bool:
        """Whether it is as long as the benchmark's own run."""
        return self.days == usual_days(self.file.benchmark)


def usual_days(benchmark: BenchName) -> float:
    if benchmark != "bsm2":
        return DAYS
    from plant.bsm2 import influent

    return influent.DAYS
