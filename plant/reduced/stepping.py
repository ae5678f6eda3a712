"""The kernel that carries a block of candidates through a record, one candidate a lane."""

import math
from typing import Any

import numpy as np

from plant import lanes
from plant.jit import inline, kernel
from plant.reduced import drift, method, probes
from plant.reduced.equations import Network
from plant.reduced.indexing import FLOW, N_STATES
from plant.reduced.wiring import Wiring

# A segment visits the rows from FIRST to before STOP. From row KEPT on, its readings go to every
# STRIDE-th slot from SLOT. A FREE segment only runs on, and a TRACKED one is corrected at each row,
# after its readings are taken. A segment AHEAD runs on a copy of the state, which it leaves alone.
FIRST, STOP, KEPT, SLOT, STRIDE, KIND = range(6)
FREE, TRACKED, AHEAD = range(3)


@inline
def _interpolate(u: Any, begin: Any, end: Any, share: float) -> None:
    own = u.dtype.type(share)  # in float32 too, to spare the conversions
    for j in range(len(u)):
        u[j] = begin[j] + own * (end[j] - begin[j])


@inline
def _cross(
    x: Any, row: int, record: Any, theta: Any, net: Network, wiring: Wiring, u: Any, work: Any
) -> None:
    """From the row before to this one."""
    time, begin, end, steps, calendar = record
    days, share = time[row] - time[row - 1], 1.0 / steps[row - 1]
    first, last = begin[row - 1], end[row - 1]
    before = drift.patterns(calendar[row - 1], theta, wiring)
    after = drift.patterns(calendar[row], theta, wiring)
    for step in range(steps[row - 1]):
        _interpolate(u[0], first, last, step * share)
        _interpolate(u[1], first, last, (step + method.GAMMA) * share)
        middle = (step + 0.5) * share
        pattern = (
            before[0] + middle * (after[0] - before[0]),
            before[1] + middle * (after[1] - before[1]),
            before[2] + middle * (after[2] - before[2]),
        )
        flow = first[FLOW] + middle * (last[FLOW] - first[FLOW])
        method.step(x, u[0], u[1], flow, pattern, theta, net, wiring, days * share, work)
    if len(wiring.links):
        probes.wait(x, theta, wiring, days)


@inline
def _at_limits(value: float, wiring: Wiring, j: int) -> tuple[float, float]:
    return 1.0 * (value <= wiring.limits[j, 0]), 1.0 * (value >= wiring.limits[j, 1])


@kernel
def advance(
    states: np.ndarray,
    parameters: np.ndarray,
    net: Network,
    wiring: Wiring,
    record: tuple[np.ndarray, ...],
    segments: np.ndarray,
    observed: np.ndarray,
    habits: tuple[np.ndarray, ...],
    target: tuple[np.ndarray, np.ndarray, np.ndarray, float],
    cost: np.ndarray,
    readings: np.ndarray,
    watched: np.ndarray,
    trace: np.ndarray,
    u: np.ndarray,
    workspace: np.ndarray,
    factors: np.ndarray,
) -> None:
    """Take the first of `states` along the `segments`, adding to `cost` and filling `readings`.

    `observed` corrects it, by rows. The target's `measured` and `readings` go by slots, and may
    have none: then nothing is scored, or nothing is kept. `trace` gets the first lane's corrected
    state at the `watched` places, by rows. `habits` are those of `block.Habits`, and then each
    lane's share of them; they too may have no rows.
    """
    both, theta, stages = lanes.of(states), lanes.of(parameters), lanes.of(workspace)
    work = (stages[0], stages[1], stages[2], lanes.of(factors))
    total, kept = lanes.of(cost), lanes.of(readings)
    measured, scale, weights, softness = target
    times_of_day, table, learnt, strength, shares = habits
    share = lanes.of(shares)
    for segment in range(len(segments)):
        x = both[1 if segments[segment, KIND] == AHEAD else 0]
        if segments[segment, KIND] == AHEAD:
            for k in range(len(x)):
                for s in range(N_STATES):
                    x[k, s] = both[0, k, s]
        for row in range(segments[segment, FIRST], segments[segment, STOP]):
            if row:
                _cross(x, row, record, theta, net, wiring, u, work)
            if row and len(times_of_day) and segments[segment, KIND] == AHEAD:
                origin, days = (
                    max(segments[segment, FIRST] - 1, 0),
                    record[0][row] - record[0][row - 1],
                )
                for j in range(len(wiring.places)):
                    usual = strength[origin, j] * table[times_of_day[row], j]
                    probes.shift(x, theta, wiring, j, share[0] * usual, days)
            slot = segments[segment, SLOT] + segments[segment, STRIDE] * (
                row - segments[segment, KEPT]
            )
            for j in range(len(wiring.places) if row >= segments[segment, KEPT] else 0):
                reading = probes.reading(x, theta, wiring, j)
                if len(kept):
                    kept[slot, j] = reading
                if len(measured) and not math.isnan(measured[slot, j]):
                    at_most, at_least = _at_limits(measured[slot, j], wiring, j)
                    error = probes.censored(measured[slot, j] - reading, at_most, at_least)
                    square = error * error * (1.0 / scale[j] ** 2)
                    loss = 2.0 * square / (1.0 + lanes.sqrt(1.0 + softness * square))
                    total[0] += weights[slot, j] * loss
            if segments[segment, KIND] == TRACKED:
                for j in range(len(wiring.places)):
                    if not math.isnan(observed[row, j]):
                        at_most, at_least = _at_limits(observed[row, j], wiring, j)
                        probes.correct(x, theta, wiring, j, observed[row, j], at_most, at_least)
                    if len(learnt):
                        table[times_of_day[row], j] = learnt[row, j]
                for index in range(len(watched)):
                    trace[row, index] = states[0, watched[index, 0], watched[index, 1], 0]
