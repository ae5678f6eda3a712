"""The kernel that integrates plant and instruments as one system, a tick at a time.

A tick is a minute, or a sample if that is shorter.

Stepping unit by unit would be of first order: 1.3 % off in effluent ammonium. The step here is the
second-order, strong-stability-preserving Runge–Kutta method of s stages: s Euler steps of
1 / (s - 1) ticks, averaged with the start. Oxygen in the anoxic tanks limits any explicit step,
and this one needs under half the stages of the classical method to stay stable.
"""

import math
from typing import Any

import numpy as np

from plant import lanes
from plant.bsm1.equations import balances, stiffness
from plant.bsm1.indexing import HANDLES, N_COMPONENTS, N_PLANT, N_STATES, SETPOINTS, VECTOR
from plant.bsm1.loops import Noise, Strategy, Wiring, default_loops, instruments
from plant.bsm1.workspace import HANDLE, OUTSIDE, PER_VOLUME, SLOPE, STATE, Workspace, isothermal
from plant.jit import inline, kernel
from plant.kinetics import ASM1

_STABLE = 1.9  # an Euler step times the fastest rate; the limit is 2
_FEWEST_STEPS, _MOST_STEPS = 4, 10_000  # a tick; four resolve the oxygen sensor's lags of 15 s
_OUTSIDE, _HANDLES = N_COMPONENTS + 3, len(HANDLES) + len(SETPOINTS)


@inline
def apply(
    x: np.ndarray, u: np.ndarray, strategy: Strategy, wiring: Wiring, noise: Noise, work: Workspace
) -> None:
    """Turn the commands in `u` into the handles as they are logged: before the blowers' lag."""
    unlagged = Wiring(wiring.loops, wiring.real_sensors, False)
    instruments(x, work.numbers[SLOPE], u, strategy, unlagged, noise)


@inline
def stable_steps(
    work: Workspace, x: np.ndarray, p: ASM1, Q_in: float, u: np.ndarray, tick: float
) -> int:
    """How many Euler steps the next tick needs, or 0 if the plant has broken down."""
    needed = stiffness(work, x, p, Q_in, u) * tick
    if not needed < _STABLE * _MOST_STEPS:
        return 0
    return max(math.ceil(needed / _STABLE), _FEWEST_STEPS)


@inline
def take_tick(
    x: np.ndarray,
    p: ASM1,
    strategy: Strategy,
    wiring: Wiring,
    command: np.ndarray,
    ends: Any,
    tick: float,
    steps: int,
    work: Workspace,
) -> None:
    """Advance `x` over the tick whose `ends` are given, in `steps` + 1 stages."""
    stage, slope = work.numbers[STATE], work.numbers[SLOPE]
    outside, u = work.numbers[OUTSIDE], work.numbers[HANDLE]
    share = 1.0 / steps
    moving = N_STATES if wiring.loops or wiring.actuator else N_PLANT
    for i in range(moving):
        stage[i] = x[i]
    for node in range(steps + 1):
        for j in range(_OUTSIDE):
            outside[j] = ends[0, j] + node * share * (ends[1, j] - ends[0, j])
        for j in range(_HANDLES):
            u[j] = command[j]
        noise = (outside[N_COMPONENTS + 1], outside[N_COMPONENTS + 2])
        instruments(stage, slope, u, strategy, wiring, noise)
        balances(work, p)
        for j in range((moving + VECTOR - 1) // VECTOR):
            work.vectors[STATE, j] += share * tick * work.vectors[SLOPE, j]
    weight = steps / (steps + 1)
    for i in range(moving):
        x[i] += weight * (stage[i] - x[i])


@kernel
def advance(
    x: np.ndarray,
    p: ASM1,
    wiring: Wiring,
    tick: float,
    commands: np.ndarray,
    outside: np.ndarray,
    watched: np.ndarray,
    states: np.ndarray,
    applied: np.ndarray,
    seen: np.ndarray,
    storage: np.ndarray,
    numbers: np.ndarray,
) -> bool:
    """Run one sample for each row of `commands`, and say whether all went well.

    `outside` has a row for each tick's start and one for the end: the influent's components,
    its flow, and the two loops' sensor noise. `states` receives each sample's end, `applied` the
    handles at its start, and `seen` the `watched` states at each tick's end. `numbers` is
    the workspace's `storage` with its last two axes joined.
    """
    work = Workspace(numbers, lanes.of(storage), VECTOR, None, PER_VOLUME, isothermal)
    ticks = (len(outside) - 1) // len(commands)
    for sample in range(len(commands)):
        command, first = commands[sample], sample * ticks
        for j in range(len(command)):
            applied[sample, j] = command[j]
        noise = (outside[first, N_COMPONENTS + 1], outside[first, N_COMPONENTS + 2])
        apply(x, applied[sample], default_loops, wiring, noise, work)
        for row in range(first, first + ticks):
            steps = stable_steps(work, x, p, outside[row, N_COMPONENTS], applied[sample], tick)
            if not steps:
                return False
            take_tick(x, p, default_loops, wiring, command, outside[row:], tick, steps, work)
            for j in range(len(watched)):
                seen[row, j] = x[watched[j]]
        for i in range(N_STATES):
            states[sample, i] = x[i]
    return True
