"""Differential equations in plain arithmetic, traced once and then integrated in batches."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ident.numerics.graph import Graph, jacobian
from ident.numerics.linear import linearised
from ident.numerics.tape import Tape
from plant.errors import ComputationError
from plant.reduced.method import GAMMA
from plant.symbols import fmax, fmin

Equations = Callable[[Sequence[Any], Sequence[Any]], Sequence[Any]]  # of states and signals

_FIRST_DAYS, _LAST_DAYS, _MOST_STEPS = 1e-3, 1e6, 400  # of the search for a steady state
_NEWTON_STEPS = 12
_SMALL = 1e-2  # a smaller state is judged absolutely


def traced(function: Equations, states: int, signals: int) -> Tape:
    graph = Graph()
    x, v = graph.vector("x", states), graph.vector("v", signals)
    return Tape(list(function(x, v)), [*x, *v])


def _vector(terms: Sequence[Any]) -> np.ndarray:
    return np.array(terms, dtype=object)


def differences(tape: Tape, x: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A tape's results at one point, and their central differences by x and then v."""
    point = np.concatenate([x, v])
    return linearised(tape, point, 1e-6 * (np.abs(point) + _SMALL), central=True)


def rosenbrock(
    x: Any, slope: Any, slope_at: Callable[[Any], Any], damping: Any, h: Any
) -> tuple[Any, Any]:
    """The end of a step of `h`, and its inner stage, by a two-stage Rosenbrock-W method.

    It is of second order for any `damping`, which stands for 1 / (1 − GAMMA h J). The arguments
    are vectors of any kind whose arithmetic goes entry by entry.
    """
    first = damping * slope
    stage = x + first * (GAMMA * h)
    second = damping * (slope_at(stage) - 2 * GAMMA * (first - slope))
    return x + (first + (second - first) * (0.5 / GAMMA)) * h, stage


class Dynamics:
    """dx/dt = `slopes`(x, v), per day, where no state goes under its entry of `lowest`.

    With `implicit`, a step is damped by the Jacobian's diagonal, which keeps oxygen's stiff
    balances stable without solving any equations. That damps the flows too, so there must be more
    `steps_per_day` than twice the fastest dilution rate. Without, more than the fastest rate.
    """

    def __init__(
        self,
        slopes: Equations,
        lowest: Sequence[float],
        signals: int,
        steps_per_day: float = 576.0,
        implicit: bool = True,
    ) -> None:
        self.slopes, self.lowest, self.steps_per_day = slopes, np.array(lowest), steps_per_day
        self._sizes, self._implicit = (len(lowest), signals), implicit

    def step(self, x: Sequence[Any], v: Sequence[Any], change: Sequence[Any], h: Any) -> list[Any]:
        """On traced variables: the state after `h` days, in which v moves by `change`."""
        slope = list(self.slopes(x, v))
        rates = jacobian(slope, x) if self._implicit else {}
        damping = [1 / (1 - GAMMA * h * fmin(rates.get((i, i), 0.0), 0.0)) for i in range(len(x))]
        later = [a + GAMMA * b for a, b in zip(v, change, strict=True)]

        def slope_at(stage: np.ndarray) -> np.ndarray:
            return _vector(self.slopes(self._bounded(stage.tolist()), later))

        end, _ = rosenbrock(_vector(x), _vector(slope), slope_at, _vector(damping), _vector([h]))
        return self._bounded(end.tolist())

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
        count = max(math.ceil(days * self.steps_per_day - 1e-6), 1)
        parts = x, begin, (end - begin) / count, np.array([[days / count]])
        return self._stepping(*parts, fed_back=len(x) + len(begin), passes=count)[: len(x)]

    def linearised(self, x: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slope at one point, and its derivatives by x and by v."""
        slope, both = differences(self.tape, x, v)
        return slope, both[:, : len(x)], both[:, len(x) :]

    def steady_state(self, guess: np.ndarray, v: np.ndarray, is_near: bool = False) -> np.ndarray:
        """By implicit Euler steps that grow until they are Newton's.

        From a guess that `is_near` they are Newton's at once. A long one is then a failure, as it
        may lead to a steady state that the plant would leave.
        """
        x, days = np.array(guess, dtype=float), _LAST_DAYS if is_near else _FIRST_DAYS
        slope, A, _ = self.linearised(x, v)
        for _ in range(_NEWTON_STEPS if is_near else _MOST_STEPS):
            move = np.linalg.solve(np.eye(len(x)) / days - A, slope)
            size = np.abs(move / (np.abs(x) + np.where(self.lowest < 0, 1.0, _SMALL))).max()
            if is_near and not size < 0.7:
                break
            if not (is_near or size < 0.5):
                days /= 4
                continue
            x = np.maximum(x + move, self.lowest)
            if days == _LAST_DAYS and size < 1e-9:
                return x
            slope, A, _ = self.linearised(x, v)
            days = min(days * (4.0 if size < 0.05 else 1.2), _LAST_DAYS)
        raise ComputationError("The model finds no steady state. Choose another operating point.")
