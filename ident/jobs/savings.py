"""What predictive control would save on a user's plant, by its model."""

from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ident.advise import trust
from ident.advise.members import followers, variants
from ident.advise.outcomes import Savings
from ident.advise.study import LOGGED, SETTLING_DAYS, Run, Study, compared
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, as_datasets
from ident.control.controller import Context, Controller
from ident.control.operation import (
    Blower,
    Handle,
    Terms,
    blowers_of,
    efficiency_notes,
    is_air,
    questioned,
)
from ident.control.plants.bench import solve_results
from ident.control.plants.replay import Replay
from ident.papers.library import LIBRARY
from ident.support.files import StrPath
from ident.support.progress import Listener, Progress, ignore
from ident.support.workers.local import one_blas_thread
from plant.errors import InputError

_BASELINES = ("pi", "ammonium-pi")  # they are in every study, tuned for the plant
_ENERGIES = ("aeration", "pumping", "energy", "cost")
_WORSE, _NOTICEABLE = 0.05, 0.1  # of a mean; g/m³
_MOSTLY, _LOST = 50.0, 2.0  # % of the time; times the mean ammonium
_MOVED = 0.1  # of all air, from some tanks to others


def _results(members: Sequence[Mapping[str, Run]], withheld: bool) -> pd.DataFrame:
    tables = [pd.DataFrame({name: run.figures for name, run in runs.items()}) for runs in members]
    found = {}
    for name in members[0]:
        own = pd.concat([table[name] for table in tables if name in table], axis=1)
        logged = pd.concat([table[LOGGED] for table in tables if name in table], axis=1)
        saving = (100 - 100 * own.set_axis(logged.columns, axis=1) / logged).reindex(_ENERGIES)
        columns: dict[str, pd.Series] = {}
        for prefix, values in (("", own), ("saving_", saving)):
            ends = {
                "value": values.median(axis=1),
                "low": values.min(axis=1),
                "high": values.max(axis=1),
            }
            columns |= {f"{prefix}{end}".removesuffix("_value"): v for end, v in ends.items()}
        found[name] = pd.DataFrame(columns).reindex(own.index)
        if withheld:
            found[name].loc[list(_ENERGIES), "saving" if name == LOGGED else "value" :] = np.nan
    return pd.concat(found, names=["controller", "figure"])


def _unmet(members: Sequence[Mapping[str, Run]], name: str | None, terms: Terms) -> list[str]:
    """No saving counts at an effluent that is mostly over its limits, or far worse than it was."""
    if not name:
        return []
    own, logged = (
        pd.DataFrame([m[who].figures for m in members]).median() for who in (name, LOGGED)
    )
    found = [
        f"The limit of {limit:g} g/m³ on {kind.replace('total', 'ammonium plus nitrate')} cannot "
        f"be met: {name} exceeds it {own[f'{kind}_over_limit']:.0f} % of the time."
        for kind, limit in terms.limits.model_dump(exclude_none=True).items()
        if own[f"{kind}_over_limit"] > _MOSTLY
    ]
    allowed = max(logged["ammonium"], terms.means.ammonium or 0.0, terms.limits.ammonium or 0.0)
    if own["ammonium"] > _LOST * allowed + 1:
        found.append(
            f"Under {name} the nitrification is lost: mean ammonium is {own['ammonium']:.2g} g/m³, "
            f"against the log's {logged['ammonium']:.2g}. Allow it more air."
        )
    return found


def _caveats(
    study: Study, calibration: Calibration, results: pd.DataFrame, name: str | None
) -> list[str]:
    found, values = efficiency_notes(study.system, study.file.prices), results["value"]
    if unmeasured := [n for n in study.effluent if n and n not in calibration.sensor_means]:
        found.append(
            f"No sensor checks {' or '.join(unmeasured)}, which stands for the effluent here."
        )
    for handle in study.handles:
        low, high = calibration.ranges.get(handle.name, (np.nan, np.nan))
        if not low - 0.02 * high <= handle.lower <= handle.upper <= 1.02 * high:
            found.append(
                f"{handle.name} may go where the fit has not seen it, and there the model "
                "extrapolates."
            )
    for kind in ("ammonium", "total") if name else ():
        rise = values[name, kind] - values[LOGGED, kind]
        if rise > max(_WORSE * values[LOGGED, kind], _NOTICEABLE):
            found.append(
                f"{name} leaves {rise:.2g} g/m³ more {kind.replace('total', 'nitrogen')} than the "
                "log, which pays for part of any saving."
            )
    return found


