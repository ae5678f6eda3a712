"""The kernel that integrates BSM2, a tick at a time.

The activated-sludge line takes BSM1's step, between the primary effluent at the tick's two ends.
Temperatures and the sludge line move over hours and weeks, so they follow once a tick, and the
water that the sludge line returns reaches the primary clarifier one tick later.
"""

import numpy as np

from plant import lanes
from plant.bsm1 import indexing as line
from plant.bsm1 import workspace
from plant.bsm1.loops import Wiring
from plant.bsm1.stepping import apply, stable_steps, take_tick
from plant.bsm1.streams import TOP, draw
from plant.bsm1.workspace import Workspace
from plant.bsm2 import indexing as at
from plant.bsm2 import primary
from plant.bsm2.control import oxygen_loop
from plant.bsm2.heat import N_ROWS, at_temperature, mix_heat, set_rates
from plant.bsm2.indexing import Q, T
from plant.bsm2.layout import VOLUMES
from plant.bsm2.mixing import join
from plant.bsm2.sludge import treat_sludge
from plant.jit import inline, kernel, shared
from plant.kinetics import ASM1

_PER_VOLUME = tuple(1.0 / volume for volume in VOLUMES)
_NOISE = at.WIDTH  # the oxygen sensor's column in `outside`
_START, _END, _SCRATCH = range(3)  # the rows of `spare`


def allocate() -> tuple[np.ndarray, ...]:
    """The kernel's last three arguments."""
    return *workspace.allocate(N_ROWS), np.zeros((_SCRATCH + 1, at.N_STATES))


@shared
def discharge(x: np.ndarray, u: np.ndarray) -> None:
    """Fill in the plant's effluent: the settler's overflow and the bypass."""
    effluent, bypass = x[at.EFFLUENT :], x[at.BYPASS :]
    draw(x, TOP, effluent)
    effluent[Q], effluent[T] = x[at.PRIMARY_EFFLUENT + Q] - u[line.Q_W], x[at.LAYER_T + TOP]
    for k in range(line.N_TANKS):
        effluent[Q] += u[line.Q_EC + k]
    join(effluent, bypass, bypass[Q])


@inline
def _feed_line(x: np.ndarray, noise: float, end: np.ndarray) -> None:
    """Fill one `end` of the line's tick, as a row of BSM1's `outside`."""
    primary.clarify(x)
    for c in range(Q + 1):
        end[c] = x[at.PRIMARY_EFFLUENT + c]
    end[Q + 1] = noise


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
    spare: np.ndarray,
) -> bool:
    """As BSM1's kernel, but a row of `outside` has the temperature between flow and noise."""
    work = Workspace(numbers, lanes.of(storage), line.VECTOR, None, _PER_VOLUME, at_temperature)
    ticks = (len(outside) - 1) // len(commands)
    for sample in range(len(commands)):
        command, u, first = commands[sample], applied[sample], sample * ticks
        for j in range(len(command)):
            u[j] = command[j]
        apply(x, u, oxygen_loop, wiring, (outside[first, _NOISE], 0.0), work)
        for row in range(first, first + ticks):
            primary.admit(x, outside[row])
            _feed_line(x, outside[row, _NOISE], spare[_START])
            primary.fill(x, outside[row + 1], tick)
            _feed_line(x, outside[row + 1, _NOISE], spare[_END])
            set_rates(x, p, numbers)
            steps = stable_steps(work, x, p, spare[_START, Q], u, tick)
            if not steps:
                return False
            take_tick(x, p, oxygen_loop, wiring, command, spare, tick, steps, work)
            mix_heat(x, spare[_SCRATCH], u, tick)
            treat_sludge(x, u, tick, spare[_SCRATCH])
            discharge(x, u)
            for j in range(len(watched)):
                seen[row, j] = x[watched[j]]
        for i in range(at.N_LOGGED):
            states[sample, i] = x[i]
    return True
