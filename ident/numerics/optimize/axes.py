"""The space that the cooperative swarms fly in: no walls, and axes that do not interact."""

import numpy as np

from ident.numerics.optimize.driver import Costs, Points

_MARGIN = 0.05  # of the box, within which the fold bends
_RISE = 0.02  # of the cost, as the second difference along an axis: far above float32's noise
_SHORTEST, _LONGEST = 1e-7, 0.1


def folded(free: Points) -> Points:
    """Any point, mirrored into the unit box. The creases are rounded, so that a minimum on a
    bound becomes a smooth one, whose curvature can be measured."""
    width = 1 + 2 * _MARGIN
    mirrored = np.abs((free + _MARGIN + width) % (2 * width) - width)
    depth = np.minimum(mirrored, width - mirrored)
    inside = np.where(depth < 2 * _MARGIN, depth**2 / (4 * _MARGIN), depth - _MARGIN)
    return np.where(mirrored < width / 2, inside, 1 - inside)


def unfolded(point: np.ndarray) -> np.ndarray:
    inside = np.minimum(point, 1 - point)
    depth = np.where(inside < _MARGIN, 2 * np.sqrt(_MARGIN * inside) - _MARGIN, inside)
    return np.where(point < 0.5, depth, 1 - depth)


def probes(axes: np.ndarray) -> np.ndarray:
    """The moves whose costs give the curvature: none, each axis both ways, and each pair."""
    first, second = np.triu_indices(len(axes), 1)
    return np.vstack([np.zeros(len(axes)), axes, -axes, axes[first] + axes[second]])


def decoupled(axes: np.ndarray, costs: Costs) -> np.ndarray:
    """The principal axes of the curvature that the `costs` of `probes(axes)` show.

    Axes are rows, the flattest first, each as long as raises the cost by the same amount.
    """
    count = len(axes)
    if not np.isfinite(costs[0]):
        return axes
    failed = ~np.isfinite(costs)
    # A failure counts as a steep wall, so that the axes towards it shorten.
    rise = np.where(failed, abs(costs[0]), costs - costs[0])
    ahead, behind, both = np.split(rise[1:], [count, 2 * count])
    first, second = np.triu_indices(count, 1)
    unknown = failed[1 + 2 * count :] | failed[1 + first] | failed[1 + second]
    curvature = np.diag(ahead + behind)
    mixed = np.where(unknown, 0.0, both - ahead[first] - ahead[second])
    curvature[first, second] = curvature[second, first] = mixed
    inverse = axes.T / (axes**2).sum(axis=1)  # they are orthogonal
    values, vectors = np.linalg.eigh(inverse @ curvature @ inverse.T)
    order = np.abs(values).argsort(kind="stable")
    # Libraries differ in an eigenvector's sign, and a checkpoint may move between machines.
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])
    lengths = np.sqrt(_RISE * abs(costs[0]) / (np.abs(values) + 1e-100))
    return (vectors * lengths.clip(_SHORTEST, _LONGEST)).T[order]
