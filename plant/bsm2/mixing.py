"""Joining and dividing streams in place. A stream is a view of the state from its start on."""

import numpy as np

from plant.bsm1.indexing import PARTICULATES
from plant.bsm2.indexing import WIDTH, Q
from plant.jit import inline


@inline
def branch(source: np.ndarray, flow: float, stream: np.ndarray) -> None:
    """Make `stream` a `flow` of the same water as `source`."""
    for c in range(WIDTH):
        stream[c] = source[c]
    stream[Q] = flow


@inline
def blend(stream: np.ndarray, added: np.ndarray, share: float) -> None:
    """Replace a `share` of the water in `stream`, and leave its flow."""
    flow = stream[Q]
    for c in range(WIDTH):
        stream[c] += share * (added[c] - stream[c])
    stream[Q] = flow


@inline
def join(stream: np.ndarray, added: np.ndarray, flow: float) -> None:
    """Let a `flow` of the water in `added` run into `stream`."""
    if flow > 0.0:
        stream[Q] += flow
        blend(stream, added, flow / stream[Q])


@inline
def separate(
    feed: np.ndarray,
    flow: float,
    water: float,
    solids: float,
    underflow: np.ndarray,
    overflow: np.ndarray,
) -> None:
    """Divide a `flow` of `feed`. The underflow takes these shares of the `water` and `solids`."""
    branch(feed, water * flow, underflow)
    branch(feed, (1.0 - water) * flow, overflow)
    thickening, thinning = solids / water, (1.0 - solids) / max(1.0 - water, 1e-12)
    for c in PARTICULATES:
        underflow[c] *= thickening
        overflow[c] *= thinning
