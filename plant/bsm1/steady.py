"""The full plant's steady state at constant influent, with ideal sensors and actuators."""

import functools
from collections.abc import Callable

import numpy as np

from plant.bsm1 import indexing as at
from plant.bsm1 import stepping, workspace
from plant.bsm1.loops import MINUTE, Wiring
from plant.errors import ComputationError
from plant.influent.record import MEAN_FLOW, MEANS
from plant.kinetics import ASM1

_MOST_DAYS = 2000
_LEAP_DAYS, _FITTED_DAYS = 8, 6  # the first days after a leap hold its fast transients
_LAST_LEAP = 200  # a plant that has not settled by then is left to settle alone
_TOLERANCE = 2e-7  # relative change in a day
_GUESS = MEANS | {"S_S": 1.0, "X_I": 1150.0, "X_S": 60.0, "X_BH": 2550.0, "X_BA": 150.0}
_GUESS |= {"X_P": 450.0, "S_O": 1.0, "S_NO": 5.0, "S_NH": 5.0, "S_ND": 1.0, "X_ND": 4.0}


def first_guess() -> np.ndarray:
    tank = np.array(list(_GUESS.values()))
    x = np.zeros(at.N_STATES)
    x[: at.SETTLER_TSS].reshape(-1, at.ROW)[:, : at.N_TANKS] = tank[:, None]
    x[at.SETTLER_TSS :][: at.N_LAYERS] = [12, 18, 30, 70, *[350] * 5, 6400]
    solubles = x[at.SETTLER_SOLUBLES : at.N_PLANT].reshape(-1, at.ROW)
    solubles[:, : len(at.SOLUBLES)] = tank[list(at.SOLUBLES)]
    return x


def _leap(days: np.ndarray) -> np.ndarray:
    """Where a run of daily states is heading, by reduced rank extrapolation.

    No state is moved by more than half, so the leap can neither wash out nor revive an organism.
    """
    last = days[-1]
    changes = np.diff(days, axis=0)
    scaled = changes / (np.abs(last) + 1e-3)
    weights = np.linalg.lstsq((scaled[:-1] - scaled[-1]).T, -scaled[-1], rcond=1e-8)[0]
    leap = weights @ (days[1:-1] - last)
    return last + np.clip(leap, -np.abs(last) / 2, np.abs(last) / 2)


def settle(name: str, x: np.ndarray, judged: np.ndarray, run_a_day: Callable[[], bool]) -> None:
    """Simulate until the `judged` entries of `x` stop moving, with leaps over the slow approach.

    There the settler's lower layers sit exactly on the kink of its flux rule, where Newton's method
    cannot be trusted.
    """
    history = []
    for day in range(1, _MOST_DAYS):
        before = x[judged]
        if not run_a_day():
            break
        if np.allclose(x[judged], before, rtol=_TOLERANCE, atol=1e-9):
            return
        history.append(x.copy())
        if day % _LEAP_DAYS == 0 and day <= _LAST_LEAP:
            x[:] = _leap(np.array(history[-_FITTED_DAYS:]))
    raise ComputationError(
        f"{name} reaches no steady state with these ASM1 parameters. "
        "Try values nearer the defaults."
    )


@functools.lru_cache(maxsize=32)
def steady_state(
    p: ASM1, loops: bool, handles: tuple[tuple[str, float], ...] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """The state and all handles, both read-only, with these `handles` changed from the usual."""
    x = first_guess()
    commands = np.array([[*(at.HANDLES | at.SETPOINTS | dict(handles)).values()]])
    outside = np.tile([*MEANS.values(), MEAN_FLOW, 0.0, 0.0], (1440 + 1, 1))
    states, applied = np.empty((1, at.N_STATES)), np.empty_like(commands)
    watched, seen = np.empty(0, dtype=np.int64), np.empty((1440, 0))
    wiring, work = Wiring(loops, False, False), workspace.allocate()
    arrays = commands, outside, watched, states, applied, seen, *work
    settle(
        "BSM1", x, np.arange(at.N_PLANT), lambda: stepping.advance(x, p, wiring, MINUTE, *arrays)
    )
    x[at.BLOWERS :] = np.repeat(applied[0, : at.N_TANKS], 2)
    x.flags.writeable = applied.flags.writeable = False
    return x, applied[0]
