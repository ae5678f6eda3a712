"""What the commands on a user's own plant find."""

from dataclasses import dataclass, field

import pandas as pd

from ident.advise.study import LOGGED
from ident.calibrate.calibration import Calibration
from ident.control.operation import Handle
from ident.control.settings import ControllerFile
from ident.data.dataset import Dataset

_NEARLY, _LITTLE = 0.8, 2.0  # of the best saving; points


@dataclass(frozen=True, eq=False)
class Prediction:
    """`predictions` is predictions.csv. `summary` has a row for each sensor and each changed
    signal: its mean as logged and in the scenario, and the change with its 95 % range.

    `tables` are the parts of `predictions`, one for each of `datasets`. If there are `objections`,
    which also head the `cautions`, the numbers are no advice, and no page shows them.
    """

    scenario: str
    predictions: pd.DataFrame
    summary: pd.DataFrame
    cautions: tuple[str, ...]
    calibration: Calibration
    datasets: tuple[Dataset, ...]
    tables: tuple[pd.DataFrame, ...]
    objections: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Savings:
    """`results` has a row for each way of running the plant and each figure: its median over the
    stand-ins, their lowest and highest, and the `saving` at the log's effluent with its range, in
    %. That is read from `curves`, whose runs aim at several levels of ammonium. `settings` has the
    tuned PI schemes', and `asked` names the way whose saving heads the page.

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
    asked: str = ""
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    settings: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def recommended(self) -> str | None:
        """The simplest way that saves nearly as much money as the best; "logged" if no saving is
        sure. None if there are objections."""
        if self.objections:
            return None
        money = self.results.xs("cost", level="figure")
        sure = money["saving"][money["saving_low"] > 0]
        if sure.empty:
            return LOGGED
        return str(sure[sure >= min(_NEARLY * sure.max(), sure.max() - _LITTLE)].index[0])
