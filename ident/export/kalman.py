"""A steady-state Kalman filter on the linearised augmented system, with noise from the fit.

The fit finds gains, not covariances. With S the variance of a sensor's innovation and K those
gains, K S Kᵀ is how far the fitted estimator moves the state at each reading, and stands for the
process noise. The biases do not fade here, so that a constant error of the model leaves no offset.
"""

from typing import Any

import numpy as np

from ident.export.bundle import Bundle
from ident.models.system import LEAST_BIAS_GAIN, OFFSET_FREE
from ident.models.uncertainty import NORMAL_95
from ident.numerics.kalman import kalman_gains
from ident.numerics.linear import zero_order_hold

_USUAL_INNOVATION = 0.25  # of a sensor's spread, where the fit has no band
_LEAST_NOISE = 0.1  # the sensor's own share of its innovation's variance


def _innovation_variances(bundle: Bundle) -> np.ndarray:
    """From the band of the shortest forecast."""
    tuning, deviations = bundle.augmented.tracker.tuning, []
    for sensor, reading in zip(bundle.plain.outputs, bundle.about["y0"], strict=True):
        deviation = _USUAL_INNOVATION * tuning.probes[sensor].spread
        if rows := tuning.bands.get(sensor):
            constant, share = rows[0]
            deviation = (constant + share * abs(reading)) / NORMAL_95
        deviations.append(max(deviation, 1e-3))
    return np.square(deviations)


def arrays(bundle: Bundle) -> dict[str, Any]:
    """The discrete system in departures from the operating point, its noise, and the gain L."""
    system, count = bundle.augmented, len(bundle.plain.outputs)
    A, B, G, C = map(system.steady_matrix, "ABGC")
    kept = [index for index, name in enumerate(system.states) if name != OFFSET_FREE]
    A, B, G, C = A[np.ix_(kept, kept)], B[kept], G[kept], C[:, kept]
    A[-count:] = 0.0
    Ae, integral = zero_order_hold(A, system.sample_days)
    variances, gains = _innovation_variances(bundle), system.fitted_gain()[kept]
    Re = np.diag(variances * np.maximum(1.0 - np.diag(C @ gains), _LEAST_NOISE))
    fitted = {"K": gains.copy(), "K_sample_time": system.tracker.gain_days}
    gains[-count:] = np.maximum(gains[-count:], LEAST_BIAS_GAIN * np.eye(count))
    Qe = (gains * variances) @ gains.T * (system.sample_days / system.tracker.gain_days)
    Qe = (Qe + Qe.T) / 2
    return {
        **fitted,
        **{"Ae": Ae, "Be": integral @ B, "Ge": integral @ G, "Ce": C, "Qe": Qe, "Re": Re},
        "L": kalman_gains(Ae, C, Qe, Re.diagonal()),
        "xe0": np.array(system.values["x"])[kept],
        "filter_states": [system.states[index] for index in kept],
    }
