"""What predictive control would save on a user's plant, by its model."""

from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ident.advise import trust
from ident.advise.baselines import AMMONIUM_PI, OXYGEN_PI
from ident.advise.comparison import Way, compared, studies_of
from ident.advise.equal_effluent import ENERGIES, savings_at, stated
from ident.advise.members import followers, variants
from ident.advise.outcomes import Savings
from ident.advise.study import LOGGED, SETTLING_DAYS, Study
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, longest_of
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

_BASELINES = {"pi": OXYGEN_PI, "ammonium-pi": AMMONIUM_PI}  # every study has them
_TUNING_DAYS = 14.0
_MOSTLY, _LOST = 50.0, 2.0  # % of the time; times the mean ammonium
_MOVED = 0.1  # of all air, from some tanks to others
_SHORT = "Within these handles, {} does not reach the log's ammonium and total nitrogen at once."
_KINDS = {"ammonium": "ammonium", "nitrate": "nitrate", "total": "ammonium plus nitrate"}


def _results(ways: Mapping[str, Way]) -> pd.DataFrame:
    found = {}
    for name, way in ways.items():
        own = pd.DataFrame([run.figures for run in way.runs])
        pairs = zip(way.curves, ways[LOGGED].runs, strict=True)
        saved = stated(pd.concat([savings_at(curve, log.figures) for curve, log in pairs], axis=1))
        values = pd.DataFrame({"value": own.median(), "low": own.min(), "high": own.max()})
        found[name] = values.join(saved.clip(0, 0) if name == LOGGED else saved)
    return pd.concat(found, names=["controller", "figure"])


def _unmet(results: pd.DataFrame, name: str, terms: Terms) -> list[str]:
    """No saving counts at an effluent that is mostly over its limits, or far worse than it was."""
    own, logged = results["value"][name], results["value"][LOGGED]
    found = [
        f"The limit of {limit:g} g/m³ on {_KINDS[kind]} cannot be met: {name} exceeds it "
        f"{own[f'{kind}_over_limit']:.0f} % of the time."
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


def _hidden(study: Study) -> list[str]:
    return [
        f"A probe is at the top of its range for {100 * share:.0f} % of the time, so the log's "
        f"{_KINDS[kind]} is not known, and nothing can be said to equal it."
        for kind, share in study.clipped.items()
        if 100 * share > _MOSTLY
    ][:1]


def _caveats(study: Study, calibration: Calibration, file: Terms) -> list[str]:
    found = efficiency_notes(study.system, study.file.prices)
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
    limits = study.as_logged().limits
    if hidden := [_KINDS[kind] for kind in study.clipped if getattr(limits, kind) is None]:
        found.append(
            f"A clipped probe hides the log's peaks of {' and of '.join(hidden)}. They set no "
            "limit here, and the mean is partly the model's."
        )
    if file.total_air or file.rates:
        found.append("The PI schemes do not keep to total_air and [rates].")
    return found


def _moved_air(study: Study, ways: Mapping[str, Way]) -> list[str]:
    moved: list[Handle | Blower] = [*study.handles, *blowers_of(study.system, study.file.prices)]
    energies = pd.Series({own.name: own.energy for own in moved if is_air(own.name)}, dtype=float)
    used = {n: way.runs[0].trajectory[energies.index].mean() * energies for n, way in ways.items()}
    movers: dict[str, list[str]] = {}
    for name, own in used.items():
        change = own / own.sum() - used[LOGGED] / used[LOGGED].sum()
        if change.abs().sum() / 2 > _MOVED:
            movers.setdefault(f"from {change.idxmin()} to {change.idxmax()}", []).append(name)
    return [
        f"Air moves {route} under {', '.join(names)}. What that saves rests on each tank's fitted "
        "oxygen transfer, which a probe's offset or an air meter can bias."
        for route, names in movers.items()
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
    longest record. Each saving is at the log's effluent.

    `controller` is a name or a TOML file, with `changes` laid over it. It runs so many `members`:
    models drawn from the fit's uncertainty, each driven by the loads that it finds in the record.
    """
    file = LIBRARY.load(controller, changes)
    dataset = longest_of(data)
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

    def replayed(model: Calibration, days: float = days) -> Replay:
        return Replay(model, dataset, tuple(file.handles), days)

    progress(Progress("replaying the record"))
    with one_blas_thread():
        fit, *likely = followers([calibration, *drawn], replayed).values()
        studies = studies_of(calibration, likely or [fit], file)
        recent = fit if days <= _TUNING_DAYS else replayed(calibration, _TUNING_DAYS)
        (tuning,) = studies_of(calibration, [recent], file)
        ways = compared(tuning, studies, {name: laws} if name else {}, seed, progress)
    study, results = studies[0], _results(ways)
    if not likely:
        objections.append(
            "The controller's model was the stand-in itself, which no real plant is. A saving "
            "needs members drawn from a fit's uncertainty, as that of an activated-sludge model "
            "has."
        )
    asked = name or _BASELINES[str(controller)]
    objections += [*questioned(file.handles, calibration), *_hidden(study)]
    if asked in ways:
        objections += _unmet(results, asked, file)
        reaching = results["saving"].xs("cost", level="figure").dropna().index.drop(LOGGED)
        if reaching.empty and not objections:
            objections.append(_SHORT.format(asked))
        elif asked not in reaching and not objections:
            caveats.insert(0, _SHORT.format(asked))
            asked = reaching[-1]
    else:
        objections.append(f"This plant lacks the sensors by which the {asked} could be tried.")
    curves = pd.concat(
        {title: pd.concat(way.curves).groupby(level=0).median() for title, way in ways.items()},
        names=["controller", "run"],
    )[[*ENERGIES, "ammonium", "total"]]
    if objections:
        results.loc[:, "saving":] = np.nan
        results.loc[([*ways][1:], ENERGIES), :] = np.nan
    solves = [solve for way in ways.values() for run in way.runs for solve in run.solves]
    return Savings(
        results=results,
        trajectories={title: way.runs[0].trajectory for title, way in ways.items()},
        objections=tuple(objections),
        caveats=(*caveats, *_caveats(study, calibration, file), *_moved_air(study, ways)),
        controller=name,
        members=len(likely),
        solves=solve_results(solves),
        handles=tuple(study.handles),
        effluent=tuple(study.effluent),
        file=study.file,
        calibration=calibration,
        dataset=dataset,
        asked=asked,
        curves=curves[:0] if objections else curves,
        settings={} if objections else {t: way.settings for t, way in ways.items() if way.settings},
    )
