"""One start of a search: each optimiser in turn, and a check of each at tight tolerance."""

import json
from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ident.calibrate.calibration import Stage
from ident.calibrate.problem import Problem
from ident.data.fit_settings import FitSettings
from ident.models.objective import COARSE, ROUGH, STANDARD
from ident.models.space import Space
from ident.numerics.optimize import driver
from ident.numerics.optimize.cooperative import SETTLING, CooperativePSO
from ident.numerics.optimize.driver import LatestRound, Outcome, Round
from ident.numerics.optimize.evolution import evolve
from ident.numerics.optimize.global_best import GlobalBestPSO
from ident.numerics.optimize.journal import Journal
from ident.numerics.optimize.least_squares import polish
from ident.numerics.optimize.plain_cooperative import PlainCooperativePSO
from ident.support.progress import Listener, Progress

METHODS = {
    "cpso": "cooperative PSO",
    "cpso-plain": "plain cooperative PSO",
    "pso": "global-best PSO",
    "de": "differential evolution",
    "lsq": "least squares",
}
_ACCURATE = 0.003  # relative error of the polish's model, above which it is redone more finely
_FINEST = 32
# Before a polish to forecast, the swarms get one evaluation in so many. That finds a far deeper
# valley as often as all of them do; see experiments/swarm_worth.py.
_FORECAST_SHARE, _LEAST_BUDGET = 25, 384


@dataclass(frozen=True, eq=False)
class Found:
    """The best point of the unit box, its cost, and the way there."""

    point: np.ndarray
    cost: float
    stages: tuple[Stage, ...] = ()
    history: tuple[Round, ...] = ()

    @property
    def evaluations(self) -> int:
        return sum(stage.evaluations for stage in self.stages)

    def to_array(self) -> np.ndarray:
        """As the bytes of JSON, in which form a study returns and a checkpoint keeps it."""
        tables = [list(map(astuple, rows)) for rows in (self.stages, self.history)]
        return np.frombuffer(json.dumps([self.point.tolist(), self.cost, *tables]).encode(), "u1")

    @classmethod
    def from_array(cls, array: np.ndarray) -> "Found":
        point, cost, stages, rounds = json.loads(array.tobytes())
        history = tuple(Round(*row) for row in rounds)
        return cls(np.array(point), cost, tuple(Stage(*row) for row in stages), history)


class _Spent(Exception):
    """A round went past the limit on evaluations."""


