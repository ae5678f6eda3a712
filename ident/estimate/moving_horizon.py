"""A moving-horizon estimator of states and disturbances, for any model that can be stepped.

As in Neto, Mulas and Corona, "A model-based framework for controlling activated sludge plants",
equations 13 to 16: one quadratic programme a sample, whose priors are the last one's estimates.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, toeplitz

from ident.numerics.linear import linearised
from ident.numerics.quadratic import solve_qp

Step = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of states and disturbances, in columns

_SMALL = 1e-2  # a smaller state is judged absolutely
_SHIFT = 1e-6


class StandardDeviations(NamedTuple):
    """Standard deviations: of the window's first state as a `share` of it, of each disturbance
    about its last estimate, and of each reading. No error counts as more than `outlier` of those.

    A disturbance's errors in two successive samples have this `correlation`. Without any, what the
    readings tell of an earlier sample would never reach the newest.
    """

    share: float
    disturbances: np.ndarray
    readings: np.ndarray
    correlation: float = 0.0
    outlier: float = np.inf


@dataclass(eq=False)
class _Sample:
    """The `step` up to a row of readings, with the present estimates of w and of the state `after`.

    A, G and C are the derivatives of the step and of the readings, as they were when it was new.
    """

    step: Step
    observed: np.ndarray
    w: np.ndarray
    after: np.ndarray
    A: np.ndarray
    G: np.ndarray
    C: np.ndarray


class MovingHorizon:
    """Over the last `length` samples, from the state x. `read` gives the readings of states.

    States and disturbances stay above their `lowest`. Sensors show nothing beyond their `ranges`.
    """

    def __init__(
        self,
        x: np.ndarray,
        read: Callable[[np.ndarray], np.ndarray],
        deviations: StandardDeviations,
        length: int,
        lowest: tuple[np.ndarray, np.ndarray],
        ranges: tuple[np.ndarray, np.ndarray] | tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        self._first, self._read, self._deviations, self._length = x, read, deviations, length
        self._lowest_x, self._lowest_w = lowest
        self._ranges, self._window = ranges, deque[_Sample]()

    @property
    def state(self) -> np.ndarray:
        return self._window[-1].after if self._window else self._first

    @property
    def disturbances(self) -> np.ndarray:
        """Through the last sample."""
        return self._window[-1].w

    def update(self, step: Step, expected: np.ndarray, observed: np.ndarray) -> bool:
        """Take one more sample, with the disturbances `expected` in it and the readings at its end.

        NaN is no reading. Without a solution the model's prediction stands, and this is False.
        """
        x, count = self.state, len(self.state)
        after, both = linearised(
            lambda z: step(z[:count], z[count:]),
            np.concatenate([x, expected]),
            _SHIFT * np.concatenate([np.abs(x) + _SMALL, self._deviations.disturbances]),
        )
        if not np.isfinite(both).all():
            return False
        C = linearised(self._read, after, _SHIFT * (np.abs(after) + _SMALL))[1]
        A, G = np.hsplit(both, [count])
        self._window.append(_Sample(step, observed, expected, after, A, G, C))
        if len(self._window) > self._length:
            self._first = self._window.popleft().after
        spreads = self._deviations.share * (np.abs(self._first) + _SMALL)
        change = self._solved(*self._linearised(spreads))
        return change is not None and self._accept(spreads * change[:count], change[count:])

    def _linearised(self, spreads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The errors, and their slopes by the first state and each w, in standard deviations."""
        deviations, width = self._deviations, len(self._deviations.disturbances)
        moved = np.zeros((len(spreads), len(spreads) + width * len(self._window)))
        moved[:, : len(spreads)] = np.diag(spreads)
        slopes, end = [], len(spreads)
        for sample in self._window:
            moved[:, :end] = sample.A @ moved[:, :end]
            moved[:, end : (end := end + width)] = sample.G * deviations.disturbances
            slopes.append(sample.C @ moved / deviations.readings[:, None])
        modelled = self._read(np.column_stack([sample.after for sample in self._window])).T
        observed, (low, high) = np.array([s.observed for s in self._window]), self._ranges
        beyond = (np.minimum(observed, modelled) >= high) | (np.maximum(observed, modelled) <= low)
        errors = ((observed - modelled) / deviations.readings).clip(
            -deviations.outlier, deviations.outlier
        )
        used = (np.isfinite(errors) & ~beyond).ravel()
        return errors.ravel()[used], np.vstack(slopes)[used]

    def _solved(self, errors: np.ndarray, J: np.ndarray) -> np.ndarray | None:
        """Readings are fewer than unknowns, so without an active bound the dual is quicker."""
        slack = [
            (self._lowest_w - sample.w) / self._deviations.disturbances for sample in self._window
        ]
        lower = np.concatenate([np.full(len(self._first), -np.inf), *slack])
        lags = toeplitz(self._deviations.correlation ** np.arange(len(slack)))
        prior = block_diag(np.eye(len(self._first)), np.kron(lags, np.eye(len(slack[0]))))
        spread = prior @ J.T
        change = spread @ np.linalg.solve(J @ spread + np.eye(len(J)), errors)
        if (change >= lower).all():
            return change
        return solve_qp(
            J.T @ J + np.linalg.inv(prior), -J.T @ errors, lower, np.full(len(lower), np.inf)
        )

    def _accept(self, first_change: np.ndarray, changes: np.ndarray) -> bool:
        """The window is simulated again, so the estimates obey the nonlinear model."""
        states = [np.maximum(self._first + first_change, self._lowest_x)]
        moves = changes.reshape(len(self._window), -1) * self._deviations.disturbances
        w = np.maximum([sample.w for sample in self._window] + moves, self._lowest_w)
        for sample, own in zip(self._window, w, strict=True):
            states.append(sample.step(states[-1][:, None], own[:, None])[:, 0])
        if not np.isfinite(states).all():
            return False
        self._first = states[0]
        for sample, own, after in zip(self._window, w, states[1:], strict=True):
            sample.w, sample.after = own, after
        return True
