"""The kernel's working memory, seen both as numbers and as vectors of four."""

from typing import Any, NamedTuple

import numpy as np

from plant import lanes
from plant.bsm1.indexing import N_STATES, VECTOR

# Its rows: the state and its derivative; the influent and the handles at that moment; by tank, what
# lies upstream, the rates of inflow and outflow, KLa and the dosed carbon; by layer, the flux.
STATE, SLOPE, OUTSIDE, HANDLE, UPSTREAM, INFLOW, OUTFLOW, AIR, CARBON, FLUX = range(10)


class Workspace(NamedTuple):
    """`vectors[row, j]` is `numbers[row, width * j : width * (j + 1)]`.

    The kernel's width is VECTOR. For tracing it is 1, so that both are one array of symbols, and a
    `softness` rounds the corners of the settler's flux over that share of their values.
    """

    numbers: np.ndarray
    vectors: Any
    width: int
    softness: float | None


def allocate() -> tuple[np.ndarray, np.ndarray]:
    """Aligned storage for the vectors, and the same memory as rows of numbers."""
    storage = lanes.zeros(FLUX + 1, -(-N_STATES // VECTOR))
    return storage, storage.reshape(len(storage), -1)
