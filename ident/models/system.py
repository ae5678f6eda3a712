"""A model as the traced state-space system that exports print and controllers predict with.

dx/dt = f(x, u, d, p) and y = h(x, p), per day.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ident.models import point
from ident.models.fitted import Estimate, Fitted
from ident.models.tracker import CensoredReading, Rows, Tracker
from ident.numerics.graph import TRACED, Graph, Term, jacobian, needed, replay
from ident.numerics.tape import Tape
from plant.reduced.drift import WEAKEST
from plant.week import WEEK

SAMPLE_MINUTES = 15.0
# The fitted biases fade, which forecasts best but leaves a loop with an offset. Where this state is
# 1 instead of 0, they integrate the innovation until none is left.
OFFSET_FREE = "offset_free"
LEAST_BIAS_GAIN = 0.3  # then; so that an offset goes within a few hours of readings

ALL = slice(None)
Named = dict[str, Any]
Sparse = dict[tuple[int, int], Term]


@dataclass(frozen=True)
class Setting:
    """`at` changes inputs and disturbances of the operating point; `limits` are the equipment's.

    `also` names signals that were constant in the fit, and are to be free if the model has them.
    """

    at: Mapping[str, point.Amount] = field(default_factory=dict)
    sample_minutes: float = SAMPLE_MINUTES
    limits: point.Limits = field(default_factory=dict)
    also: tuple[str, ...] = ()


def signals_at(rows: Rows, logged: Sequence[str], patterns: Mapping[str, np.ndarray]) -> np.ndarray:
    """These signals and then the week's patterns, with a column for each row."""
    weekly = (np.interp(rows.clock % 7, WEEK, own).clip(WEAKEST) for own in patterns.values())
    return np.array([*(rows.signals.get(name, 0 * rows.time) for name in logged), *weekly])


class Routines(ABC):
    """An estimator in plain arithmetic. z has OFFSET_FREE and the tracker's state, a and b have u
    and d at two rows, and t has the `days` between them."""

    fineness = 1  # steps for each of `step_count`

    @abstractmethod
    def step_count(self, a: Named, b: Named, t: Named) -> Named:
        """The `steps` that an interval needs, before rounding up; and the fastest `dilution` in
        tank volumes per ten seconds, which is absurd above 1."""

    @abstractmethod
    def advance(self, z: Named, a: Named, b: Named, t: Named) -> Named:
        """z after step t["k"] of t["count"], from 0."""

    @abstractmethod
    def correct(self, z: Named, told: Mapping[str, CensoredReading]) -> Named:
        """z after a row's readings."""

    def repeat(self, z: Named, habits: Named, days: Any) -> Named:
        """z after each sensor's habit for so many days, where the tuning has habits."""
        return z

    @abstractmethod
    def readings(self, z: Named) -> Named:
        """What each sensor would show, if its range had no end."""

    @abstractmethod
    def derive(self, z: Named, a: Named) -> Named:
        """The columns of estimates.csv."""

    @abstractmethod
    def augment(self, z: Named) -> Named:
        """The augmented system's x."""

    def restore(self, x: Named) -> Named:
        """As much of z as that x gives, which is all that `advance` needs."""
        return x


