"""The ask/tell protocol, and the loop that runs any optimiser which follows it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

Points = np.ndarray
Costs = np.ndarray

# The constriction coefficients of Clerc and Kennedy, which all swarm methods use.
INERTIA, ATTRACTION = 0.7298, 1.49618


class Optimizer(Protocol):
    @property
    def swarm(self) -> str:
        """The name of the swarm that the next `ask` draws on."""

    def ask(self) -> Points:
        """Return the next candidates, one a row, inside the unit box."""

    def tell(self, costs: Costs) -> None:
        """Take the costs of the last candidates; a failed one costs `inf`."""


@dataclass(frozen=True)
class Round:
    """One batch of evaluations. `evaluations` and `best` count from the search's start."""

    swarm: str
    evaluations: int
    median: float
    best: float


@dataclass(frozen=True)
class LatestRound(Round):
    """What a watcher is shown: the round, and the point that has the best cost."""

    point: np.ndarray = field(compare=False)


Watch = Callable[[LatestRound], None]


@dataclass(frozen=True, eq=False)
class Outcome:
    point: np.ndarray
    cost: float
    rounds: tuple[Round, ...]


class Tally:
    """Counts evaluations, keeps the best, and shows each round to the watcher."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self.rounds: list[Round] = []
        self.evaluations, self.point, self.cost = 0, np.empty(0), np.inf

    def add(self, swarm: str, points: Points, costs: Costs) -> Costs:
        """Return the costs, with infinity for each failure."""
        costs = np.where(np.isfinite(costs), costs, np.inf)
        if not self.rounds or costs.min() < self.cost:
            self.point, self.cost = points[costs.argmin()].copy(), float(costs.min())
        self.evaluations += len(points)
        row = (swarm, self.evaluations, float(np.median(costs)), self.cost)
        self.rounds.append(Round(*row))
        self._watch(LatestRound(*row, self.point))
        return costs

    def outcome(self) -> Outcome:
        return Outcome(self.point, self.cost, tuple(self.rounds))


def search(
    optimizer: Optimizer,
    cost: Callable[[Points], Costs],
    evaluations: int,
    watch: Watch,
    until: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Ask and tell until `evaluations` candidates have been tried, or `until` holds."""
    tally = Tally(watch)
    while True:
        points = optimizer.ask()[: evaluations - tally.evaluations]
        costs = tally.add(optimizer.swarm, points, cost(points))
        if tally.evaluations == evaluations or until():
            return tally.outcome()
        optimizer.tell(costs)
