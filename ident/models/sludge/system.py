"""The balances as a `System`.

So that it is complete in itself, oxygen that the plant takes as a signal is an input and no state,
the water in storage and the stages of late sensors are states, and the week's patterns are
disturbances.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ident.models.fitted import Fitted
from ident.models.sludge import week
from ident.models.sludge.poles import slopes_without_poles
from ident.models.sludge.simulator import KernelSimulator
from ident.models.sludge.stages import stages
from ident.models.sludge.tracker import usual_signals, with_storage
from ident.models.system import ALL, Setting, System
from ident.numerics.graph import Term
from plant.errors import ComputationError, InputError
from plant.parameters import PATTERNS
from plant.reduced import air, drift, equations
from plant.reduced.assembly import Assembly, stage_names
from plant.reduced.forcing import forcing
from plant.reduced.indexing import FLOW, MIXED_STRENGTH, N_STATES, S_NH
from plant.reduced.method import named_part
from plant.reduced.model import ReducedModel

STORED = "S_NH_in"  # what leaves the storage that a plant's description gives
MIXED = "stored_strength"  # the strength in a fitted storage


def laid_out(assembly: Assembly, states: Mapping[str, Any]) -> np.ndarray:
    """The kernel's state array. A factor that `states` leaves out is 1."""
    x = np.full((assembly.rows, N_STATES), 0.0, dtype=object)
    x[assembly.wiring.factor_row : assembly.wiring.sensor_row] = 1.0
    for name, place in assembly.places.items():
        x[place] = states.get(name, x[place])
    return x


