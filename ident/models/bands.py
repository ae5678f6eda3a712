"""How far a prediction may be off, by the parameters' covariance and the fit's own errors."""

import numpy as np

from ident.models.fitted import Fitted
from ident.models.objective import COARSE, STANDARD, Simulator
from ident.models.space import Space, slope_at
from ident.models.uncertainty import NORMAL_95, Uncertainty

_SHIFT = 1e-6


def sensitivities(
    simulator: Simulator, space: Space, point: np.ndarray, fineness: int = STANDARD
) -> tuple[np.ndarray, np.ndarray]:
    """The readings at a point of the unit box, and their derivatives by each coordinate."""
    shifts = np.where(point < 0.5, _SHIFT, -_SHIFT)
    readings = simulator.readings(
        space.candidates(np.vstack([point, point + np.diag(shifts)])), fineness
    )
    readings[1:] -= readings[0]
    readings[1:] /= shifts[:, None, None]
    return readings[0], np.nan_to_num(readings[1:], copy=False, posinf=0, neginf=0)


def _in_the_box(calibration: Fitted, uncertainty: Uncertainty) -> np.ndarray:
    """The covariance, in the coordinates of the search."""
    rows = [calibration.parameters[name] for name in uncertainty.names]
    units = np.array([slope_at(row.value, row.lower, row.upper) for row in rows])
    return np.array(uncertainty.covariance) / np.outer(units, units)


def likely_values(
    calibration: Fitted, count: int, rng: np.random.Generator
) -> list[dict[str, float]]:
    """Members of the bootstrap if there are enough; or else normal draws, in opposite pairs."""
    uncertainty, space = calibration.uncertainty, calibration.space
    if uncertainty is None or not uncertainty.names:
        return []
    if len(uncertainty.ensemble) >= count:
        return [space.values(space.point(member)) for member in uncertainty.ensemble[:count]]
    variances, axes = np.linalg.eigh(_in_the_box(calibration, uncertainty))
    draws = rng.standard_normal((count, len(axes))) * np.sqrt(variances.clip(0)) @ axes.T
    draws[1::2] = -draws[:-1:2]
    points, fitted = np.tile(space.point({}), (count, 1)), [row.name for row in space.fitted]
    points[:, list(map(fitted.index, uncertainty.names))] += draws
    return [space.values(point) for point in points.clip(0, 1)]


def half_widths(
    calibration: Fitted, simulator: Simulator, sensors: list[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Rows by sensors, at 95 %: of the model's value, and of a new measurement.

    The second is NaN for a sensor that the fit did not have.
    """
    uncertainty, space = calibration.uncertainty, calibration.space
    if uncertainty is None or not uncertainty.names:
        return None
    fitted = [row.name for row in space.fitted]
    slopes = sensitivities(simulator, space, space.point({}), COARSE)[1]
    slopes = slopes[[fitted.index(name) for name in uncertainty.names]]
    covariance = _in_the_box(calibration, uncertainty)
    variance = (np.tensordot(covariance, slopes, 1) * slopes).sum(axis=0).clip(min=0)
    errors = np.array([uncertainty.residuals.get(name, np.nan) for name in sensors])
    return NORMAL_95 * np.sqrt(variance), NORMAL_95 * np.sqrt(variance + errors**2)
