"""Signals within their gaps, as the sensors tell of them.

Interpolation misplaces a step that falls in a gap, and that error blurs the smaller gains. The
response is linear in the missing values, so they follow from damped least squares.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ident.models.state_space.modes import Parts
from ident.models.state_space.predictions import FREE_RUN, predictions
from ident.models.state_space.samples import Samples

_LAGS = 200
_ITERATIONS = 40


def _pulse_responses(parts: Parts) -> np.ndarray:
    """By lag, sensor and signal."""
    Phi, held, ramped = (matrix[0] for matrix in parts.stepped())
    states = [ramped, held - ramped + Phi @ ramped]
    while len(states) < _LAGS:
        states.append(Phi @ states[-1])
    return parts.C[0] @ np.array(states)


def with_missing_signals(samples: Samples, parts: Parts) -> Samples:
    """`parts` is one model. Each missing value stays within its doubt of the interpolated one."""
    from scipy.signal import oaconvolve  # slow to import
    from scipy.sparse.linalg import LinearOperator, lsqr

    count, missing = len(samples.v), samples.doubt > 0
    errors = samples.y - predictions(parts, samples, np.arange(count), 1)[0, :, FREE_RUN]
    errors[~samples.scored] = np.nan
    # Slow errors are the model's own, so each sensor's are whitened first.
    kept = pd.DataFrame(errors).apply(pd.Series.autocorr).fillna(0).clip(0, 1).to_numpy()
    errors[1:] -= kept * errors[:-1]
    responses = _pulse_responses(parts)
    responses[1:] -= kept[:, None] * responses[:-1]
    known, errors = ~np.isnan(errors), np.nan_to_num(errors)
    weights = known / np.sqrt((errors**2).sum(axis=0) / known.sum(axis=0).clip(1) + 1e-12)

    def shifts(shares: np.ndarray) -> np.ndarray:
        table = np.zeros_like(samples.v)
        table[missing] = shares * samples.doubt[missing]
        return table

    def forward(shares: np.ndarray) -> np.ndarray:
        effects = oaconvolve(shifts(shares)[:, None], responses, axes=0)[:count]
        return (weights * effects.sum(axis=2)).ravel()

    def backward(flat: np.ndarray) -> np.ndarray:
        weighted = weights * flat.reshape(weights.shape)
        causes = oaconvolve(weighted[::-1, :, None], responses, axes=0)[:count][::-1]
        return (causes.sum(axis=1) * samples.doubt)[missing]

    operator = LinearOperator((errors.size, missing.sum()), forward, backward, dtype=float)
    shares = lsqr(operator, (weights * errors).ravel(), damp=1.0, iter_lim=_ITERATIONS)[0]
    return replace(samples, v=samples.v + shifts(shares.clip(-1, 1)))
