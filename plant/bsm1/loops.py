"""BSM1's default PI loops with their sensors, and the aeration actuator, as further states."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plant.bsm1 import indexing as at
from plant.jit import inline
from plant.sensors import ACTUATOR, NITROGEN_SENSOR, OXYGEN_SENSOR, RESPONSES

MINUTE = 1 / 1440


Noise = tuple[float, float]  # of the oxygen and the nitrate sensor, as shares of their ranges
Strategy = Callable[[np.ndarray, np.ndarray, np.ndarray, bool, Noise], None]


class Wiring(NamedTuple):
    """Which instruments are in use."""

    loops: bool
    real_sensors: bool
    actuator: bool


class Loop(NamedTuple):
    """A PI loop, and its places in the state and the handles."""

    gain: float
    integral_time: float  # d
    tracking_time: float  # d; of the back-calculation that stops wind-up
    offset: float
    limit: float
    measured: int
    sensor: int  # first of the sensor's lags
    lags: int
    tau: float  # d
    sensor_range: float
    integral: int
    setpoint: int
    handle: int


OXYGEN_LOOP = Loop(
    *(25.0, 0.002, 0.001, 144.0, 360.0),
    measured=at.TANK_STATES["S_O_5"],
    sensor=at.OXYGEN_LAGS,
    lags=RESPONSES[OXYGEN_SENSOR.kind].lags,
    tau=RESPONSES[OXYGEN_SENSOR.kind].tau * MINUTE,
    sensor_range=OXYGEN_SENSOR.high,
    integral=at.OXYGEN_INTEGRAL,
    setpoint=at.OXYGEN_SETPOINT,
    handle=at.KLA + at.N_TANKS - 1,
)
_NITRATE_LOOP = Loop(
    *(10000.0, 0.025, 0.015, 18500.0, 92230.0),
    measured=at.TANK_STATES["S_NO_2"],
    sensor=at.NITRATE_LAGS,
    lags=RESPONSES[NITROGEN_SENSOR.kind].lags,
    tau=RESPONSES[NITROGEN_SENSOR.kind].tau * MINUTE,
    sensor_range=NITROGEN_SENSOR.high,
    integral=at.NITRATE_INTEGRAL,
    setpoint=at.NITRATE_SETPOINT,
    handle=at.Q_A,
)
_BLOWER_LAGS, _BLOWER_TAU = ACTUATOR.lags, ACTUATOR.tau * MINUTE


@inline
def _lag(x: np.ndarray, dx: np.ndarray, first: int, count: int, tau: float, value: float) -> float:
    """Pass `value` through a chain of equal lags, and return what leaves it."""
    for j in range(first, first + count):
        dx[j] = (value - x[j]) * (1.0 / tau)
        value = x[j]
    return value


@inline
def close_loop(
    x: np.ndarray, dx: np.ndarray, u: np.ndarray, loop: Loop, real: bool, noise: float
) -> None:
    reading = x[loop.measured]
    lagged = _lag(x, dx, loop.sensor, loop.lags, loop.tau, reading)
    if real:
        reading = min(max(lagged + noise * loop.sensor_range, 0.0), loop.sensor_range)
    action = loop.gain * (u[loop.setpoint] - reading)
    wanted = loop.offset + action + x[loop.integral]
    u[loop.handle] = min(max(wanted, 0.0), loop.limit)
    windup = (u[loop.handle] - wanted) * (1.0 / loop.tracking_time)
    dx[loop.integral] = action * (1.0 / loop.integral_time) + windup


@inline
def default_loops(x: np.ndarray, dx: np.ndarray, u: np.ndarray, real: bool, noise: Noise) -> None:
    close_loop(x, dx, u, OXYGEN_LOOP, real, noise[0])
    close_loop(x, dx, u, _NITRATE_LOOP, real, noise[1])


@inline
def instruments(
    x: np.ndarray, dx: np.ndarray, u: np.ndarray, strategy: Strategy, wiring: Wiring, noise: Noise
) -> None:
    """Turn the commands in `u` into what reaches the plant, and fill the instruments' `dx`."""
    if wiring.loops:
        strategy(x, dx, u, wiring.real_sensors, noise)
    if wiring.actuator:
        for k in range(at.N_TANKS):
            first = at.BLOWERS + k * _BLOWER_LAGS
            u[at.KLA + k] = _lag(x, dx, first, _BLOWER_LAGS, _BLOWER_TAU, u[at.KLA + k])
