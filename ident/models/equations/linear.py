"""Linear equations: their exact steps, and their Kalman gains."""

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


def kalman_gains(Phi: np.ndarray, C: np.ndarray, Q: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Of many systems, each with independent sensors whose variances are a row of R.

    The Riccati equation is solved by doubling, since SciPy's solver takes one system at a time.
    """
    A, G, P, identity = Phi.mT, C.mT @ (C / R[..., None]), Q, np.eye(Q.shape[-1])
    for _ in range(20):
        W = np.linalg.inv(identity + G @ P)
        moved = W @ A
        A, G, P = A @ moved, G + A @ W @ G @ A.mT, P + A.mT @ P @ moved
        if np.abs(A).max() < 1e-7:
            break
    return np.linalg.solve(C @ P @ C.mT + R[:, None] * np.eye(R.shape[1]), C @ P).mT
