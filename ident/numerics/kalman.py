"""The steady state of a Kalman filter for x⁺ = F x + w and y = C x + v."""

import numpy as np

_MOST_DOUBLINGS = 30  # a thousand million steps
_SETTLED = 1e-9


def steady_covariance(F: np.ndarray, C: np.ndarray, Q: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Of x before a reading. Q is the covariance of w, and R has the variances of v.

    Each pass doubles the number of steps (Anderson and Moore, Optimal Filtering). Unlike SciPy's
    solver it needs no inverse of F, allows a state that neither settles nor shows, and is quick
    enough to run for every candidate of a fit.
    """
    A, G, P, identity = F.T, (C.T / R) @ C, Q, np.eye(len(F))
    for _ in range(_MOST_DOUBLINGS):
        by_A, by_G = np.hsplit(np.linalg.solve(identity + G @ P, np.hstack([A, G])), 2)
        added = A.T @ P @ by_A
        A, G, P = A @ by_A, G + A @ by_G @ A.T, P + (added + added.T) / 2
        if (np.abs(np.diag(C @ added @ C.T)) <= _SETTLED * R).all() and np.abs(A).max() < 1e-2:
            break
    return P


def sequential_gains(P: np.ndarray, C: np.ndarray, R: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For readings that correct the state one after the other: each one's gain, as a row, and the
    variance of its innovation."""
    gains, variances = np.empty(C.shape), np.empty(len(C))
    for j, row in enumerate(C):
        shared = P @ row
        variances[j] = row @ shared + R[j]
        gains[j] = shared / variances[j]
        P = P - np.outer(gains[j], shared)
    return gains, variances
