"""Which handle should hold which variable, by Bristol's relative gain array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ident.advise.optimum.process import Steady
from ident.papers.francisco.combinations import Controlled, Local

DAILY = 2 * math.pi  # rad/d
_FREQUENCIES = DAILY * np.logspace(-3, 1.5, 28)


@dataclass(frozen=True, eq=False)
class Pairing:
    """The array at `steady` state and its magnitudes at the `daily` frequency, by variable and
    handle. `by_frequency` has the magnitude for each of the `pairs`, by rad/d."""

    pairs: dict[str, str]
    steady: pd.DataFrame
    daily: pd.DataFrame
    by_frequency: pd.DataFrame


def relative_gains(
    controlled: Controlled, handles: Sequence[str], point: Steady, omega: float = 0
) -> np.ndarray:
    """Variables by handles, at `omega` in rad/d."""
    G = controlled.gains(point, handles, omega)
    G = G / (np.abs(G).max(axis=0) + 1e-300)  # the array ignores units, but rounding does not
    return G * np.linalg.pinv(G).T


def _assigned(controlled: Controlled, local: Local, count: int) -> dict[int, int]:
    """Handles for the first variables: relative gains near 1, and none negative at steady state."""
    steady, daily = (relative_gains(controlled, local.handles, local.point, w) for w in (0, DAILY))
    distance = np.abs(steady - 1) + np.abs(daily - 1) + 1e6 * (steady <= 0)
    return dict(zip(*linear_sum_assignment(distance[:count]), strict=True))


def aligned(controlled: Controlled, local: Local) -> Controlled:
    """Any rotation of the combinations loses the same. This one gives each a handle of its own,
    from those that the active limits leave."""
    held = len(local.limits)
    if held == len(controlled.names):
        return controlled
    taken = [*_assigned(controlled, local, held).values()]
    left = [j for j in range(len(local.handles)) if j not in taken]
    G = controlled.gains(local.point, local.handles) * local.handle_scales
    closed = G[held:, left] - G[held:, taken] @ np.linalg.pinv(G[:held, taken]) @ G[:held, left]
    U, _, Vt = np.linalg.svd(closed, full_matrices=False)
    matrix = np.vstack([controlled.matrix[:held], (U @ Vt).T @ controlled.matrix[held:]])
    return controlled._replace(matrix=matrix, setpoints=matrix @ local.point.of(controlled.outputs))


def pairing(controlled: Controlled, local: Local) -> Pairing:
    def at(omega: float) -> pd.DataFrame:
        array = relative_gains(controlled, local.handles, local.point, omega)
        return pd.DataFrame(np.abs(array) if omega else array, controlled.names, local.handles)

    places = _assigned(controlled, local, len(controlled.names))
    pairs = {controlled.names[i]: local.handles[j] for i, j in places.items()}
    sweep = [[array.at[pair] for pair in pairs.items()] for array in map(at, _FREQUENCIES)]
    return Pairing(pairs, at(0), at(DAILY), pd.DataFrame(sweep, _FREQUENCIES, list(pairs)))
