"""The ten-layer settler (Takács, Patry and Nolasco, "A dynamic model of the
clarification-thickening process")."""

import math
from typing import Any

from plant.bsm1 import indexing as at
from plant.bsm1.indexing import N_LAYERS, ROW, SETTLER_SOLUBLES, SETTLER_TSS
from plant.bsm1.workspace import FLUX, SLOPE, STATE, Workspace
from plant.jit import inline
from plant.symbols import fmin, sqrt

AREA, LAYER_HEIGHT = 1500.0, 0.4  # m², m
FEED_LAYER = 4  # the fifth from the top
_VESILIND_VELOCITY, _TOP_VELOCITY = 474.0, 250.0  # m/d
_HINDERED, _FLOCCULANT = 0.000576, 0.00286  # m³/g
_UNSETTLEABLE = 0.00228  # share of the feed's solids
_THRESHOLD = 3000.0  # g/m³; a thicker layer above the feed holds back the one over it
_SERIES = tuple((-1 / 64) ** n / math.factorial(n) for n in range(6, -1, -1))
_LARGEST_EXPONENT = 40.0


@inline
def decay(y: Any) -> Any:
    """exp(-y) within 1e-11 for y from 0 to 40: the series for y / 64, squared six times.

    Unlike the library's function, it works on vectors.
    """
    power = _SERIES[0] * y + _SERIES[1]
    for n in range(2, len(_SERIES)):
        power = power * y + _SERIES[n]
    for _ in range(6):
        power = power * power
    return power


@inline
def _lesser(a: Any, b: Any, softness: float | None) -> Any:
    """Of two values that are not negative."""
    if softness is None:
        return fmin(a, b)
    return 0.5 * (a + b - sqrt((a - b) * (a - b) + softness * softness * a * b + 1e-12))


@inline
def _past_threshold(free: Any, hindered: Any, below: Any, softness: float | None) -> Any:
    """The flux out of a layer above the feed, given the solids of the layer `below` it."""
    if softness is None:
        return free if below <= _THRESHOLD else hindered
    excess = below * (1.0 / _THRESHOLD) - 1.0
    return free + (hindered - free) * (0.5 + 0.5 * excess / sqrt(excess * excess + softness))


@inline
def _gravity_flux(solids: Any, feed_solids: float, softness: float | None) -> Any:
    settleable = solids - fmin(solids, _UNSETTLEABLE * feed_solids)
    hindered = decay(fmin(_HINDERED * settleable, _LARGEST_EXPONENT))
    flocculant = decay(fmin(_FLOCCULANT * settleable, _LARGEST_EXPONENT))
    velocity = _VESILIND_VELOCITY * (hindered - flocculant)
    return solids * _lesser(velocity, _TOP_VELOCITY, softness)


@inline
def carry(x: Any, dx: Any, top: int, width: int, up: float, down: float) -> None:
    """Bulk flow away from the feed, with `width` entries a layer; `up` and `down` are in 1/d."""
    for i in range(top, top + FEED_LAYER * width):
        dx[i] = up * (x[i + width] - x[i])
    for i in range(top + (FEED_LAYER + 1) * width, top + N_LAYERS * width):
        dx[i] = down * (x[i - width] - x[i])


@inline
def settler(work: Workspace, feed_solids: float, Q_e: float, Q_u: float) -> None:
    """Fill the settler's part of the slope, for effluent flow `Q_e` and underflow `Q_u`."""
    x, dx, flux = work.numbers[STATE], work.numbers[SLOPE], work.numbers[FLUX]
    up, down = Q_e * (1.0 / (AREA * LAYER_HEIGHT)), Q_u * (1.0 / (AREA * LAYER_HEIGHT))
    width, softness = work.width, work.softness
    for j in range((SETTLER_SOLUBLES - SETTLER_TSS) // width):
        solids = work.vectors[STATE, SETTLER_TSS // width + j]
        work.vectors[FLUX, j] = _gravity_flux(solids, feed_solids, softness) * (1.0 / LAYER_HEIGHT)
    carry(x, dx, SETTLER_TSS, 1, up, down)
    dx[SETTLER_TSS + FEED_LAYER] = (up + down) * (feed_solids - x[SETTLER_TSS + FEED_LAYER])
    for layer in range(N_LAYERS - 1):
        falling = _lesser(flux[layer], flux[layer + 1], softness)
        if layer < FEED_LAYER:
            falling = _past_threshold(flux[layer], falling, x[SETTLER_TSS + layer + 1], softness)
        dx[SETTLER_TSS + layer] -= falling
        dx[SETTLER_TSS + layer + 1] += falling

    for j in range(len(at.SOLUBLES)):
        i = SETTLER_SOLUBLES + FEED_LAYER * ROW + j
        dx[i] = (up + down) * (x[at.SOLUBLES[j] * ROW + at.LAST_TANK] - x[i])
    top = SETTLER_SOLUBLES // width
    carry(work.vectors[STATE], work.vectors[SLOPE], top, ROW // width, up, down)
