"""The offset-free form's estimator: a steady-state Kalman filter, with a lasting disturbance on
each handle (equations 15 and 16)."""

import numpy as np
from scipy.linalg import expm

from ident.numerics.kalman import kalman_gains
from ident.papers.francisco.combinations import Controlled, Local

_STATE_NOISE = 1e-3  # of each state, a sample
_READING_NOISE = 0.05  # of each controlled variable
_LARGEST_SURPRISE = 0.5  # the gain is the optimum's, and is not trusted with more


class Observer:
    """It reads the controlled variables. They are as many as the disturbances, so no offset stays.

    `drift` is how far a disturbance wanders in a sample of `days`, in shares of a handle's scale.
    """

    def __init__(self, local: Local, controlled: Controlled, days: float, drift: float) -> None:
        point, self._controlled, self._days = local.point, controlled, days
        self._process = process = point.process
        self._columns, self._rows = process.rows(local.handles), process.rows(controlled.outputs)
        self.x, self.offsets = point.x, np.zeros(len(point.v))
        A, B, C, D = point.matrices
        count, sizes = len(A), np.concatenate([point.x + 1e-2, local.handle_scales])
        slopes = np.zeros((len(sizes), len(sizes)))
        slopes[:count] = np.hstack([A, B[:, self._columns]])
        F = expm(days * slopes * sizes / sizes[:, None])
        H = controlled.matrix @ np.hstack([C, D[:, self._columns]])[self._rows] * sizes
        Q = np.diag(np.repeat([_STATE_NOISE, drift], [count, len(self._columns)]) ** 2)
        self._gain = sizes[:, None] * kalman_gains(F, H, Q, np.full(len(H), _READING_NOISE**2))

    def update(self, begin: np.ndarray, end: np.ndarray, measured: np.ndarray) -> bool:
        """After a sample in which the signals ran from `begin` to `end`. False if it broke down."""
        begin, end = ((v + self.offsets).clip(0)[:, None] for v in (begin, end))
        x = self._process.dynamics.advance(self.x[:, None], begin, end, self._days)
        modelled = self._process.read(x, end)[self._rows, 0]
        surprise = self._controlled.matrix @ (measured - modelled)
        change = self._gain @ (surprise / max(np.abs(surprise).max() / _LARGEST_SURPRISE, 1.0))
        if not np.isfinite(change).all():
            return False
        self.x = np.maximum(x[:, 0] + change[: len(x)], x[:, 0] / 2)
        self.offsets[self._columns] += change[len(x) :]
        return True
