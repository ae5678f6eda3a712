"""Linearising a function, and the exact steps of linear equations."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import expm


def linearised(
    function: Callable[[np.ndarray], np.ndarray],
    point: np.ndarray,
    shifts: np.ndarray,
    central: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The value and the Jacobian of a function of points in columns, from one batch.

    Forward differences take half as many points, and keep a concentration of zero in its range.
    """
    steps, count = np.diag(shifts), len(point)
    found = function(point[:, None] + np.column_stack([0 * point, steps, *[-steps] * central]))
    below = found[:, 1 + count :] if central else found[:, :1]
    return found[:, 0], (found[:, 1 : 1 + count] - below) / ((1 + central) * shifts)


def discretised(A: np.ndarray, B: np.ndarray, days: float) -> np.ndarray:
    """M, such that M [x; v; dv] is the state after `days` in which v rises steadily by dv."""
    n, m = B.shape
    whole = np.zeros((n + 2 * m, n + 2 * m))
    whole[:n, :n], whole[:n, n : n + m] = A * days, B * days
    whole[n : n + m, n + m :] = np.eye(m)
    return expm(whole)[:n]


def zero_order_hold(
    A: np.ndarray, days: float, B: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """exp(A t), and its integral over that time, times any B: by that a held input acts."""
    size, B = len(A), np.eye(len(A)) if B is None else B
    both = expm(np.pad(np.hstack([A, B]), ((0, B.shape[1]), (0, 0))) * days)
    return both[:size, :size], both[:size, size:]


def product(matrix: np.ndarray, terms: list) -> list:
    """The matrix times a vector of floats or symbols, without its zeros."""
    rows = matrix.tolist()
    return [sum((a * t for a, t in zip(row, terms, strict=True) if a), 0.0) for row in rows]
