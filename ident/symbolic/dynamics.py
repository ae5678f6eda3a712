"""Differential equations in plain arithmetic, traced once and then integrated in batches."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ident.symbolic.graph import Graph, jacobian
from ident.symbolic.tape import Tape
from plant.errors import ComputationError
from plant.symbols import fmax, fmin

Equations = Callable[[Sequence[Any], Sequence[Any]], Sequence[Any]]  # of states and signals

_GAMMA = 0.7  # also the time of the second stage, which makes that a backward-Euler step
_FIRST_DAYS, _LAST_DAYS, _MOST_STEPS = 1e-3, 1e6, 400  # of the search for a steady state
_SMALL = 1e-2  # a smaller state is judged absolutely


def traced(function: Equations, states: int, signals: int) -> Tape:
    graph = Graph()
    x, v = graph.vector("x", states), graph.vector("v", signals)
    return Tape(list(function(x, v)), [*x, *v])


def differences(tape: Tape, x: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A tape's results at one point, and their central differences by x and then v."""
    point = np.concatenate([x, v])
    shifts = np.diag(1e-6 * (np.abs(point) + _SMALL))
    found = tape(point[:, None] + np.hstack([0 * point[:, None], shifts, -shifts]))
    up, down = np.hsplit(found[:, 1:], 2)
    return found[:, 0], (up - down) / (2 * shifts.diagonal())


class Dynamics:
    """dx/dt = `slopes`(x, v), per day, where no state goes under its entry of `lowest`.

    A step is of a two-stage Rosenbrock-W method, and of second order. With `implicit` its matrix
    is the Jacobian's diagonal, which keeps oxygen's stiff balances stable without solving any
    equations. Without, there must be more `steps_a_day` than the fastest rate.
    """

    def __init__(
        self,
        slopes: Equations,
        lowest: Sequence[float],
        signals: int,
        steps_a_day: float,
        implicit: bool = True,
    ) -> None:
        self.slopes, self.lowest, self.steps_a_day = slopes, np.array(lowest), steps_a_day
        self._sizes, self._implicit = (len(lowest), signals), implicit

    def step(self, x: Sequence[Any], v: Sequence[Any], change: Sequence[Any], h: Any) -> list[Any]:
        """On traced variables: the state after `h` days, in which v moves by `change`."""
        slope = list(self.slopes(x, v))
        rates = jacobian(slope, x) if self._implicit else {}
        damping = [1 / (1 - _GAMMA * h * fmin(rates.get((i, i), 0.0), 0.0)) for i in range(len(x))]
        first = [share * rate for share, rate in zip(damping, slope, strict=True)]
        stage = self._bounded([a + _GAMMA * h * k for a, k in zip(x, first, strict=True)])
        later = self.slopes(stage, [a + _GAMMA * b for a, b in zip(v, change, strict=True)])
        end = []
        for i, k1 in enumerate(first):
            k2 = damping[i] * (later[i] - 2 * _GAMMA * (k1 - slope[i]))
            end.append(x[i] + h * (k1 + (k2 - k1) * (0.5 / _GAMMA)))
        return self._bounded(end)

    def _bounded(self, x: Sequence[Any]) -> list[Any]:
        pairs = zip(x, self.lowest.tolist(), strict=True)
        return [fmax(value, low) if low > -math.inf else value for value, low in pairs]

    @cached_property
    def tape(self) -> Tape:
        return traced(self.slopes, *self._sizes)

    @cached_property
    def _stepping(self) -> Tape:
        graph, (states, signals) = Graph(), self._sizes
        x, v, change, h = map(graph.vector, "xvch", (states, signals, signals, 1))
        moved = [a + b for a, b in zip(v, change, strict=True)]
        return Tape([*self.step(x, v, change, h[0]), *moved], [*x, *v, *change, *h])

    def advance(self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        """The states after `days`, in which v runs from `begin` to `end`. A column is a point."""
        count = max(math.ceil(days * self.steps_a_day - 1e-6), 1)
        parts = x, begin, (end - begin) / count, np.array([[days / count]])
        return self._stepping(*parts, fed_back=len(x) + len(begin), passes=count)[: len(x)]

    def linearised(self, x: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slope at one point, and its derivatives by x and by v."""
        slope, both = differences(self.tape, x, v)
        return slope, both[:, : len(x)], both[:, len(x) :]

    def steady_state(self, guess: np.ndarray, v: np.ndarray) -> np.ndarray:
        """By implicit Euler steps that grow until they are Newton's."""
        x, days = np.array(guess, dtype=float), _FIRST_DAYS
        slope, A, _ = self.linearised(x, v)
        for _ in range(_MOST_STEPS):
            move = np.linalg.solve(np.eye(len(x)) / days - A, slope)
            size = np.abs(move / (np.abs(x) + np.where(self.lowest < 0, 1.0, _SMALL))).max()
            if not size < 0.5:
                days /= 4
                continue
            x = np.maximum(x + move, self.lowest)
            if days == _LAST_DAYS and size < 1e-9:
                return x
            slope, A, _ = self.linearised(x, v)
            days = min(days * (4.0 if size < 0.05 else 1.2), _LAST_DAYS)
        raise ComputationError("The model finds no steady state. Choose another operating point.")
