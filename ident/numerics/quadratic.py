"""Convex quadratic programmes, by DAQP's dual active-set method."""

import daqp
import numpy as np

_NO_BOUND = 1e30


def solve_qp(
    H: np.ndarray,
    f: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    rows: np.ndarray | None = None,
) -> np.ndarray | None:
    """The x with the least ½ xᵀ H x + fᵀ x, or None if none is found. H is positive definite.

    `lower` and `upper` bound x, and then `rows` · x.
    """
    count, scale = len(f), np.sqrt(H.diagonal())
    if not (np.isfinite(H).all() and np.isfinite(f).all() and scale.all()):
        return None
    # DAQP's tolerances are absolute, so it gets a unit diagonal and a gradient of about 1.
    size = np.abs(f / scale).max() or 1.0
    scale, rows = scale / size, np.empty((0, count)) if rows is None else rows
    factors = np.append(scale, np.ones(len(rows)))
    bounds = (np.clip(own * factors, -_NO_BOUND, _NO_BOUND) for own in (upper, lower))
    scaled = H / np.outer(scale, scale) / size**2, f / scale / size**2, rows / scale
    x, _, flag, _ = daqp.solve(*scaled, *bounds, primal_tol=1e-10)
    # Its flag can report success beside a solution that is NaN.
    if flag < 1 or not np.isfinite(x).all():
        return None
    return np.clip(x / scale, lower[:count], upper[:count])


def minimum_in_box(curvature: np.ndarray, gradient: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The lowest point of the unit box; or `start`, where the `gradient` is, if none is found."""
    step = solve_qp(curvature, gradient, -start, 1.0 - start)
    return start if step is None else (start + step).clip(0.0, 1.0)
