"""A model given by dx/dt = f(x, v) and y = h(x) in plain arithmetic."""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ident.models.fitted import Fitted
from ident.models.model import Model
from ident.models.system import signals_at
from ident.models.tracker import Rows
from ident.numerics.dynamics import Dynamics, traced
from ident.numerics.tape import Tape
from plant import week
from plant.errors import InputError

# Labels become names in exported code. With an underscore, none is a keyword or a template's own.
_LABEL = r"[A-Za-z]\w*_\w+|nitrification"
_STEPS_A_RATE, _FEWEST_STEPS = 4.0, 192.0  # a day


class Equations(Model):
    """A family states `states`, `slopes` and `readings`, which use its `arrays` or the `values` of
    its parameters. It may speed up `advance`.

    v has the `signals`: the inputs, the measured disturbances, and any patterns of the week. Three
    of the `arrays` are optional and common to all: `gain`, the estimator's; `ramps`, the share of
    its change that each signal makes between two rows; and `week`, with a row for each pattern.
    """

    def __init__(self, fitted: Fitted) -> None:
        super().__init__(fitted)
        self.inputs = [name for name in fitted.signals if name in fitted.plant.handles]
        self.measured = [name for name in fitted.signals if name not in self.inputs]
        self.outputs = list(fitted.sensor_means)
        self.values: Mapping[str, Any] = fitted.values
        self.signals = [*self.inputs, *self.measured, *fitted.labels.get("week", ())]

    @property
    def shapes(self) -> dict[str, tuple[int, int]]:
        """Of the family's own `arrays`."""
        return {}

    @abstractmethod
    def slopes(self, x: Sequence[Any], v: Sequence[Any]) -> Sequence[Any]:
        """dx/dt, per day. Entries are floats or symbols, so nothing may branch on them."""

    @abstractmethod
    def readings(self, x: Sequence[Any]) -> Sequence[Any]:
        """One for each of the `outputs`."""

    @property
    def guess(self) -> np.ndarray:
        """A state at or near the steady state of the operating point."""
        return np.zeros(len(self.states))

    @cached_property
    def steps_per_day(self) -> float:
        """So many explicit steps follow the fastest state."""
        A = self._dynamics(0.0).linearised(self.guess, self.usual)[1]
        return max(_STEPS_A_RATE * float(np.abs(np.linalg.eigvals(A)).max()), _FEWEST_STEPS)

    def advance(self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        """The states after `days`, in which v runs from `begin` to `end`. A column is a point."""
        return self.dynamics.advance(x, begin, end, days)

    def _dynamics(self, steps_per_day: float) -> Dynamics:
        lowest = [-np.inf] * len(self.states)
        return Dynamics(self.slopes, lowest, len(self.signals), steps_per_day, implicit=False)

    @cached_property
    def dynamics(self) -> Dynamics:
        return self._dynamics(self.steps_per_day)

    @cached_property
    def read(self) -> Tape:
        """`readings` of states in columns."""
        return traced(lambda x, _: self.readings(x), len(self.states), 0)

    @cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        return {name: np.array(rows, dtype=float) for name, rows in self.fitted.arrays.items()}

    @cached_property
    def patterns(self) -> dict[str, np.ndarray]:
        names = self.fitted.labels.get("week", ())
        return dict(zip(names, self.arrays.get("week", ()), strict=True))

    @cached_property
    def usual(self) -> np.ndarray:
        """v at the operating point."""
        return np.array([self.fitted.operating_point.get(name, 1.0) for name in self.signals])

    @cached_property
    def ramps(self) -> np.ndarray:
        usual = [[float(name not in self.plant.inputs) for name in self.signals]]
        return self.arrays.get("ramps", np.array(usual))[0]

    @property
    def required(self) -> Sequence[str]:
        return self.fitted.signals

    def check(self) -> None:
        fitted, restore = self.fitted, "Restore the file, or fit again."
        known = (*self.plant.signals, *self.plant.measurable)
        if stray := [name for name in (*fitted.signals, *self.outputs) if name not in known]:
            raise InputError(f'signals: the plant has no "{stray[0]}". {restore}')
        if lost := [
            n for n in fitted.signals if n not in fitted.operating_point.keys() & fitted.ranges
        ]:
            raise InputError(f"operating_point or ranges: {lost[0]} is missing. {restore}")
        if not (self.inputs and fitted.estimator and [*fitted.estimator.probes] == self.outputs):
            raise InputError(f"signals needs an input, and estimator.probes each sensor. {restore}")
        if not all(value > 0 for value in fitted.estimator.values.values()):
            raise InputError(f"estimator.values: each must be above zero. {restore}")
        labels = [name for names in fitted.labels.values() for name in names]
        if odd := [name for name in labels if not re.fullmatch(_LABEL, name, re.ASCII)]:
            raise InputError(f'labels: "{odd[0]}" is no name like S_O_5 or z_1. {restore}')
        sensors = len(self.outputs)
        optional = {
            "gain": (len(self.states) + sensors, sensors),
            "ramps": (1, len(self.signals)),
            "week": (len(fitted.labels.get("week", ())), week.POINTS + 1),
        }
        present = {name for name in optional if name in fitted.arrays or name in fitted.labels}
        for name, (rows, columns) in (self.shapes | {n: optional[n] for n in present}).items():
            if not rows or [*map(len, fitted.arrays.get(name, ()))] != [columns] * rows:
                raise InputError(f"arrays.{name}: it needs {rows} rows of {columns}. {restore}")

    def ends(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """v where each interval between rows begins and where it ends, in columns."""
        v = signals_at(rows, [*self.inputs, *self.measured], self.patterns)
        return v[:, :-1], v[:, :-1] + self.ramps[:, None] * np.diff(v)

    def path(self, x: np.ndarray, rows: Rows) -> np.ndarray:
        """The state at each row, in columns, from `x` at the first."""
        (begin, end), states = self.ends(rows), [x[:, None]]
        with np.errstate(over="ignore", invalid="ignore"):
            for k, days in enumerate(np.diff(rows.time).tolist()):
                states.append(self.advance(states[-1], begin[:, k, None], end[:, k, None], days))
        return np.hstack(states)

    def steady_state(self, signals: Mapping[str, float]) -> np.ndarray:
        """Signals that are left out are at the operating point."""
        v = [signals.get(name, usual) for name, usual in zip(self.signals, self.usual, strict=True)]
        return self.dynamics.steady_state(self.guess, np.array(v))

    def first_state(self, signals: Mapping[str, float]) -> np.ndarray:
        """Where a free run starts, after a long time under these signals."""
        return self.steady_state(signals)
