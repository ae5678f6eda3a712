"""The prediction-error method: Levenberg–Marquardt on the errors of all three outlooks."""

from dataclasses import dataclass

import numpy as np

from ident.models.state_space.modes import Modes
from ident.models.state_space.predictions import OUTLOOKS, predictions
from ident.models.state_space.samples import Samples

_SHIFT = 1e-6
_DAMPINGS = np.array([0.03, 0.3, 3.0, 30.0])  # are tried at once, times the last that served
_MOST_NUMBERS, _FEWEST_ROWS = 2.5e7, 3000  # of the Jacobian, which then takes a sample of the rows
_WILD = 1e6  # spreads
# The prior's weight, over the cost and per row: it vanishes where the model explains everything.
_PRIOR = {"G": 50.0, "C": 50.0, "noise": 10.0, "x0": 0.1}


@dataclass(frozen=True, eq=False)
class Criterion:
    """`weights` are by outlook and sensor, and add up to 1. `softness` is that of `Target`."""

    samples: Samples
    horizon: int
    weights: np.ndarray
    softness: float

    def _errors(self, modes: Modes, vectors: np.ndarray, rows: np.ndarray) -> np.ndarray:
        found = predictions(modes.parts(vectors), self.samples, rows, self.horizon)
        np.clip(found, *self.samples.shown, out=found)
        found -= np.nan_to_num(self.samples.y[rows, None]).clip(*self.samples.shown)
        return found

    def _shares(self, rows: np.ndarray) -> np.ndarray:
        known = ~np.isnan(self.samples.y[rows, None])
        return self.weights * known / np.maximum(known.sum(axis=0), 1)

    def costs(self, modes: Modes, vectors: np.ndarray, rows: np.ndarray) -> np.ndarray:
        errors = np.nan_to_num(self._errors(modes, vectors, rows), nan=_WILD)
        squares = errors.clip(-_WILD, _WILD) ** 2
        losses = 2 * squares / (1 + np.sqrt(1 + self.softness * squares))
        return (losses * self._shares(rows)).sum(axis=(1, 2, 3))

    def normal_equations(
        self, modes: Modes, vector: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        shifted = vector + _SHIFT * np.eye(len(vector) + 1, len(vector), -1)
        errors = self._errors(modes, shifted, rows).reshape(len(shifted), -1)
        root = np.sqrt(self._shares(rows).ravel() / np.sqrt(1 + self.softness * errors[0] ** 2))
        slopes = errors[1:]
        slopes -= errors[0]
        slopes *= root / _SHIFT
        return slopes @ slopes.T, slopes @ (root * errors[0])


def refined(
    criterion: Criterion, modes: Modes, vector: np.ndarray, rows: np.ndarray, tolerance: float
) -> tuple[np.ndarray, int]:
    """The vector once an iteration gains under `tolerance` of the cost, and the evaluations."""
    prior = np.array([_PRIOR.get(kind, 0.0) for kind in modes.kinds]) / len(rows)
    room = max(
        _MOST_NUMBERS / (len(vector) * len(OUTLOOKS) * criterion.weights.shape[1]), _FEWEST_ROWS
    )
    # Multiples of the golden ratio spread evenly, and keep in step with no daily rhythm.
    rows = rows[np.arange(len(rows)) * 0.6180339887 % 1 < room / len(rows)]
    cost = criterion.costs(modes, vector[None], rows)[0]
    damping, evaluations, stalled = 1e-2, 1, 0
    for _ in range(100):
        curvature, slope = criterion.normal_equations(modes, vector, rows)
        curvature, slope = curvature + np.diag(cost * prior), slope + cost * prior * vector
        scale = np.diag(curvature.diagonal() + 1e-3 * np.median(curvature.diagonal()) + 1e-30)
        before, evaluations = cost * (1 + vector**2 @ prior), evaluations + len(vector) + 1
        while damping < 1e6:
            trials = np.array(
                [
                    vector - np.linalg.solve(curvature + damping * factor * scale, slope)
                    for factor in _DAMPINGS
                ]
            )
            costs, evaluations = criterion.costs(modes, trials, rows), evaluations + len(trials)
            after = costs + cost * trials**2 @ prior
            if after[best := after.argmin()] < before:
                break
            damping *= 1e3
        else:
            break
        vector, cost, damping = trials[best], costs[best], max(damping * _DAMPINGS[best], 1e-12)
        stalled = stalled + 1 if before - after[best] < tolerance * before + 1e-14 else 0
        if stalled == 2:
            break
    return vector, evaluations
