"""Stand-ins under each way of running them, each along its curve of energy against ammonium."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ident.advise.baselines import AMMONIUM_PI, OXYGEN_PI, Cascade
from ident.advise.study import LOGGED, Run, Study
from ident.advise.tuning import tuned
from ident.calibrate.calibration import Calibration
from ident.control.controller import Context, Controller
from ident.control.plants.replay import Replay
from ident.control.plants.stand_in import Stacks, StandIn
from ident.control.settings import ControllerFile
from ident.support.progress import Listener

PI_LEVELS = (0.5, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0)
LEVELS = (0.5, 1.0, 1.3)  # on the log's ammonium, which an MPC tends to overshoot

Laws = Callable[[Context], list[Controller]]


@dataclass(frozen=True, eq=False)
class Way:
    """For each stand-in: its run, and the figures of runs that aim at other levels of ammonium,
    in order. A PI scheme has its tuned `settings`."""

    runs: list[Run]
    curves: list[pd.DataFrame]
    settings: dict[str, float]


def studies_of(
    calibration: Calibration, replays: Sequence[Replay], file: ControllerFile
) -> list[Study]:
    logged = zip(replays, StandIn(replays).run(), strict=True)
    return [Study(calibration, *own, file) for own in logged]


def _pi_ways(fit: Study, studies: Sequence[Study], seed: int, progress: Listener) -> dict[str, Way]:
    """Tuned on the fit's own replay, as the MPC has the fit for its model."""
    scheme = fit.scheme
    if not scheme.setpoints:
        return {}
    knobs = {OXYGEN_PI: scheme.constants}
    knobs |= {AMMONIUM_PI: {**scheme.knobs}} if scheme.ammonium else {}
    ceilings = fit.as_logged().means.model_dump(exclude_none=True)
    found = tuned([*knobs.values()], ceilings, lambda rows: fit.tried(rows, seed, progress), seed)
    best = dict(zip(knobs, found, strict=True))
    lanes = [(t, level, own) for t in best for level in PI_LEVELS for own in studies]
    settings = pd.DataFrame([scheme.at_level(best[title], level) for title, level, _ in lanes])
    plant = StandIn([own.replay for *_, own in lanes])
    results = plant.run(Cascade(scheme, settings), seed, "running the PI loops", progress)
    runs = {lane: lane[2].scored(*result) for lane, result in zip(lanes, results, strict=True)}
    return {
        title: Way(
            [runs[title, 1.0, own] for own in studies],
            [pd.DataFrame([runs[title, k, own].figures for k in PI_LEVELS]) for own in studies],
            best[title],
        )
        for title in best
    }


def _way_of(studies: Sequence[Study], laws: Laws, title: str, seed: int, progress: Listener) -> Way:
    """Only the first stand-in runs at other levels. Its curve is moved through each one's run."""
    first = studies[0]
    aims = [first.as_logged(level) for level in LEVELS]
    lanes = [(own, own.file) for own in studies] + [(first, a) for a in aims if a != first.file]
    built = [laws(replace(own.context, operation=file, progress=progress)) for own, file in lanes]
    policy = Stacks(first.replay, built, first.context.handles)
    results = StandIn([own.replay for own, _ in lanes]).run(
        policy, seed, f"running {title}", progress
    )
    runs = [
        own.scored(*result, stack.solves)
        for (own, _), result, stack in zip(lanes, results, policy.stacks, strict=True)
    ]
    curve = pd.DataFrame([run.figures for run in (runs[0], *runs[len(studies) :])])
    curve = curve.sort_values("ammonium", ignore_index=True)
    runs = runs[: len(studies)]
    shifts = [(pd.Series(run.figures) / pd.Series(runs[0].figures)).fillna(1.0) for run in runs]
    return Way(runs, [curve * shift for shift in shifts], {})


def compared(
    fit: Study, studies: Sequence[Study], laws: dict[str, Laws], seed: int, progress: Listener
) -> dict[str, Way]:
    """As logged, under PI loops and under the `laws`. A stand-in has the same noise in all."""
    runs = [own.logged for own in studies]
    logged = Way(runs, [pd.DataFrame([run.figures]) for run in runs], {})
    others = {title: _way_of(studies, own, title, seed, progress) for title, own in laws.items()}
    return {LOGGED: logged, **_pi_ways(fit, studies, seed, progress), **others}
