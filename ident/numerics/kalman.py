"""The steady state of a Kalman filter for x⁺ = F x + w and y = C x + v.

Q is the covariance of w, and R has the variances of independent sensors. Leading axes, if there
are any, count several systems.
"""

import numpy as np

_MOST_DOUBLINGS = 20  # a million steps
_FORGOTTEN = 1e-7


def steady_covariance(F: np.ndarray, C: np.ndarray, Q: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Of x before a reading. Each pass doubles the number of steps taken.

    SciPy's solver takes one system at a time, and fails on a state that neither settles nor shows.
    """
    A, G, P, identity = F.mT, C.mT @ (C / R[..., None]), Q, np.eye(Q.shape[-1])
    for _ in range(_MOST_DOUBLINGS):
        W = np.linalg.inv(identity + G @ P)
        moved = W @ A
        A, G, P = A @ moved, G + A @ W @ G @ A.mT, P + A.mT @ P @ moved
        if np.abs(A).max() < _FORGOTTEN:
            break
    return P


def kalman_gains(F: np.ndarray, C: np.ndarray, Q: np.ndarray, R: np.ndarray) -> np.ndarray:
    """States by sensors, for readings that correct the state together."""
    P = steady_covariance(F, C, Q, R)
    return np.linalg.solve(C @ P @ C.mT + R[..., None] * np.eye(R.shape[-1]), C @ P).mT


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