def _moved_air(study: Study, runs: Mapping[str, Run], name: str | None) -> list[str]:
    moved: list[Handle | Blower] = [*study.handles, *blowers_of(study.system, study.file.prices)]
    energies = pd.Series({own.name: own.energy for own in moved if is_air(own.name)})
    if not name or len(energies) < 2:
        return []
    before, after = (runs[n].trajectory[energies.index].mean() * energies for n in (LOGGED, name))
    change = after / after.sum() - before / before.sum()
    if not change.abs().sum() / 2 > _MOVED:
        return []
    return [
        f"{name} moves air from {change.idxmin()} to {change.idxmax()}. What that saves rests on "
        "each tank's fitted oxygen transfer, which a probe's offset or an air meter can bias."
    ]


def estimate_savings(
    calibration: Calibration,
    data: Data,
    controller: StrPath = "empc",
    *,
    days: float = 14.0,
    members: int = 4,
    seed: int = 1,
    changes: Mapping[str, Any] | None = None,
    progress: Listener = ignore,
) -> Savings:
    """Set the log, oxygen PI, ammonium PI and a controller side by side, on the last `days` of the
    longest record.

    `controller` is a name or a TOML file, with `changes` laid over it. It runs so many `members`:
    models drawn from the fit's uncertainty, each driven by the loads that it finds in the record.
    """
    file = LIBRARY.load(controller, changes)
    dataset = max(as_datasets(data), key=lambda d: np.ptp(d.time))
    name = None if controller in _BASELINES else Path(controller).stem
    if name and (file.default_loops or file.start or not file.laws):
        raise InputError(
            f"controller: {name} is for the benchmark plant. On your own, use empc or a file of "
            "yours."
        )
    if not (isinstance(days, Real) and min(days, np.ptp(dataset.time)) >= SETTLING_DAYS + 1):
        raise InputError(
            f"days: a study needs {SETTLING_DAYS + 1:g} or more, of which {SETTLING_DAYS:g} are to "
            f"settle in. It is {days!r}, and {dataset.name} has {np.ptp(dataset.time):.3g}."
        )
    drawn = variants(calibration, members, seed)
    objections, caveats = trust.doubts(calibration, "saving")

    def laws(context: Context) -> list[Controller]:
        return [law.build(own, context) for law, own in LIBRARY.settings(file, name)]

    progress(Progress("replaying the record"))
    with one_blas_thread():
        fit, *likely = followers(
            [calibration, *drawn], lambda own: Replay(own, dataset, tuple(file.handles), days)
        ).values()
        study, runs = compared(
            calibration, likely or [fit], file, {name: laws} if name else {}, seed, progress
        )
    if not likely:
        objections.append(
            "The controller's model was the stand-in itself, which no real plant is. A saving "
            "needs members drawn from a fit's uncertainty, as that of an activated-sludge model "
            "has."
        )
    objections += [*questioned(study.handles, calibration), *_unmet(runs, name, file)]
    results = _results(runs, bool(objections))
    return Savings(
        results=results,
        trajectories={title: own.trajectory for title, own in runs[0].items()},
        objections=tuple(objections),
        caveats=(
            *caveats,
            *_caveats(study, calibration, results, name),
            *_moved_air(study, runs[0], name),
        ),
        controller=name,
        members=len(likely),
        solves=solve_results([s for own in runs for one in own.values() for s in one.solves]),
        handles=tuple(study.handles),
        effluent=tuple(study.effluent),
        file=study.file,
        calibration=calibration,
        dataset=dataset,
    )