class SludgeSystem(System):
    def __init__(self, calibration: Fitted, setting: Setting) -> None:
        plant, composition = calibration.plant, calibration.settings.composition
        self.model = ReducedModel(plant, calibration.values, composition, calibration.model)
        handles = plant.handles
        # A fit in which nothing of a kind varied still gets an input and a disturbance.
        inputs = [n for n in handles if n in calibration.signals] or [
            n for n in handles if n in plant.constants
        ]
        measured = [
            n for n in plant.disturbances if n in calibration.signals and n not in handles
        ] or ["Q_in"]
        self.states = [name for name in self.model.states if name not in handles]
        sensors = {*calibration.sensor_means}
        if not sensors or not sensors <= {*self.states, *plant.air_meters}:
            raise InputError("sensor_means: it must name states of the model. Put the fit's back.")
        usual = usual_signals(calibration)
        if missing := [name for name in plant.required if name not in (*inputs, *measured)]:
            raise InputError(f"signals: {', '.join(missing)} is missing. Put it back.")
        super().__init__(calibration, setting, inputs, measured, usual)

        self.fixed = fitted = calibration.values
        self.assembly = Assembly(plant, calibration.model, self.outputs, fitted)
        if STORED not in {*self.measured, *plant.constants}:
            self.states += [MIXED] if "storage" in fitted else [STORED] if plant.storage else []
        self._stages = {n: s for s in self.outputs for n in stages(s, fitted, fitted)}
        self.states += self._stages
        self.patterns = week.columns(calibration, MIXED in self.states)
        in_the_table = {row.name for row in PATTERNS}
        self.fitted_names = {
            f"fitted_{name}" if name in self.inputs else name: name
            for name in fitted
            if name not in in_the_table
        }
        self.parameters = {n: calibration.parameters[own] for n, own in self.fitted_names.items()}
        self.units = dict(zip(self.model.states, self.model.state_units, strict=True)) | {
            MIXED: "-"
        }

    def _forcing(self, signals: Mapping[str, Any]) -> Any:
        return forcing(self.model.plant, signals, self.model.composition)

    def steady_state(self) -> dict[str, float]:
        try:
            state = self.model.steady_state(self.point)
        except ComputationError:
            where = ", ".join(f"{name} {value:g}" for name, value in self.point.items())
            raise ComputationError(
                f"The model finds no steady state at {where}. Choose another operating point."
            ) from None
        rest, u = dict(zip(self.model.states, state, strict=True)), self._forcing(self.point)
        strength = self.assembly.steady_strength(self.assembly.vector(self.fixed), u)
        x, theta = laid_out(self.assembly, rest), self.assembly.vector(self.fixed)
        theta[MIXED_STRENGTH] = strength
        self.assembly.initialise_auxiliary_states(x, theta, u)
        late = {name: x[self.assembly.places[name]] for name in self._stages}
        return rest | late | {STORED: u[S_NH], MIXED: strength}

    def sources(self, assembly: Assembly) -> dict[str, tuple[str, float]]:
        """For each of the kernel's states that one of these gives: that one, and a factor on it.

        A sensor's stage that is left out here starts from the one before it.
        """
        found = {name: (name, 1.0) for name in assembly.places if name in self.states}
        if STORED in self.states:
            found[MIXED] = STORED, 1.0 / self.model.plant.influent["S_NH"]
        for sensor in assembly.lagged:
            chain = [sensor, *stage_names(sensor)]
            before = next(name for name in chain if name in self.states)
            for name in chain:
                found[name] = (before := name if name in self.states else before), 1.0
        return found

    @cached_property
    def _simulator(self) -> KernelSimulator:
        plant, members = self.model.plant, dict(zip(self.parameters, self.p, strict=True))
        values = self.fixed | {own: members[name] for name, own in self.fitted_names.items()}
        values = with_storage(plant, values) if STORED in self.states else values
        assembly = Assembly(plant, self.calibration.model, self.outputs, values)
        signals = {name: self.symbols[name] for name in (*self.inputs, *self.disturbances)}
        u = [*self._forcing(signals), *week.pattern(signals)]
        sources = self.sources(assembly)
        return KernelSimulator(assembly, values, self.states, sources, [*signals.values()], u)

    def paths(
        self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float, kept: Any = ALL
    ) -> np.ndarray:
        return self._simulator.paths(x, begin, end, days, kept)

    def advance(self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        return self.paths(x, begin[None], end[None], days)[0]

    @cached_property
    def _traced_values(self) -> dict[str, Any]:
        return self.fixed | {own: self.symbols[name] for name, own in self.fitted_names.items()}

    def _slow_slopes(self, x: np.ndarray, theta: list[Any]) -> dict[str, Term]:
        """Those of the states that an estimator adds."""
        return {}

    def _traced_arrays(self) -> tuple[np.ndarray, Any, list[Any]]:
        """The kernel's state, forcing and parameter vector, of the `symbols`."""
        symbols, assembly = self.symbols, self.assembly
        read = (*self.point, *[STORED] * (STORED in self.states))
        x = laid_out(assembly, {name: symbols[name] for name in self.states})
        u = self._forcing({name: symbols[name] for name in read})
        theta = assembly.vector(self._traced_values)
        if assembly.factors:
            drift.apply(x, u[FLOW], week.pattern(symbols), theta, assembly.net, assembly.wiring)
        return x, u, theta

    @cached_property
    def air(self) -> dict[str, Term]:
        x, u, theta = self._traced_arrays()
        needed = self.assembly.aeration_needed(x, u, theta)
        return {
            name: value + self.symbols.get(f"bias_{name}", 0.0) for name, value in needed.items()
        }

    @cached_property
    def slopes(self) -> list[Term]:
        """f, per day."""
        symbols, assembly, plant, slopes = self.symbols, self.assembly, self.model.plant, {}
        if STORED in self.states:
            # The storage holds `storage` days of the mean flow, and receives the mean load.
            arriving = self._forcing({name: symbols[name] for name in self.point})[S_NH]
            stay = plant.storage * (arriving / plant.influent["S_NH"])
            slopes[STORED] = (arriving - symbols[STORED]) / stay
        (x, u, theta), dx = self._traced_arrays(), laid_out(assembly, {})
        net, wiring, pattern = assembly.net, assembly.wiring, week.pattern(symbols)
        if MIXED in self.states:
            slopes[MIXED] = drift.storage_slope(x, u[FLOW], pattern[2], theta, net, wiring)[0]
        equations.balances(x, u, named_part(theta), theta, net, dx)
        slopes |= {name: dx[assembly.places[name]] for name in assembly.states}
        air.meter(x, air.unaerated_slopes(x, u, theta, net), u, theta, wiring)
        for sensor in self.outputs:
            before = x[assembly.places[sensor]]
            for name, time in stages(sensor, self.fixed, self._traced_values).items():
                slopes[name], before = (before - symbols[name]) / time, symbols[name]
        slopes |= self._slow_slopes(x, theta)
        return [slopes[name] for name in self.states]

    @cached_property
    def readings(self) -> list[Term]:
        """h: what the fitted sensors would show, if their ranges had no end."""
        symbols, last = self.symbols, {sensor: name for name, sensor in self._stages.items()}
        return [
            symbols[last.get(name, name)]
            + symbols.get(f"offset_{name}", 0.0)
            + symbols.get(f"bias_{name}", 0.0)
            for name in self.outputs
        ]

    @cached_property
    def safe_slopes(self) -> list[Term]:
        return slopes_without_poles(self)