class Pipeline:
    """Runs once. Everything costly passes through the journal.

    Whatever is found after `limit` evaluations, counted over all stages, is left out.
    """

    def __init__(
        self,
        problem: Problem,
        settings: FitSettings,
        progress: Listener,
        journal: Journal | None = None,
        limit: float = np.inf,
    ) -> None:
        self._problem, self._settings, self._progress = problem, settings, progress
        self._journal, self._limit = journal or Journal(), limit
        self._found = Found(np.empty(0), np.inf)
        self._method = ""
        self._rounds: list[Round] = []  # of the stage under way
        self._leader: tuple[np.ndarray, float] = (np.empty(0), np.inf)  # of that stage

    def run(self, start: np.ndarray, rng: np.random.Generator) -> Found:
        """The cost is infinite if no candidate could be simulated."""
        self._found = Found(start, np.inf)
        with threadpool_limits(1, user_api="blas"):
            for method in self._settings.optimizer.split("+"):
                self._method = method
                self._progress(Progress(METHODS[self._method]))
                try:
                    point, cost = self._polish(start) if method == "lsq" else self._swarms(rng)
                except _Spent:
                    if not self._rounds:
                        break
                    point, cost = self._leader[0], self._verified(*self._leader, STANDARD)[0]
                self._found, self._rounds = self._after(METHODS[self._method], point, cost), []
        return self._found

    def best_so_far(self) -> Found:
        """The cost of a stage that is under way is the search's own, at its coarser step."""
        if not self._rounds or not np.isfinite(self._leader[1]):
            return self._found
        return self._after(f"{METHODS[self._method]}, interrupted", *self._leader)

    def _after(self, method: str, point: np.ndarray, cost: float) -> Found:
        found = self._found
        rounds = (replace(r, evaluations=found.evaluations + r.evaluations) for r in self._rounds)
        return Found(
            point if cost < found.cost else found.point,
            min(cost, found.cost),
            (*found.stages, Stage(method, cost, self._rounds[-1].evaluations)),
            (*found.history, *rounds),
        )

    def _watch(self, latest: LatestRound, earlier: int = 0) -> None:
        evaluations = earlier + latest.evaluations
        if self._found.evaluations + evaluations > self._limit:
            raise _Spent
        self._rounds.append(Round(latest.swarm, evaluations, latest.median, latest.best))
        self._leader = (latest.point, latest.best)
        done, total = latest.evaluations, self._settings.evaluations
        if self._method == "lsq":
            done, total = len(self._rounds), self._settings.iterations
        self._progress(Progress(METHODS[self._method], min(done, total), total, latest.best))

    def _swarms(self, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        settings, space, whole = self._settings, self._problem.space, self._found.point
        # Before a polish the swarms need only find the right valley.
        alone = settings.optimizer == self._method
        fineness = STANDARD if alone else COARSE if self._problem.forecasts else ROUGH
        moved = list(range(len(whole))) if alone else space.wide
        swarms, start = Space([space.fitted[index] for index in moved]).swarms, whole[moved]

        def embedded(points: np.ndarray) -> np.ndarray:
            full = np.tile(whole, (*points.shape[:-1], 1))
            full[..., moved] = points
            return full

        def watch(latest: LatestRound) -> None:
            self._watch(replace(latest, point=embedded(latest.point)))

        costs = self._journal.through(
            lambda points: self._problem.costs(embedded(points), fineness)
        )
        budget = settings.evaluations
        # A checkpoint that fits the estimator's gains was begun with the whole budget.
        if self._problem.forecasts and not alone and "estimator" not in space.swarms:
            budget = max(budget // _FORECAST_SHARE, min(budget, _LEAST_BUDGET))
        run = partial(driver.search, cost=costs, evaluations=budget, watch=watch)
        everyone = settings.particles * len(swarms)
        if self._method == "de":
            found = evolve(costs, start, everyone, rng, budget, watch)
        elif self._method == "cpso":
            # Forecasts are costly, and leave most parameters to the polish: one lap is enough.
            settling = np.inf if self._problem.forecasts else SETTLING
            cpso = CooperativePSO(swarms, start, settings.particles, rng, settling)
            found = run(cpso, until=lambda: cpso.settled and not alone)
        elif self._method == "cpso-plain":
            found = run(PlainCooperativePSO(swarms, start, settings.particles, rng))
        else:
            found = run(GlobalBestPSO(start, everyone, rng))
        self._progress(Progress(METHODS[self._method], 1, 1, found.cost))
        point = embedded(found.point)
        return point, self._verified(point, found.cost, fineness)[0]

    def _polish(self, start: np.ndarray) -> tuple[np.ndarray, float]:
        # Plant data have many minima, and the swarms' valley is not always deeper than the start's.
        second = start if self._found.stages else None
        iterations, fineness = self._settings.iterations, STANDARD
        # The coarse step does nearly all. For forecasts, one more step mends its error.
        point = self._descend(self._found.point, COARSE, iterations, second).point
        iterations = min(iterations, 2) if self._problem.forecasts else iterations
        while True:
            found = self._descend(point, fineness, iterations)
            cost, error = self._verified(found.point, found.cost, fineness)
            if error < _ACCURATE or fineness >= _FINEST:
                return found.point, cost
            point, fineness = found.point, 4 * fineness

    def _descend(
        self, point: np.ndarray, fineness: float, iterations: int, second: np.ndarray | None = None
    ) -> Outcome:
        residuals, precision = self._problem.for_polish(fineness, first=fineness == COARSE)
        earlier = self._rounds[-1].evaluations if self._rounds else 0
        return polish(
            residuals,
            point,
            iterations,
            partial(self._watch, earlier=earlier),
            second_start=second,
            journal=self._journal,
            precision=precision,
        )

    def _verified(self, point: np.ndarray, cost: float, fineness: float) -> tuple[float, float]:
        if not np.isfinite(cost):
            return np.inf, 0.0
        verify = self._journal.through(lambda at: np.array(self._problem.verify(at, fineness)))
        cost, error = verify(point).tolist()
        return cost, error
