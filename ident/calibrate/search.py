"""The search: swarms and a least-squares polish, from one start or several."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ident.calibrate.calibration import Stage
from ident.calibrate.pipeline import Found, Pipeline
from ident.calibrate.problem import Problem
from ident.data.fit_settings import FitSettings
from ident.models.objective import COARSE, STANDARD
from ident.numerics.optimize.driver import LatestRound
from ident.numerics.optimize.journal import Journal
from ident.numerics.optimize.least_squares import polish
from ident.support.progress import Progress
from ident.support.workers.local import leave_if_abandoned
from ident.support.workers.studies import Studies
from plant.errors import ComputationError

AGREEMENT = 0.005  # costs this close, relatively, count as the same minimum
PLANNING = "least squares on longer forecasts"
_LAST_STEPS = 10


def check_simulated(best_cost: float) -> None:
    if not np.isfinite(best_cost):
        raise ComputationError(
            "No candidate could be simulated. Check the plant's volumes, flows and their units, "
            "and the parameters' bounds."
        )


def _random_start(shared: tuple[Problem, FitSettings], seed: tuple[int, int]) -> np.ndarray:
    problem, settings = shared
    rng = np.random.default_rng(seed)
    pipeline = Pipeline(problem, settings, lambda _: leave_if_abandoned())
    start, wide = problem.space.point({}), problem.space.wide
    start[wide] = rng.random(len(wide))
    return pipeline.run(start, rng).to_array()


def _best_of(starts: list[Found]) -> Found:
    best = min(starts, key=lambda found: found.cost)
    if len(starts) == 1:
        return best
    agreeing = sum(found.cost <= (1 + AGREEMENT) * best.cost for found in starts)
    others = sum(found.evaluations for found in starts if found is not best)
    method = f"{len(starts)} starts ({agreeing} within {100 * AGREEMENT:g} % of the best)"
    return replace(best, stages=(*best.stages, Stage(method, best.cost, others)))


def search(
    problem: Problem,
    settings: FitSettings,
    start: np.ndarray,
    seed: int,
    studies: Studies,
    keep: Callable[[Found], None] = lambda _: None,
    name: str = "search",
) -> Found:
    """Minimise the problem's cost by `settings.optimizer`, from a point of the unit box.

    `keep` is given the result, or the best so far when Ctrl-C cuts the search short. `name` must
    differ between the searches of one checkpoint.
    """
    journal = Journal(studies.store.get(name), partial(studies.store.__setitem__, name))
    pipeline = Pipeline(problem, settings, studies.progress, journal)
    study = f"{name} from random starts"
    seeds = [(seed, number) for number in range(1, settings.starts)]
    try:
        pipeline.run(start, np.random.default_rng(seed))
        if seeds:
            studies.map(study, _random_start, (problem, settings), seeds)
    finally:
        others = map(Found.from_array, studies.finished(study, len(seeds)).values())
        found = _best_of([pipeline.best_so_far(), *others])
        if np.isfinite(found.cost):
            keep(found)
    check_simulated(found.cost)
    return found


def polished(problem: Problem, found: Found, iterations: int, studies: Studies) -> Found:
    """Go on from a search's result, on a problem that differs little: a few steps settle it."""
    studies.progress(Progress(PLANNING))
    journal = Journal(studies.store.get(PLANNING), partial(studies.store.__setitem__, PLANNING))
    residuals, precision = problem.for_polish(COARSE)
    rounds: list[LatestRound] = []
    outcome = polish(
        residuals,
        found.point,
        min(iterations, _LAST_STEPS),
        rounds.append,
        journal=journal,
        precision=precision,
    )
    cost = problem.verify(outcome.point, STANDARD)[0]
    stage = Stage(PLANNING, cost, rounds[-1].evaluations)
    return replace(found, point=outcome.point, cost=cost, stages=(*found.stages, stage))
