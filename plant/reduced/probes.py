"""Sensors as they are, and how their readings correct the state. This too is plain arithmetic.

A delay is four equal lags in series, so that the model stays a differential equation. The
estimator's gains are fixed numbers: it inverts no matrix, and so it runs in lanes.
"""

from typing import Any

from plant.jit import inline
from plant.reduced import indexing as at
from plant.reduced.wiring import Wiring
from plant.symbols import fmax, fmin, sqrt

GAIN_DAYS = 15 / 1440  # gains are stated for readings this far apart, and shrink for closer ones
_WIDENING = 2.0  # of the limit on an innovation, by the last one's size


@inline
def _entry(theta: Any, wiring: Wiring, j: int, which: int) -> Any:
    return theta[wiring.sensor_entry + at.N_SENSOR_ENTRIES * j + which]


@inline
def _true(x: Any, wiring: Wiring, j: int) -> Any:
    return x[wiring.places[j, 0], wiring.places[j, 1]]


@inline
def reading(x: Any, theta: Any, wiring: Wiring, j: int) -> Any:
    """What sensor j would show, if its range had no end."""
    row = wiring.sensor_row + 2 * j
    seen = x[row, at.LAG] if wiring.lagged[j] else _true(x, wiring, j)
    return seen + _entry(theta, wiring, j, at.OFFSET) + x[row + 1, at.BIAS]


@inline
def stage_time(theta: Any, wiring: Wiring, j: int, stage: int) -> Any:
    if stage == at.LAG:
        return _entry(theta, wiring, j, at.LAG_TIME)
    return _entry(theta, wiring, j, at.DELAY_TIME) * (1.0 / at.N_DELAYS)


@inline
def bias_slope(x: Any, theta: Any, wiring: Wiring, j: int) -> Any:
    return 0.0 - _entry(theta, wiring, j, at.FADING) * x[wiring.sensor_row + 2 * j + 1, at.BIAS]


@inline
def remember(x: Any, wiring: Wiring) -> None:
    """Before a step: keep what the lagged sensors' stages start from."""
    for j in range(len(wiring.lagged)):
        if wiring.lagged[j]:
            x[wiring.sensor_row + 2 * j, at.BEFORE] = _true(x, wiring, j)


@inline
def _weights(ratio: Any) -> tuple[Any, Any]:
    """For a lag of `ratio` steps behind a ramp: what is left of its distance, and of the rise.

    They stand for exp(−1/ratio) and ratio · (1 − that), to second order, and vanish with the lag.
    """
    share = ratio / (ratio * ratio + ratio + 0.5)
    return ratio * share, (ratio + 0.5) * share


@inline
def follow(x: Any, theta: Any, wiring: Wiring, h: Any) -> None:
    """After a step of `h`: bring the stages up to date."""
    for j in range(len(wiring.lagged)):
        if wiring.lagged[j]:
            row = wiring.sensor_row + 2 * j
            before, after = x[row, at.BEFORE], _true(x, wiring, j)
            left, behind = _weights(stage_time(theta, wiring, j, 0) * (1.0 / h))
            for stage in range(at.LAG + 1):
                if stage == at.LAG:
                    left, behind = _weights(stage_time(theta, wiring, j, stage) * (1.0 / h))
                old = x[row, stage]
                x[row, stage] = after + left * (old - before) - behind * (after - before)
                before, after = old, x[row, stage]


@inline
def wait(x: Any, theta: Any, wiring: Wiring, days: Any) -> None:
    """Let the sensors' memories age by the time between two rows."""
    for j in range(len(wiring.lagged)):
        row = wiring.sensor_row + 2 * j + 1
        x[row, at.AGE] = x[row, at.AGE] + days
        x[row, at.BIAS] = x[row, at.BIAS] / (1.0 + days * _entry(theta, wiring, j, at.FADING))


@inline
def censored(error: Any, at_most: Any, at_least: Any) -> Any:
    """Measured less modelled. Beyond a reading at its limit (a flag of 1), there is no error."""
    return error - at_least * fmin(error, 0.0) - at_most * fmax(error, 0.0)


@inline
def correct(
    x: Any, theta: Any, wiring: Wiring, j: int, measured: Any, at_most: Any, at_least: Any
) -> None:
    """Move the state by sensor j's innovation.

    That is limited, so a spike does little. The limit widens with the last innovation, so a real
    change is followed within a few readings.
    """
    memory, scale = wiring.sensor_row + 2 * j + 1, wiring.scales[j]
    error = censored(measured - reading(x, theta, wiring, j), at_most, at_least) * (1.0 / scale)
    last = _WIDENING * x[memory, at.SURPRISE]
    reach = _entry(theta, wiring, j, at.REACH)
    limited = error / sqrt(1.0 + error * error / (reach * reach + last * last))
    days = x[memory, at.AGE]
    x[memory, at.SURPRISE], x[memory, at.AGE] = limited, 0.0
    shift(x, theta, wiring, j, limited, days)


@inline
def shift(x: Any, theta: Any, wiring: Wiring, j: int, limited: Any, days: Any) -> None:
    """Move the state by an innovation of sensor j, in spreads, that stands for so many days."""
    scale, move = wiring.scales[j], limited * fmin(days * (1.0 / GAIN_DAYS), 1.0)
    # A substance that has run out says little of the loads: its error is the sensor's own, and
    # would wind the factors up without end.
    level = fmax(_true(x, wiring, j) + (0.5 * scale) * limited, 0.0)
    scarce = _entry(theta, wiring, j, at.SCARCE)
    relative = move * (level * level) / (level * level + scarce * scarce)
    for link in range(wiring.first_link[j], wiring.first_link[j + 1]):
        row, column = wiring.links[link, 0], wiring.links[link, 1]
        change = x[row, column] * relative if wiring.links[link, 2] else scale * move
        moved = x[row, column] + theta[wiring.gain_entry + link] * change
        x[row, column] = fmin(fmax(moved, wiring.bounds[link, 0]), wiring.bounds[link, 1])
