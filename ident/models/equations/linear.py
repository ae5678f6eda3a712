"""Linear equations: their exact steps."""

import numpy as np
from scipy.linalg import expm


def discretised(A: np.ndarray, B: np.ndarray, days: float) -> np.ndarray:
    """M, such that M [x; v; dv] is the state after `days` in which v rises steadily by dv."""
    n, m = B.shape
    whole = np.zeros((n + 2 * m, n + 2 * m))
    whole[:n, :n], whole[:n, n : n + m] = A * days, B * days
    whole[n : n + m, n + m :] = np.eye(m)
    return expm(whole)[:n]


def held(A: np.ndarray, days: float) -> tuple[np.ndarray, np.ndarray]:
    """exp(A t), and its integral over that time, by which a held input acts."""
    size = len(A)
    both = expm(np.block([[A, np.eye(size)], [np.zeros((size, 2 * size))]]) * days)
    return both[:size, :size], both[:size, size:]


def product(matrix: np.ndarray, terms: list) -> list:
    """The matrix times a vector of floats or symbols, without its zeros."""
    rows = matrix.tolist()
    return [sum((a * t for a, t in zip(row, terms, strict=True) if a), 0.0) for row in rows]
