"""A block of candidates in the kernel's own memory, one a lane."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plant import lanes
from plant.reduced import implicit, steady, stepping
from plant.reduced.assembly import Assembly
from plant.reduced.forcing import Drive
from plant.reduced.indexing import MIXED_STRENGTH, N_OTHER_ROWS, N_STATES


@dataclass(frozen=True, eq=False)
class Target:
    """What candidates are scored against: slots by sensors, NaN for no value.

    With r a residual over its sensor's `scale`, each value adds
    weight · 2 r² / (1 + √(1 + softness · r²)): plain squares where `softness` is 0.
    """

    measured: np.ndarray
    scale: np.ndarray
    weights: np.ndarray
    softness: float = 0.0


class Habits(NamedTuple):
    """Innovations that recur at the same time each day, which forecasts then meet in advance.

    `table` has them by time of day and sensor, and `times_of_day` each row's place in it. A
    corrected row sets that place to its row of `learnt`, if there is any. A forecast takes the
    table times its origin's row of `strength`. The first lane goes without them.
    """

    times_of_day: np.ndarray
    table: np.ndarray
    learnt: np.ndarray
    strength: np.ndarray


NO_HABITS = Habits(np.empty(0, dtype=np.int64), *np.empty((3, 0, 0)))


@dataclass(frozen=True, eq=False)
class SimulationPlan:
    """Segments along a drive, as `stepping` describes them, from the steady state under `rest`.

    `observed` is what the estimator is told: rows by sensors, NaN for no reading.
    """

    drive: Drive
    segments: np.ndarray
    rest: np.ndarray
    observed: np.ndarray | None = None
    habits: Habits = NO_HABITS

    @classmethod
    def free(cls, drive: Drive, slot: int = 0, stride: int = 1) -> "SimulationPlan":
        """A free run through the whole drive."""
        segment = (0, len(drive.time), 0, slot, stride, stepping.FREE)
        return cls(drive, np.array([segment], dtype=np.int64), drive.rest)


class Block:
    """`vectors` has a parameter vector in each column, and as many columns as there are lanes."""

    def __init__(self, assembly: Assembly, vectors: np.ndarray, single: bool = False) -> None:
        self._assembly, self._vectors, self._single = assembly, vectors, single
        tanks = len(assembly.plant.tanks)
        self._states = lanes.zeros(2, assembly.rows, N_STATES, single=single)
        self._theta = lanes.zeros(len(vectors), single=single)
        self._theta[:] = vectors
        self._work = lanes.zeros(3, tanks + N_OTHER_ROWS, N_STATES, single=single)
        self._factors = lanes.zeros(tanks, implicit.N_FACTORS, single=single)
        self._habit_shares = lanes.zeros(1, single=single)
        self._habit_shares[:, 1:] = 1.0
        self.state, self.cost = self._states[0], lanes.zeros(1, single=single)

    def slots(self, count: int) -> np.ndarray:
        """Room for readings: slots by sensors by lanes."""
        return lanes.zeros(count, len(self._assembly.sensors), single=self._single)

    def settle(self, rest: np.ndarray) -> None:
        """Go to the steady state under a forcing."""
        assembly = self._assembly
        theta = self._vectors[: assembly.wiring.sewer_entry].copy()
        theta[MIXED_STRENGTH] = assembly.steady_strength(self._vectors, rest)
        found = steady.states_at_rest(theta, assembly.net, len(assembly.states), rest)
        self.state[: len(found)] = found
        assembly.initialise_auxiliary_states(self.state, theta, rest)

    def integrate(
        self,
        plan: SimulationPlan,
        fineness: float,
        readings: np.ndarray | None = None,
        target: Target | None = None,
        watched: np.ndarray | None = None,
    ) -> np.ndarray:
        """Go on from the present state. Returns the first lane's `watched` places, by rows."""
        drive, nothing = plan.drive, np.empty((0, len(self._assembly.sensors)))
        target = target or Target(nothing, np.empty(0), nothing)
        watched = np.empty((0, 2), dtype=np.int64) if watched is None else watched
        trace = np.full((len(drive.time), len(watched)), np.nan)
        begin, end = drive.in_single if self._single else (drive.begin, drive.end)
        steps = np.ceil(drive.steps * fineness).astype(np.int64)
        stepping.advance(
            self._states,
            self._theta,
            self._assembly.net,
            self._assembly.wiring,
            (drive.time, begin, end, steps, drive.calendar),
            plan.segments,
            nothing if plan.observed is None else plan.observed,
            (*plan.habits._replace(table=plan.habits.table.copy()), self._habit_shares),
            (target.measured, target.scale, target.weights, target.softness),
            self.cost,
            self.slots(0) if readings is None else readings,
            watched,
            trace,
            np.empty((2, len(drive.rest)), self._states.dtype),
            self._work,
            self._factors,
        )
        return trace
