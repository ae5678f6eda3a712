"""Economic MPC on any model, from its estimator's state and a forecast of the loads."""

import numpy as np

from ident.control.controller import Context, Optimising, Values
from ident.control.mpc.checks import Checks
from ident.control.mpc.economic import Economic
from ident.control.mpc.loads import LoadForecast
from ident.control.mpc.planner import InputPlanner
from ident.control.mpc.problem import Tuning, problem_of
from ident.control.mpc.supervisor import Supervisor
from ident.control.operation import Nitrogen, handles_of, is_air, usual_limits
from ident.models.families import model_of
from ident.models.system import OFFSET_FREE, Setting, System
from ident.models.tracker import Rows
from ident.numerics.quadratic import solve_qp
from plant.bsm1.indices import LIMITS, STIRRING_KLA
from plant.errors import ComputationError, InputError

_BENCHMARK_WEIGHT = 1.3  # its limit is on the effluent, where the settler has evened out the peaks


class Settings(Tuning):
    """If `supervised`, it checks its readings and may fall back, as the exported one does."""

    supervised: bool = False


class Observed:
    """An augmented system's state, from the plant's readings of each sample."""

    def __init__(self, system: System, first_clock: float) -> None:
        self._system, self._first_clock = system, first_clock
        self._state = system.tracker.start()
        self._last: tuple[float, Values] | None = None

    def update(self, day: float, readings: Values) -> np.ndarray:
        """`readings` has the inputs as they were through the last sample."""
        system, tracker = self._system, self._system.tracker
        now = {name: readings.get(name, usual) for name, usual in tracker.usual.items()}
        moments = [(day, now)]
        if self._last:
            moments.insert(
                0, (self._last[0], {**self._last[1], **{n: now[n] for n in system.inputs}})
            )
        time = np.array([moment for moment, _ in moments])
        signals = {name: np.array([own[name] for _, own in moments]) for name in now}
        observed = tracker.believed(np.array([[readings[s] for s in tracker.sensors]] * len(time)))
        rows = Rows(time, time + self._first_clock, signals)
        state = tracker.follow(self._state, rows, observed, len(time) - 1)[0][-1]
        self._state, self._last = state if np.isfinite(state).all() else self._state, (day, now)
        z = dict(zip(tracker.names, state.tolist(), strict=True)) | {OFFSET_FREE: 0.0}
        return np.array([*system.routines.augment(z).values()])


class EconomicMPC(Optimising):
    uses_model = True

    def __init__(self, tuning: Settings, context: Context) -> None:
        super().__init__()
        calibration, operation = context.model("economic"), context.operation
        model = model_of(calibration)
        system = model.augmented(Setting(also=tuple(operation.handles)))
        lacking = [name for name in system.inputs if name not in context.handles]
        if lacking and context.benchmark:
            raise InputError(f"The model has the input {lacking[0]}, which this plant has not.")
        usual = usual_limits(calibration)
        if context.benchmark and model.extrapolates:
            usual = {n: (STIRRING_KLA * is_air(n), most) for n, most in context.highest.items()}
        if context.benchmark and operation.limits == Nitrogen():
            operation = operation.model_copy(update={"limits": Nitrogen(ammonium=LIMITS["S_NH"])})
            if "limit_weight" not in tuning.model_fields_set:
                tuning = tuning.model_copy(update={"limit_weight": _BENCHMARK_WEIGHT})
        if context.benchmark and operation.oxygen_floor is None:
            operation = operation.model_copy(update={"oxygen_floor": 0.0})
        handles = handles_of(operation, system, context.layout, usual)
        problem = problem_of(system, context.layout, handles, operation, tuning, context.handles)
        lower, upper = ([own[end] for own in problem["handles"]] for end in ("lower", "upper"))
        weights = [tuning.move_weight] * len(handles)
        planner = InputPlanner(
            problem["blocks"], lower, upper, weights, solve_qp, tuning.iterations
        )
        self._economic = Economic(problem, planner, system.paths, system.read_air)
        self._system, self._first_clock = system, context.first_clock
        self._observed = Observed(system, context.first_clock)
        self._loads = LoadForecast(len(system.measured))
        self.supervisor: Supervisor | None = None
        if tuning.supervised:
            checks = Checks(problem["signals"])
            self.supervisor = Supervisor(
                problem, self._economic, self._loads, checks, self._expected
            )
        measured = [name for name in system.measured if name in calibration.signals]
        self.reads = [*system.inputs, *measured, *system.outputs]
        self.sets = [name for handle in handles for name in handle.inputs]
        self.minutes = system.setting.sample_minutes
        self.marks = {"limit": {handle.name: [handle.lower, handle.upper] for handle in handles}}

    def _expected(self, x: np.ndarray, a: np.ndarray, b: np.ndarray, days: float) -> np.ndarray:
        return self._system.read(self._system.advance(x[:, None], a[:, None], b[:, None], days))[
            :, 0
        ]

    def solve(self, day: float, readings: Values) -> Values | None:
        system, times, clock = self._system, self._economic.times, day + self._first_clock
        signals = np.array([readings.get(name, usual) for name, usual in system.point.items()])
        if self.supervisor:
            y = np.array([readings[name] for name in system.outputs])
            signals, y = self.supervisor.checked(signals, y, system.sample_days)
            readings = dict(zip([*system.point, *system.outputs], [*signals, *y], strict=True))
        u, measured = np.split(signals, [len(system.inputs)])
        self._loads.update(clock, measured, system.sample_days)
        try:
            x = self._observed.update(day, readings)
        except ComputationError:
            return None
        coming = dict(zip(system.measured, self._loads.ahead(times), strict=True))
        d = system.signals_at(Rows(times, clock + times, coming))[len(system.inputs) :]
        if self.supervisor:
            chosen = self.supervisor.inputs(clock, x, d)
        elif (planned := self._economic.inputs(clock, x, u, d)) is None:
            return None
        else:
            chosen = planned
        return {name: float(chosen[system.inputs.index(name)]) for name in self.sets}


build = EconomicMPC
