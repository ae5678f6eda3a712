"""Where along a trajectory to linearise. A trajectory has a column for each sample."""

import numpy as np

_SHRINK = 0.99


def _distances(trajectory: np.ndarray, point: np.ndarray) -> np.ndarray:
    return np.linalg.norm(trajectory - point[:, None], axis=0)


def covering(trajectory: np.ndarray, spacing: float) -> list[int]:
    """Algorithm 1: from the first sample, always the nearest one that no point yet covers."""
    points, uncovered = [0], np.ones(trajectory.shape[1], dtype=bool)
    while True:
        distances = _distances(trajectory, trajectory[:, points[-1]])
        uncovered &= distances > spacing
        if not uncovered.any():
            return points
        points.append(int(np.flatnonzero(uncovered)[distances[uncovered].argmin()]))


def spaced(trajectory: np.ndarray, count: int) -> list[int]:
    """The first `count` points of the widest covering that has so many.

    Algorithm 2's spacing, the trajectory's diameter over the count, gives that count only on a
    straight line. The paper's own table 4 does not follow it.
    """
    spacing = 2 * _distances(trajectory, trajectory[:, 0]).max()
    least = 1e-4 * spacing
    while len(points := covering(trajectory, spacing)) < count and spacing > least:
        spacing *= _SHRINK
    return points[:count]


def regions(trajectory: np.ndarray, points: list[int]) -> list[np.ndarray]:
    """The samples of each point, once the points have moved to the middle of theirs (k-means)."""
    centres, members = trajectory[:, points].T, list[np.ndarray]()
    for _ in range(100):
        nearest = np.argmin([_distances(trajectory, centre) for centre in centres], axis=0)
        members = [np.flatnonzero(nearest == k) for k in np.unique(nearest)]
        before, centres = centres, np.array([trajectory[:, own].mean(axis=1) for own in members])
        if np.array_equal(before, centres):
            break
    return members
