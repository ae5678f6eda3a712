"""How far a prediction may be off, by the parameters' covariance and the fit's own errors."""

import numpy as np
from scipy.special import ndtri

from ident.models.fitted import Fitted
from ident.models.space import Space, slope_at
from plant.reduced.swarm import COARSE, STANDARD, Swarm

_REACH = ndtri(0.975)
_SHIFT = 1e-6


def sensitivities(
    swarm: Swarm, space: Space, point: np.ndarray, fineness: int = STANDARD
) -> tuple[np.ndarray, np.ndarray]:
    """The readings at a point of the unit box, and their derivatives by each coordinate."""
    shifts = np.where(point < 0.5, _SHIFT, -_SHIFT)
    readings = swarm.readings(
        space.candidates(np.vstack([point, point + np.diag(shifts)])), fineness
    )
    readings[1:] -= readings[0]
    readings[1:] /= shifts[:, None, None]
    return readings[0], np.nan_to_num(readings[1:], copy=False, posinf=0, neginf=0)


def half_widths(
    calibration: Fitted, swarm: Swarm, sensors: list[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Rows by sensors, at 95 %: of the model's value, and of a new measurement.

    The second is NaN for a sensor that the fit did not have.
    """
    uncertainty, space = calibration.uncertainty, calibration.space
    if uncertainty is None or not uncertainty.names:
        return None
    fitted = [row.name for row in space.fitted]
    slopes = sensitivities(swarm, space, space.point({}), COARSE)[1]
    slopes = slopes[[fitted.index(name) for name in uncertainty.names]]
    rows = [calibration.parameters[name] for name in uncertainty.names]
    units = np.array([slope_at(row.value, row.lower, row.upper) for row in rows])
    covariance = np.array(uncertainty.covariance) / np.outer(units, units)
    variance = (np.tensordot(covariance, slopes, 1) * slopes).sum(axis=0).clip(min=0)
    errors = np.array([uncertainty.residuals.get(name, np.nan) for name in sensors])
    return _REACH * np.sqrt(variance), _REACH * np.sqrt(variance + errors**2)
