"""Plain cooperative PSO, as in the thesis (van den Bergh and Engelbrecht, "A Cooperative Approach
to Particle Swarm Optimization").

Each swarm owns some coordinates. A particle is scored inside the context vector, the best point so
far, and the swarms take turns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ident.numerics.optimize.driver import ATTRACTION, INERTIA, Costs, Points

_TOP_SPEED = 0.5
_COLLAPSED = 1e-3  # a swarm this narrow has nothing left to find, and is scattered again


@dataclass
class _Swarm:
    name: str
    coordinates: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    best_position: np.ndarray
    best_cost: np.ndarray
    context_cost: float = np.inf  # when it last had its turn


class PlainCooperativePSO:
    def __init__(
        self,
        groups: Mapping[str, Sequence[int]],
        start: np.ndarray,
        particles: int,
        rng: np.random.Generator,
    ) -> None:
        self._rng, self._particles = rng, particles
        self._context, self._context_cost = np.array(start, dtype=float), np.inf
        self._swarms = [self._scatter(name, np.array(own)) for name, own in groups.items()]
        self._turn = 0

    @property
    def swarm(self) -> str:
        return self._swarms[self._turn].name

    def ask(self) -> Points:
        swarm = self._swarms[self._turn]
        points = np.tile(self._context, (self._particles, 1))
        points[:, swarm.coordinates] = swarm.position
        return points

    def tell(self, costs: Costs) -> None:
        swarm = self._swarms[self._turn]
        # Personal bests were scored in an older context. Crediting them with what the other swarms
        # have gained since keeps them comparable without scoring them again.
        if np.isfinite(swarm.context_cost):
            swarm.best_cost -= swarm.context_cost - self._context_cost
        better = costs < swarm.best_cost
        swarm.best_position[better], swarm.best_cost[better] = swarm.position[better], costs[better]
        if costs.min() < self._context_cost:
            self._context[swarm.coordinates] = swarm.position[costs.argmin()]
            self._context_cost = float(costs.min())
        swarm.context_cost = self._context_cost
        self._fly(swarm)
        if np.ptp(swarm.position, axis=0).max() < _COLLAPSED:
            self._swarms[self._turn] = self._scatter(swarm.name, swarm.coordinates)
        self._turn = (self._turn + 1) % len(self._swarms)

    def _scatter(self, name: str, coordinates: np.ndarray) -> _Swarm:
        position = self._rng.random((self._particles, len(coordinates)))
        position[0] = self._context[coordinates]
        velocity = (self._rng.random(position.shape) - position) / 2
        unscored = np.full(self._particles, np.inf)
        return _Swarm(name, coordinates, position, velocity, position.copy(), unscored)

    def _fly(self, swarm: _Swarm) -> None:
        own, social = ATTRACTION * self._rng.random((2, *swarm.position.shape))
        velocity = (
            INERTIA * swarm.velocity
            + own * (swarm.best_position - swarm.position)
            + social * (self._context[swarm.coordinates] - swarm.position)
        ).clip(-_TOP_SPEED, _TOP_SPEED)
        moved = swarm.position + velocity
        swarm.position = moved.clip(0.0, 1.0)
        swarm.velocity = np.where(moved == swarm.position, velocity, -0.5 * velocity)
