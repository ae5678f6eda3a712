"""The estimator on the kernel. Whole records and single rows go the same way."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ident.models.fitted import Fitted
from ident.models.system import LEAST_BIAS_GAIN
from ident.models.tracker import Branches, Rows, Tracker
from ident.models.tuning import Tuning
from plant import lanes, week
from plant.errors import ComputationError, InputError
from plant.layout import INFLUENT_SIGNALS, STATES, Plant
from plant.reduced import air, drift, equations, segments
from plant.reduced import indexing as at
from plant.reduced.assembly import Assembly
from plant.reduced.batch import STANDARD, columns
from plant.reduced.block import NO_HABITS, Block, Habits, SimulationPlan
from plant.reduced.forcing import Drive, drive, forcing
from plant.temperature import REFERENCE
from plant.threads import mapped
from plant.tuning import Probe, aerated, gain_name, gains_by_rule

FINENESS = STANDARD
_USUAL_SPREAD = 0.4  # of a sensor's mean, where no fit has measured it


def tuning_of(calibration: Fitted) -> Tuning:
    """The fitted tuning. A file that has none gets the values from which a fit starts."""
    if calibration.estimator:
        return calibration.estimator
    means = calibration.sensor_means
    return Tuning(
        values=gains_by_rule(calibration.plant, list(means), calibration.parameters),
        probes={name: Probe(max(_USUAL_SPREAD * abs(mean), 0.1)) for name, mean in means.items()},
    )


def usual_signals(calibration: Fitted) -> dict[str, float]:
    """Each signal that the model reads, at the operating point."""
    plant = calibration.plant
    given = {"Q_in": plant.influent["Q"], "T": REFERENCE, **plant.constants}
    given |= calibration.operating_point
    names = dict.fromkeys([*calibration.signals, *plant.required, *plant.constants])
    if missing := [name for name in names if name not in (*given, *INFLUENT_SIGNALS)]:
        raise InputError(f"operating_point: {', '.join(missing)} is missing. Put it back.")
    entries = forcing(plant, given, calibration.settings.composition)
    given = {f"{state}_in": entries[index] for index, state in enumerate(STATES)} | given
    return {name: float(given[name]) for name in names}


def with_storage(plant: Plant, values: dict[str, Any]) -> dict[str, Any]:
    """With a described storage as a fitted one, which the kernel has as a state."""
    stated = {"storage": plant.storage, "rain_dilution": 1.0, "bypass": 0.0}
    return values | stated if plant.storage and "storage" not in values else values


class KernelTracker(Tracker):
    def __init__(self, calibration: Fitted, offset_free: bool = False) -> None:
        super().__init__(calibration, tuning_of(calibration), usual_signals(calibration))
        self.plant, self.composition = calibration.plant, calibration.settings.composition
        self.values = with_storage(self.plant, calibration.values | self.tuning.all_values)
        if offset_free:
            self.values |= self.least_bias_gains(1.0)
            self.values |= {f"{sensor}_bias_time": math.inf for sensor in self.sensors}
        self.assembly = Assembly(
            self.plant, calibration.model, self.sensors, self.values, self.tuning.probes
        )
        # The storage is a state here. The forcing's own would start afresh with every drive.
        self._without_storage = replace(self.plant, storage=0.0)
        self.names = list(self.assembly.places)
        self._places = np.array(list(self.assembly.places.values()), dtype=np.int64)
        self._vectors = columns(self.assembly, self.values, lanes.WIDTH)[0]

    def least_bias_gains(self, offset_free: Any) -> dict[str, Any]:
        """Each sensor's gain on its own bias. It is raised where `offset_free` is 1."""
        found = {}
        for sensor in self.sensors:
            name = gain_name(sensor, f"bias_{sensor}") if self.tuning.gains else f"{sensor}_to_bias"
            found[name] = self.values[name] + offset_free * max(
                LEAST_BIAS_GAIN - self.values[name], 0.0
            )
        return found

    def start(self) -> np.ndarray:
        """The steady state at the operating point, in the order of `names`."""
        block = Block(self.assembly, self._vectors)
        block.settle(np.array(forcing(self.plant, self.usual, self.composition), dtype=float))
        state = block.state[(*self._places.T, 0)]
        if not np.isfinite(state).all():
            raise ComputationError(
                "The model finds no steady state at its operating point. Fit it again."
            )
        return state

    def follow(
        self,
        state: np.ndarray,
        rows: Rows,
        observed: np.ndarray,
        first: int = 0,
        branches: Sequence[Branches] = (),
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        wanted = branches or [Branches(*np.empty((3, 0), dtype=int))]
        results = self._branched(state, rows, observed, first, wanted, NO_HABITS)
        return results[0][1], [readings[0] for readings, _ in results[: len(branches)]]

    def follow_with_habits(
        self, rows: Rows, observed: np.ndarray, branches: Sequence[Branches], habits: Habits
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        results = self._branched(self.start(), rows, observed, 0, branches, habits)
        return [(readings[0], readings[1]) for readings, _ in results]

    def _branched(
        self,
        state: np.ndarray,
        rows: Rows,
        observed: np.ndarray,
        first: int,
        branches: Sequence[Branches],
        habits: Habits,
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        way, observed = self._drive(rows), np.ascontiguousarray(observed, dtype=float)

        def run(own: Branches) -> tuple[np.ndarray, np.ndarray]:
            ahead = segments.ahead(own.origins, own.kept, own.last, own.firsts[:-1])
            route = segments.tracked(first, len(rows.time), ahead)
            return self._integrate(
                state, SimulationPlan(way, route, way.rest, observed, habits), own.firsts[-1]
            )

        return mapped(run, branches)

    def run_on(self, state: np.ndarray, rows: Rows, habits: Habits | None = None) -> np.ndarray:
        count, way = len(rows.time), self._drive(rows)
        segment = segments.ahead(*np.array([[-1], [0], [count - 1], [0]]))
        plan = SimulationPlan(way, segment, way.rest, habits=habits or NO_HABITS)
        return self._integrate(state, plan, count)[0][1]

    def _drive(self, rows: Rows) -> Drive:
        plant = self._without_storage
        return drive(plant, rows.time, rows.signals, self.usual, self.composition, rows.clock)

    def _integrate(
        self, state: np.ndarray, plan: SimulationPlan, slots: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """From `state`: the readings by slot, without the habits and then with them; and the
        corrected state by row."""
        block = Block(self.assembly, self._vectors)
        block.state[self.assembly.wiring.factor_row : self.assembly.wiring.sensor_row] = 1.0
        block.state[(*self._places.T,)] = state[:, None]
        readings = block.slots(slots)
        trace = block.integrate(plan, FINENESS, readings, watched=self._places)
        return np.moveaxis(readings[..., :2], -1, 0).copy(), trace

    def estimates(self, trace: np.ndarray, rows: Rows) -> dict[str, np.ndarray]:
        """The states, and the loads in kg/d and oxygen transfer that follow from them."""
        calendar = week.calendar(self.plant.flow_pattern, rows.clock)
        pattern = drift.patterns(calendar.T, self._vectors[:, 0], self.assembly.wiring)
        return self.derived(trace, rows.signals, pattern)

    def derived(
        self, trace: np.ndarray, signals: Mapping[str, Any], pattern: Any
    ) -> dict[str, Any]:
        """`estimates` under the week's `pattern`. It is plain arithmetic, which exports trace."""
        assembly, states = self.assembly, dict(zip(self.names, trace.T, strict=True))
        x: dict[tuple[int, int], Any] = defaultdict(float)
        x |= {assembly.places[name]: values for name, values in states.items()}
        theta, u = assembly.vector(self.values), forcing(self.plant, signals, self.composition)
        drift.apply(x, u[at.FLOW], pattern, theta, assembly.net, assembly.wiring)
        equations.set_boundaries(x, u, at.Named(*theta[: at.N_NAMED]), assembly.net)
        influent, flow = len(self.plant.tanks) + at.INFLUENT, signals["Q_in"] / 1000
        found = {name: x[assembly.places[name]] for name in assembly.states}
        found["NH_load"] = flow * x[influent, at.S_NH]
        found["COD_load"] = flow * sum(x[influent, s] for s in (at.S_S, at.X_S, at.X_BH))
        found |= {name: states[name] for name in assembly.factors}
        for k in aerated(self.plant):
            if self.plant.tanks[k - 1].aeration != "KLa":
                found[f"air_gain_{k}"] = self.values[f"air_gain_{k}"] * states[f"transfer_{k}"]
            found[f"KLa_{k}"] = equations.transfer(u, theta, assembly.net, k - 1)
        if assembly.air_meters:
            slopes = air.unaerated_slopes(x, u, theta, assembly.net)
            for k in (k for k in self.plant.looped if f"transfer_{k}" in states):
                found[f"air_gain_{k}"] = self.values[f"air_gain_{k}"] * states[f"transfer_{k}"]
                KLa = air.needed_KLa(slopes[k - 1, at.S_O], u, k - 1)
                found[f"KLa_{k}"] = KLa * u[at.WARM_KLA]
        return found
