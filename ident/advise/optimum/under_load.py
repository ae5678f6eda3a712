"""The cheapest constant set-points that keep the effluent while the load moves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ident.advise.comparison import studies_of
from ident.advise.equal_effluent import allowed
from ident.advise.optimum.settings import OptimumFile
from ident.advise.study import Study
from ident.advise.tuning import tuned
from ident.calibrate.calibration import Calibration
from ident.control.operation import NITROGEN, Blower, Handle, blowers_of
from ident.control.plants.replay import Replay
from ident.control.settings import ControllerFile
from ident.data.dataset import Dataset
from ident.data.typical_day import repeated
from ident.support.progress import Listener

_DAYS, _TYPICAL_DAYS, _SEED = 42, 14, 1
_LEVELS = np.geomspace(0.5, 2, 41)


@dataclass(frozen=True, eq=False)
class UnderLoad:
    """`hold` has the oxygen set-points and the constant handles. `present` and `optimal` have the
    means of the signals and the sensors, and the figures. `broken` names the `ceilings` that no
    constants keep."""

    hold: dict[str, float]
    present: pd.Series
    optimal: pd.Series
    ceilings: dict[str, float]
    broken: list[str]
    study: Study


def typical_days(calibration: Calibration) -> Dataset:
    """With a week more than is replayed, in which the estimator finds the loads."""
    frame = repeated(calibration.typical_day, _TYPICAL_DAYS + 7, calibration.first_clock)
    return Dataset(frame, "the typical day")


def _ceilings(study: Study, file: OptimumFile) -> dict[str, float]:
    """A limit holds for the peak. Without any terms, the means are to be no worse than they are."""
    found = file.means.model_dump(exclude_none=True)
    found |= {f"{n}_peak": most for n in NITROGEN if (most := getattr(file.limits, n))}
    if found or file.prices.ammonium is not None:
        return found
    return study.as_logged().means.model_dump(exclude_none=True)


def under_load(
    calibration: Calibration, dataset: Dataset | None, file: OptimumFile, progress: Listener
) -> UnderLoad:
    """Under the last six weeks of a record, or without one under the fit's typical day."""
    days = _DAYS if dataset else _TYPICAL_DAYS
    replay = Replay(calibration, dataset or typical_days(calibration), tuple(file.handles), days)
    terms = ControllerFile().model_copy(update={"handles": file.handles, "prices": file.prices})
    (study,) = studies_of(calibration, [replay], terms)
    scheme, ceilings = study.scheme, _ceilings(study, file)

    users: list[Handle | Blower] = [*study.handles, *blowers_of(study.system, file.prices)]
    fees = {n: price for n in ("ammonium", "nitrate") if (price := getattr(file.prices, n))}

    def priced(means: pd.DataFrame) -> pd.DataFrame:
        """As at steady state: the energy that the handles move, and the nitrogen's price."""
        cost = np.mean(file.prices.hourly) * sum(own.energy * means[own.name] for own in users)
        cost += sum(price * means[name] * means["flow"] / 1000 for name, price in fees.items())
        return means.assign(cost=cost)

    def tried(settings: pd.DataFrame) -> pd.DataFrame:
        return priced(study.tried(settings, _SEED, progress))

    (best,) = tuned([scheme.constants], ceilings, tried, _SEED)
    settings = pd.DataFrame([scheme.at_level(best, level) for level in _LEVELS]).drop_duplicates()
    runs = tried(settings).set_axis(settings.index)
    most = pd.Series({name: allowed(name, value) for name, value in ceilings.items()}, dtype=float)
    excess = (runs[most.index] / most - 1).clip(lower=0).fillna(np.inf)
    chosen = runs.assign(excess=excess.sum(axis=1)).sort_values(["excess", "cost"]).index[0]
    return UnderLoad(
        hold=settings.loc[chosen].to_dict(),
        present=priced(study.means([study.logged])).iloc[0],
        optimal=runs.loc[chosen],
        ceilings=ceilings,
        broken=[name for name in ceilings if excess[name][chosen] > 0],
        study=study,
    )
