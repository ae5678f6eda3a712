"""What the commands on a user's own plant find."""

from dataclasses import dataclass

import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.control.operation import Handle
from ident.control.settings import ControllerFile
from ident.data.dataset import Dataset


@dataclass(frozen=True, eq=False)
class Prediction:
    """`predictions` is predictions.csv. `summary` has a row for each sensor and each changed
    signal: its mean as logged and in the scenario, and the change with its 95 % range.

    `tables` are the parts of `predictions`, one for each of `datasets`.
    """

    scenario: str
    predictions: pd.DataFrame
    summary: pd.DataFrame
    cautions: tuple[str, ...]
    calibration: Calibration
    datasets: tuple[Dataset, ...]
    tables: tuple[pd.DataFrame, ...]


@dataclass(frozen=True, eq=False)
class Savings:
    """`results` has a row for each way of running the plant and each figure: its median over the
    stand-ins, their lowest and highest, and the same of the `saving` against the log, in %.

    If there are `objections`, no energy or cost is given but the log's. `trajectories` are the
    first stand-in's, and `file` is the controller's with all defaults filled in.
    """

    results: pd.DataFrame
    trajectories: dict[str, pd.DataFrame]
    objections: tuple[str, ...]
    caveats: tuple[str, ...]
    controller: str | None
    members: int
    solves: dict[str, float | None]
    handles: tuple[Handle, ...]
    effluent: tuple[str | None, ...]
    file: ControllerFile
    calibration: Calibration
    dataset: Dataset
