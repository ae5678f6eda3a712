"""Cooperative PSO whose swarms regroup along the measured curvature of the cost.

As in the plain method, each swarm owns some axes, is scored inside the best point so far, and takes
turns with the others. That works only if their axes do not interact. So after a first lap by the
plain method, each lap measures the curvature from costs alone and shares out its principal axes.
"""

from collections.abc import Generator, Mapping, Sequence

import numpy as np

from ident.numerics.optimize.axes import decoupled, folded, probes, unfolded
from ident.numerics.optimize.driver import ATTRACTION, INERTIA, Costs, Points
from ident.numerics.optimize.plain_cooperative import PlainCooperativePSO

PROBES, REGROUPED = "curvature probes", "regrouped swarms"
_AXES_A_SWARM = 6
_FLIGHTS, _PLAIN_FLIGHTS = 4, 2  # of each swarm in a lap
_FIRST_LENGTH = 0.02  # of the box
_RADII = (0.01, 30.0)  # in lengths of an axis
_BATCH = 256  # most probes at once, so that progress and checkpoints keep pace
SETTLING = 0.15  # share of the cost; a lap that gains less has found the valley
_STAGNANT = 1e-4  # two laps that gain less have searched it

Asking = Generator[tuple[str, Points], Costs, None]


class CooperativePSO:
    """Each of a swarm's `particles` has a twin that sets out the opposite way.

    `settled` turns true once the search only creeps, so that a local method would do better: when
    a lap gains less than the share `settling` of the cost.
    """

    def __init__(
        self,
        groups: Mapping[str, Sequence[int]],
        start: np.ndarray,
        particles: int,
        rng: np.random.Generator,
        settling: float = SETTLING,
    ) -> None:
        self._groups, self._particles, self._rng = groups, particles, rng
        self._settling = settling
        self._context, self._cost = unfolded(np.asarray(start, dtype=float)), np.inf
        self.settled = False
        self._course = self._restarting()
        self.swarm, self._points = next(self._course)

    def ask(self) -> Points:
        return folded(self._points)

    def tell(self, costs: Costs) -> None:
        if costs.min() < self._cost:
            self._context, self._cost = self._points[costs.argmin()], float(costs.min())
        self.swarm, self._points = self._course.send(costs)

    def _restarting(self) -> Asking:
        while True:
            plain = PlainCooperativePSO(
                self._groups, folded(self._context), 2 * self._particles, self._rng
            )
            for _ in range(_PLAIN_FLIGHTS * len(self._groups)):
                plain.tell((yield plain.swarm, unfolded(plain.ask())))
            if np.isfinite(self._cost):
                yield from self._regrouping(_FIRST_LENGTH * np.eye(len(self._context)))
            self._context, self._cost = self._rng.random(len(self._context)), np.inf

    def _regrouping(self, axes: np.ndarray) -> Asking:
        """Laps until the search stagnates."""
        swarms = np.array_split(np.arange(len(axes)), -(-len(axes) // _AXES_A_SWARM))
        radii, costs = np.ones(len(swarms)), [np.inf, self._cost]
        while True:
            points, measured = self._context + probes(axes), []
            for first in range(0, len(points), _BATCH):
                measured.append((yield PROBES, points[first : first + _BATCH]))
            axes = decoupled(axes, np.concatenate(measured))
            # Probes grow with the square of the axes. The swarms keep most of the evaluations.
            for _ in range(-(-len(points) // (len(swarms) * _FLIGHTS * self._particles))):
                for k, own in enumerate(swarms):
                    before = self._context
                    yield from self._turn(radii[k] * axes[own])
                    moved = axes[own] @ (self._context - before) / (axes[own] ** 2).sum(axis=1)
                    wanted = max(2 * np.sqrt((moved**2).mean()), radii[k] / 4)
                    radii[k] = np.clip(np.sqrt(radii[k] * wanted), *_RADII)
            costs.append(self._cost)
            self.settled |= costs[-2] - self._cost <= self._settling * abs(self._cost)
            if costs[-3] - self._cost <= _STAGNANT * abs(self._cost):
                return

    def _turn(self, axes: np.ndarray) -> Asking:
        """Personal bests go stale when the context moves, so each turn earns its own."""
        origin, leader, leading_cost = self._context, np.zeros(len(axes)), self._cost
        position = self._rng.standard_normal((self._particles, len(axes)))
        position = np.vstack([position, -position])
        velocity, best = np.zeros_like(position), position.copy()
        best_cost = np.full(len(position), np.inf)
        for _ in range(_FLIGHTS):
            costs = yield REGROUPED, origin + position @ axes
            better = costs < best_cost
            best[better], best_cost[better] = position[better], costs[better]
            if costs.min() < leading_cost:
                leader, leading_cost = position[costs.argmin()], costs.min()
            own, social = ATTRACTION * self._rng.random((2, *position.shape))
            velocity = INERTIA * velocity + own * (best - position) + social * (leader - position)
            position = position + velocity
