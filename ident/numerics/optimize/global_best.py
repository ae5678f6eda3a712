"""pyswarms' global-best PSO as ask/tell, with its side effects kept from the caller.

On import and in every constructor, pyswarms 1.3.0 replaces the root logger's handlers and opens
report.log in the working folder. It also draws from NumPy's global generator.
"""

import contextlib
import logging.config
import os
import threading
from collections.abc import Iterator
from unittest import mock

import numpy as np

from ident.numerics.optimize.driver import ATTRACTION, INERTIA, Costs, Points

_WORST = 1e300  # pyswarms picks no leader while every cost is infinite
_GLOBALS = threading.Lock()


class GlobalBestPSO:
    swarm = "all parameters"

    def __init__(self, start: np.ndarray, particles: int, rng: np.random.Generator) -> None:
        self._random_state = np.random.RandomState(rng.integers(2**32)).get_state()
        position = rng.random((particles, len(start)))
        position[0] = start
        with (
            self._own_random_state(),
            mock.patch.object(logging.config, "dictConfig"),
            mock.patch.dict(os.environ, LOG_CFG=""),  # it would read a logging set-up from there
        ):
            from pyswarms.backend.operators import compute_pbest
            from pyswarms.single import GlobalBestPSO

            self._update_personal_bests = compute_pbest
            self._pso = GlobalBestPSO(
                particles,
                len(start),
                {"w": INERTIA, "c1": ATTRACTION, "c2": ATTRACTION},
                bounds=(np.zeros(len(start)), np.ones(len(start))),
                bh_strategy="nearest",  # its default wraps around to the opposite bound
                velocity_clamp=(-0.5, 0.5),
                init_pos=position,
            )
        self._pso.swarm.pbest_cost = np.full(particles, np.inf)

    def ask(self) -> Points:
        return np.array(self._pso.swarm.position)

    def tell(self, costs: Costs) -> None:
        pso, swarm = self._pso, self._pso.swarm
        swarm.current_cost = np.fmin(costs, _WORST)
        with self._own_random_state():
            swarm.pbest_pos, swarm.pbest_cost = self._update_personal_bests(swarm)
            swarm.best_pos, swarm.best_cost = pso.top.compute_gbest(swarm)
            swarm.velocity = pso.top.compute_velocity(swarm, pso.velocity_clamp, pso.vh, pso.bounds)
            swarm.position = pso.top.compute_position(swarm, pso.bounds, pso.bh)

    @contextlib.contextmanager
    def _own_random_state(self) -> Iterator[None]:
        with _GLOBALS:
            callers = np.random.get_state()
            np.random.set_state(self._random_state)
            try:
                yield
            finally:
                self._random_state = np.random.get_state()
                np.random.set_state(callers)
