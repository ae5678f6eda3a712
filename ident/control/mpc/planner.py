"""The best plan for some bounded inputs, by Newton-like steps on batches of simulations."""

from collections.abc import Callable, Sequence

import numpy as np

# Plans, as inputs by samples by candidates → each candidate's cost, and residuals by candidates.
Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
# Curvature, gradient, and lower and upper bounds → the best step, or None.
SolveQP = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray | None]

_SHIFT = 0.01  # of an input's range
_LENGTHS = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 1.0, 1.6, 2.5])  # of a step, tried at once
_SETTLED = 2e-3  # of an input's range


class InputPlanner:
    """Minimises the cost, the squared residuals, and the squared moves times their `weights`.

    An input holds through each of the `blocks`, which are numbers of samples. A move counts as a
    share of the input's range, and less the longer its block. Each solve goes on from the last
    plan, so a few `iterations` a sample are enough.
    """

    SAVED = ("_shares",)

    def __init__(
        self,
        blocks: Sequence[int],
        lower: Sequence[float],
        upper: Sequence[float],
        weights: Sequence[float],
        solve_qp: SolveQP,
        iterations: int = 2,
    ) -> None:
        self._blocks, self._solve_qp, self._iterations = np.array(blocks), solve_qp, iterations
        self._lower, self._range = np.array(lower)[:, None], np.subtract(upper, lower)[:, None]
        count = len(blocks)
        differences = (np.eye(count) - np.eye(count, k=-1)) / np.sqrt(self._blocks)[:, None]
        self._moves = np.kron(np.diag(np.sqrt(weights)), differences)
        self._shares: np.ndarray | None = None
        self.samples = int(self._blocks.sum())

    def _plans(self, shares: np.ndarray) -> np.ndarray:
        by_block = shares.reshape(len(self._lower), len(self._blocks), -1)
        return np.repeat(
            self._lower[..., None] + self._range[..., None] * by_block, self._blocks, 1
        )

    def _moved_on(self, shares: np.ndarray) -> np.ndarray:
        by_sample = np.repeat(shares.reshape(len(self._lower), -1), self._blocks, axis=1)
        later = np.column_stack([by_sample[:, 1:], by_sample[:, -1]])
        return (
            np.add.reduceat(later, self._blocks.cumsum() - self._blocks, 1) / self._blocks
        ).ravel()

    def _step(
        self, evaluate: Evaluate, shares: np.ndarray, applied: np.ndarray
    ) -> np.ndarray | None:
        """The cost's curvature is taken along each variable alone; the residuals' is Gauss's."""
        count = len(shares)
        shifts = _SHIFT * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])
        cost, residuals = evaluate(self._plans(shares[:, None] + shifts))
        if not (np.isfinite(cost).all() and np.isfinite(residuals).all()):
            return None
        up, down = slice(1, count + 1), slice(count + 1, None)
        slopes = np.vstack([(residuals[:, up] - residuals[:, down]) / (2 * _SHIFT), self._moves])
        now = np.append(residuals[:, 0], self._moves @ (shares - applied))
        gradient = (cost[up] - cost[down]) / (2 * _SHIFT) + 2 * slopes.T @ now
        bend = np.abs(cost[up] - 2 * cost[0] + cost[down]) / _SHIFT**2
        curvature = 2 * slopes.T @ slopes + np.diag(bend + 1e-3 * np.abs(gradient).max() + 1e-12)
        curvature += 1e-10 * curvature.max() * np.eye(count)
        return self._solve_qp(curvature, gradient, -shares, 1 - shares)

    def solve(self, evaluate: Evaluate, last: Sequence[float]) -> np.ndarray | None:
        """The plan that follows the inputs `last`, with a column for each sample; or None."""
        share = ((np.array(last)[:, None] - self._lower) / self._range).clip(0, 1)
        applied = np.repeat(share, len(self._blocks))
        shares, self._shares = (
            applied if self._shares is None else self._moved_on(self._shares),
            None,
        )
        for _ in range(self._iterations):
            if (step := self._step(evaluate, shares, applied)) is None:
                return None
            trials = (shares[:, None] + step[:, None] * _LENGTHS).clip(0, 1)
            cost, residuals = evaluate(self._plans(trials))
            moves = self._moves @ (trials - applied[:, None])
            best = np.nanargmin(cost + (residuals**2).sum(axis=0) + (moves**2).sum(axis=0))
            shares, before = trials[:, best], shares
            if np.abs(shares - before).max() < _SETTLED:
                break
        self._shares = shares
        return self._plans(shares)[..., 0]
