"""A traced model with named signals and outputs, and its steady states."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ident.numerics.dynamics import Dynamics, differences, traced
from plant.errors import ComputationError

Named = Mapping[str, Any]
Values = Mapping[str, float]
Slopes = Callable[[Sequence[Any], Named], Sequence[Any]]


class Process:
    """dx/dt = `slopes`(x, signals), with the outputs that `describe` gives for the same arguments.

    Each signal is an output too. `guess` is near the steady state under the `usual` signals. A
    distant steady state is first sought with the `smoother` slopes, if there are any.
    """

    def __init__(
        self,
        slopes: Slopes,
        describe: Callable[[Sequence[Any], Named], Named],
        lowest: Sequence[float],
        guess: np.ndarray,
        usual: Values,
        steps_per_day: float = 576.0,
        smoother: Slopes | None = None,
    ) -> None:
        def named(v: Sequence[Any]) -> dict[str, Any]:
            return dict(zip(usual, v, strict=True))

        def outputs(x: Sequence[Any], v: Sequence[Any]) -> list[Any]:
            return [*(named(v) | {**describe(x, named(v))}).values()]

        def dynamics(own: Slopes) -> Dynamics:
            return Dynamics(lambda x, v: own(x, named(v)), lowest, len(usual), steps_per_day)

        self.usual, self.signals, self.guess = dict(usual), list(usual), guess
        self.outputs = list(self.usual | {**describe(guess.tolist(), usual)})
        self.dynamics = dynamics(slopes)
        self._smoother = dynamics(smoother) if smoother else None
        self.read = traced(outputs, len(lowest), len(usual))
        self._rows = {name: row for row, name in enumerate(self.outputs)}

    def rows(self, names: Sequence[str]) -> list[int]:
        """Of these outputs. A signal has the same place among the signals."""
        return [self._rows[name] for name in names]

    def vector(self, changes: Values) -> np.ndarray:
        return np.array([changes.get(name, usual) for name, usual in self.usual.items()], float)

    def steady(self, changes: Values, near: "Steady | None" = None) -> "Steady":
        """With these signals changed from those of `near`, or else from the usual ones."""
        v = self.vector({**near.signals, **changes} if near else changes)
        x = self.guess if near is None or near.is_washed_out else near.x
        if near and x is near.x:
            move, dynamics = near.by_signals @ (v - near.v), self.dynamics
            if (np.abs(move) < 0.7 * (np.abs(x) + np.where(dynamics.lowest < 0, 1.0, 0.01))).all():
                with contextlib.suppress(ComputationError):
                    guess = np.maximum(x + move, dynamics.lowest)
                    return Steady(self, dynamics.steady_state(guess, v, is_near=True), v)
        nearer = self._smoother.steady_state(x, v) if self._smoother else x
        return Steady(self, self.dynamics.steady_state(nearer, v), v)


@dataclass(frozen=True, eq=False)
class Steady:
    """A steady state x under the signals v. Indexing it by a name gives that output."""

    process: Process
    x: np.ndarray
    v: np.ndarray

    def __getitem__(self, name: str) -> float:
        return float(self.of([name])[0])

    @property
    def signals(self) -> dict[str, float]:
        return dict(zip(self.process.signals, self.v.tolist(), strict=True))

    @property
    def is_washed_out(self) -> bool:
        """Whether an organism has gone, which no search from here would bring back."""
        present = (self.process.guess > 1.0) & (self.process.dynamics.lowest == 0)
        return bool((self.x[present] < 1e-6).any())

    @cached_property
    def _read(self) -> tuple[np.ndarray, np.ndarray]:
        return differences(self.process.read, self.x, self.v)

    @cached_property
    def matrices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """A, B, C and D, per day, for all signals and outputs."""
        _, A, B = self.process.dynamics.linearised(self.x, self.v)
        C, D = np.hsplit(self._read[1], [len(self.x)])
        return A, B, C, D

    @cached_property
    def by_signals(self) -> np.ndarray:
        """How the steady state moves with each signal."""
        A, B, _, _ = self.matrices
        return -np.linalg.solve(A, B)

    def of(self, names: Sequence[str]) -> np.ndarray:
        return self._read[0][self.process.rows(names)]

    def gains(self, outputs: Sequence[str], signals: Sequence[str], omega: float = 0) -> np.ndarray:
        """Outputs by signals: the steady gains, or the complex ones at `omega` in rad/d."""
        (A, B, C, D), rows, columns = self.matrices, *map(self.process.rows, (outputs, signals))
        moved = self.by_signals[:, columns]
        if omega:
            moved = np.linalg.solve(1j * omega * np.eye(len(A)) - A, B[:, columns])
        return C[rows] @ moved + D[np.ix_(rows, columns)]
