"""The bypass, and the primary clarifier: a mixed tank whose outflow is divided by the efficiency
of Otterpohl and Freund, "Dynamic models for clarifiers of activated sludge plants with dry and wet
weather flows"."""

import math

import numpy as np

from plant.bsm2 import indexing as at
from plant.bsm2.indexing import Q
from plant.bsm2.mixing import blend, branch, join, separate
from plant.jit import inline, shared

VOLUME = 900.0  # m³
CAPACITY = 60000.0  # m³/d; raw water beyond this goes straight to the effluent
_UNDERFLOW = 0.007  # share of the feed
_SMOOTHING = 0.125  # d; of the flow that sets the retention time
_CORRECTION, _PARTICULATE_COD = 0.65, 0.85


@inline
def _removal(smoothed_flow: float) -> float:
    """The share of the solids that settles out of the overflow."""
    minutes = 1440.0 * VOLUME / (smoothed_flow + 0.001)
    of_COD = _CORRECTION * (2.88 * _PARTICULATE_COD - 0.118) * (1.45 + 6.15 * math.log(minutes))
    return min(max(of_COD / (100.0 * _PARTICULATE_COD), 0.0), 1.0)


@shared
def admit(x: np.ndarray, raw: np.ndarray) -> None:
    """Divide the `raw` influent, and add the sludge line's water to the clarifier's part."""
    feed, returned = x[at.PRIMARY_FEED :], x[at.RETURNED :]
    branch(raw, min(raw[Q], CAPACITY), feed)
    branch(raw, raw[Q] - feed[Q], x[at.BYPASS :])
    join(feed, returned, returned[Q])


@shared
def clarify(x: np.ndarray) -> None:
    """Fill in the clarifier's two outflows."""
    content = x[at.PRIMARY :]
    captured = 1.0 - (1.0 - _removal(content[Q])) * (1.0 - _UNDERFLOW)
    underflow, overflow = x[at.PRIMARY_UNDERFLOW :], x[at.PRIMARY_EFFLUENT :]
    separate(content, x[at.PRIMARY_FEED + Q], _UNDERFLOW, captured, underflow, overflow)


@inline
def fill(x: np.ndarray, next_raw: np.ndarray, tick: float) -> None:
    """Advance the content by the trapezoidal rule, from the present feed to the next."""
    content, feed, half = x[at.PRIMARY :], x[at.PRIMARY_FEED :], 0.5 * tick
    blend(content, feed, half * feed[Q] / VOLUME)
    content[Q] += half / _SMOOTHING * (feed[Q] - content[Q])
    admit(x, next_raw)
    blend(content, feed, half * feed[Q] / (VOLUME + half * feed[Q]))
    content[Q] += half / (_SMOOTHING + half) * (feed[Q] - content[Q])