class System(ABC):
    """The names, the operating point and the equations.

    d is the `measured` disturbances, and then the week's `patterns`. `signed` are the last of the
    states, which may be negative. `units` has those that a name does not tell.

    An augmented system has the states of a `plain` one, then the estimator's slow ones, and last a
    bias for each output. It knows its `tracker`, which starts at the operating point, and that
    one's `routines`.
    """

    states: list[str]
    parameters: dict[str, Estimate]
    units: dict[str, str]
    plain: "System | None" = None
    tracker: Tracker
    routines: Routines

    def __init__(
        self,
        calibration: Fitted,
        setting: Setting,
        inputs: Sequence[str],
        measured: Sequence[str],
        usual: Mapping[str, float],
    ) -> None:
        point.check_number("The sample time in minutes", setting.sample_minutes, 0.01, 1440)
        self.calibration, self.setting = calibration, setting
        self.sample_days = setting.sample_minutes / 1440
        self.inputs, self.measured = list(inputs), list(measured)
        self.outputs = list(calibration.sensor_means)
        self.usual = {name: usual[name] for name in (*inputs, *measured)}
        self.moved = point.moved(setting.at, self.usual)
        self.point = self.usual | self.moved
        self.limits = point.stated_limits(calibration, setting.limits, self.inputs)
        self.signed: list[str] = []
        self.patterns: dict[str, np.ndarray] = {}
        self.fitted_names: dict[str, str] = {}  # of the entries of p that the fit has

    @abstractmethod
    def steady_state(self) -> dict[str, float]:
        """At the operating point."""

    @cached_property
    @abstractmethod
    def slopes(self) -> list[Term]:
        """f, of the `symbols`."""

    @cached_property
    @abstractmethod
    def readings(self) -> list[Term]:
        """h: what the fitted sensors would show, if their ranges had no end."""

    @cached_property
    def safe_slopes(self) -> list[Term]:
        """f for solvers whose iterations may leave the states' range."""
        return self.slopes

    @cached_property
    def air(self) -> dict[str, Term]:
        """Where oxygen is an input, the aeration that it takes, as far as the model knows it.

        That is `Q_air_<tank>` as its meter would show it, or without a meter `KLa_<tank>`.
        """
        shown = dict(zip(self.outputs, self.readings, strict=True))
        return {name: shown[name] for name in self.calibration.plant.air_meters if name in shown}

    @property
    def disturbances(self) -> list[str]:
        return [*self.measured, *self.patterns]

    @property
    def names(self) -> dict[str, list[str]]:
        return {"x": self.states, "u": self.inputs, "d": self.disturbances, "p": [*self.parameters]}

    @cached_property
    def values(self) -> dict[str, list[float]]:
        """x, u, d and p at the operating point, where the model is in its steady state."""
        steady = self.steady_state()
        return {
            "x": [float(steady[name]) for name in self.states],
            "u": [self.point[name] for name in self.inputs],
            "d": [self.point.get(name, 1.0) for name in self.disturbances],
            "p": self.p[:, 0].tolist(),
        }

    @cached_property
    def symbols(self) -> Named:
        graph = Graph()
        return {
            name: symbol
            for vector, names in self.names.items()
            for name, symbol in zip(names, graph.vector(vector, len(names)), strict=True)
        }

    def _jacobian(self, results: Sequence[Term], vector: str) -> Sparse:
        return jacobian(results, [self.symbols[name] for name in self.names[vector]])

    @cached_property
    def jacobians(self) -> dict[str, Sparse]:
        """A, B and G are f's derivatives by x, u and d; C is h's by x."""
        by = {"A": "x", "B": "u", "G": "d"}
        found = {name: self._jacobian(self.slopes, vector) for name, vector in by.items()}
        return found | {"C": self._jacobian(self.readings, "x")}

    def shape(self, matrix: str) -> tuple[int, int]:
        columns = {"B": self.inputs, "G": self.disturbances}.get(matrix, self.states)
        return len(self.outputs if matrix == "C" else self.states), len(columns)

    def steady_values(self, terms: Sequence[Term]) -> list[float]:
        return replay(terms, self.values)

    def steady_matrix(self, matrix: str) -> np.ndarray:
        entries, dense = self.jacobians[matrix], np.zeros(self.shape(matrix))
        for place, value in zip(entries, self.steady_values(list(entries.values())), strict=True):
            dense[place] = value
        return dense

    def without_lag(self, name: str) -> tuple[np.ndarray, float]:
        """A state or an output as its sensor would show it at once: weights on x, and an offset."""
        if name in self.states:
            weights = np.isin(self.states, [name, f"bias_{name}"]).astype(float)
            return weights, self.calibration.values.get(f"offset_{name}", 0.0)
        weights = self.steady_matrix("C")[j := self.outputs.index(name)]
        return weights, self.steady_values(self.readings)[j] - weights @ self.values["x"]

    def signals_at(self, rows: Rows) -> np.ndarray:
        """u and d, with a column for each row."""
        return signals_at(rows, [*self.inputs, *self.measured], self.patterns)

    def replayed(self, terms: Sequence[Term], x: Sequence[Any], v: Sequence[Any]) -> list[Any]:
        """Terms of the `symbols` for other states and signals, which may be traced too."""
        count = len(self.inputs)
        return replay(
            terms, {"x": x, "u": v[:count], "d": v[count:], "p": self.values["p"]}, TRACED
        )

    @cached_property
    def lowest(self) -> np.ndarray:
        return np.array([-np.inf if name in self.signed else 0.0 for name in self.states])

    @abstractmethod
    def advance(self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        """The states after `days`, in which u and d run from `begin` to `end`; in columns."""

    def paths(
        self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float, kept: Any = ALL
    ) -> np.ndarray:
        """`advance` for each row of `begin` and `end` in turn: rows by `kept` states by columns."""
        return np.array(
            [(x := self.advance(x, *ends, days))[kept] for ends in zip(begin, end, strict=True)]
        )

    @cached_property
    def p(self) -> np.ndarray:
        """With a column for each member. Columns of states belong to the members in turn."""
        return np.array([[float(row.value)] for row in self.parameters.values()])

    def among(self, members: Sequence["System"]) -> "System":
        """One system for these members, which differ from this one in their parameters alone."""
        joint = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(joint, name)
        joint.p = np.hstack([member.p for member in members])
        return joint

    def _on_tape(self, terms: Sequence[Term], vectors: str) -> Callable[..., np.ndarray]:
        """The terms as a function of these vectors and of p."""
        used = {*needed(terms)}
        p = {k: self.symbols[n] for k, n in enumerate(self.parameters) if self.symbols[n] in used}
        variables = [self.symbols[name] for vector in vectors for name in self.names[vector]]
        tape, values = Tape(terms, [*variables, *p.values()]), self.p[list(p)]

        def evaluate(*parts: np.ndarray) -> np.ndarray:
            repeats = parts[-1].shape[1] // values.shape[1] if values.shape[1] > 1 else 1
            return tape(*parts, np.tile(values, repeats) if repeats > 1 else values)

        return evaluate

    @cached_property
    def read(self) -> Callable[..., np.ndarray]:
        """y, of states in columns."""
        return self._on_tape(self.readings, "x")

    @cached_property
    def read_air(self) -> Callable[..., np.ndarray]:
        """`air`, of states and signals in columns."""
        return self._on_tape([*self.air.values()], "xud")

    def estimated(self, rows: Rows, observed: np.ndarray) -> np.ndarray:
        """Of an augmented system: its state after each row's readings, in columns."""
        tracker = self.tracker
        trace = tracker.follow(tracker.start(), rows, tracker.believed(observed))[0]
        z = dict(zip(tracker.names, trace.T, strict=True)) | {OFFSET_FREE: np.zeros(len(trace))}
        return np.array([*self.routines.augment(z).values()])

    def fitted_gain(self) -> np.ndarray:
        """Of an augmented system, by state and output: how far its estimator moves for a unit of a
        small innovation at the operating point."""
        tracker, small = self.tracker, 1e-4
        z = dict(zip(tracker.names, tracker.start().tolist(), strict=True)) | {OFFSET_FREE: 0.0}
        expected = self.routines.readings(z)

        def after(sensor: str, change: float) -> np.ndarray:
            told = {
                s: tracker.censored_reading(s, y + change, float(s == sensor))
                for s, y in expected.items()
            }
            return np.array([*self.routines.augment(self.routines.correct(z, told)).values()])

        return np.transpose([after(s, small) - after(s, -small) for s in self.outputs]) / (
            2 * small
        )
