"""A first model by subspace identification: canonical variate analysis (Larimore, 1990).

The state is the part of the past that tells most of the future, once the future inputs are allowed
for. Past and future are means over blocks that widen with distance, so that one small regression
sees both oxygen's minutes and nitrate's hours. Libraries take neither gaps nor several records.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ident.models.state_space.samples import Samples

_EDGES = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512])
_REACH_DAYS, _LEAST_REACH = 3 / 24, 12
_MOST_ROWS, _RIDGE = 20_000, 1e-8


class Discrete(NamedTuple):
    """x⁺ = A x + B v and y = C x, with the covariances Q and R of their errors."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    Q: np.ndarray
    R: np.ndarray


def _regressed(targets: np.ndarray, causes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights, a row for each target, and the residuals."""
    gram = causes.T @ causes
    ridge = _RIDGE * (np.trace(gram) / len(gram) + 1.0) * np.eye(len(gram))
    weights = np.linalg.solve(gram + ridge, causes.T @ targets)
    return weights.T, targets - causes @ weights


def _blocks(sums: np.ndarray, rows: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Means between the rows at these distances, from running `sums`."""
    means = np.diff(sums[rows[:, None] + edges], axis=1) / np.diff(edges)[:, None]
    return means.reshape(len(rows), -1)


class Subspace:
    """From the rows that `use` marks. `most` is the highest order that it can give."""

    def __init__(self, samples: Samples, use: np.ndarray) -> None:
        longest = np.bincount(samples.run[use]).max()
        reach = min(max(_REACH_DAYS / samples.step, _LEAST_REACH), max(longest / 10, 1))
        edges = _EDGES[reach >= _EDGES]
        known = pd.DataFrame(np.where(use[:, None], samples.y, np.nan))
        y = known.interpolate(limit_direction="both").fillna(0.0).to_numpy()
        v_sums, y_sums = (np.vstack([0 * a[:1], a.cumsum(axis=0)]) for a in (samples.v, y))
        rows = np.arange(edges[-1], len(y) - edges[-1] - 1)
        before, after = rows - edges[-1], rows + edges[-1]
        rows = rows[(samples.run[before] == samples.run[after]) & use[before] & use[after]]
        rows = rows[:: 1 + len(rows) // _MOST_ROWS]

        def past(rows: np.ndarray) -> np.ndarray:
            return np.hstack([_blocks(sums, rows, -edges[::-1]) for sums in (v_sums, y_sums)])

        self._now = past(rows)
        self._next = past(rows + 1)
        self._v = samples.v[rows]
        self._y = y[rows]
        coming = np.column_stack([_blocks(v_sums, rows, edges), np.ones(len(rows))])
        future = _regressed(_blocks(y_sums, rows, edges), coming)[1]
        weights, errors = _regressed(future, _regressed(self._now, coming)[1])
        spread = np.linalg.cholesky(future.T @ future + 1e-4 * len(rows) * np.eye(future.shape[1]))
        directions = np.linalg.svd(np.linalg.solve(spread, (future - errors).T), False)[0]
        self._to_state = directions.T @ np.linalg.solve(spread, weights)
        self.most = len(self._to_state)

    def model(self, order: int) -> Discrete:
        x, later = (past @ self._to_state[:order].T for past in (self._now, self._next))
        size, ones = x.std(axis=0) + 1e-12, np.ones((len(x), 1))
        both, drift = _regressed(later / size, np.hstack([x / size, self._v, ones]))
        C, noise = _regressed(self._y, np.hstack([x / size, ones]))
        Q, R = (errors.T @ errors / len(x) for errors in (drift, noise))
        return Discrete(both[:, :order], both[:, order:-1], C[:, :-1], Q, R)
