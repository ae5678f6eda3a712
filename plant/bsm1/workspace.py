"""The kernel's working memory, seen both as numbers and as vectors of four."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from plant import lanes
from plant.bsm1.indexing import N_STATES, VECTOR, VOLUMES
from plant.jit import inline
from plant.kinetics import ASM1, S_O_SATURATION

# Its rows: the state and its derivative; the influent and the handles at that moment; by tank, what
# lies upstream, the rates of inflow and outflow, KLa and the dosed carbon; by layer, the flux.
STATE, SLOPE, OUTSIDE, HANDLE, UPSTREAM, INFLOW, OUTFLOW, AIR, CARBON, FLUX = range(10)

PER_VOLUME = tuple(1.0 / volume for volume in VOLUMES)


@inline
def isothermal(rows: Any, i: int, p: ASM1) -> tuple[ASM1, Any, Any]:
    """The parameters, the factor on KLa and the oxygen saturation in tank or vector `i`."""
    return p, 1.0, S_O_SATURATION


class Workspace(NamedTuple):
    """`vectors[row, j]` is `numbers[row, width * j : width * (j + 1)]`.

    The kernel's width is VECTOR. For tracing it is 1, so that both are one array of symbols, and a
    `softness` rounds the corners of the settler's flux over that share of their values.
    `conditions` is `isothermal`, or a plant's own function that reads rows after FLUX.
    """

    numbers: np.ndarray
    vectors: Any
    width: int
    softness: float | None
    per_volume: tuple[float, ...] = PER_VOLUME  # of each tank, in 1/m³
    conditions: Callable[[Any, int, ASM1], tuple[ASM1, Any, Any]] = isothermal


def allocate(rows: int = FLUX + 1) -> tuple[np.ndarray, np.ndarray]:
    """Aligned storage for the vectors, and the same memory as rows of numbers."""
    storage = lanes.zeros(rows, -(-N_STATES // VECTOR))
    return storage, storage.reshape(len(storage), -1)
