"""The project's own influent: BSM1's means and events on daily cycles of our own shape."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from plant.errors import InputError
from plant.influent.record import (
    COMPONENTS,
    MEAN_FLOW,
    MEANS,
    SAMPLES_PER_DAY,
    Influent,
    constant_influent,
    grid,
    with_events_moved,
)

Weather = Literal["dry", "rain", "storm", "constant"]

_LOWEST_FLOW, _HIGHEST_FLOW, _SEWER_CAPACITY = 10000.0, 32180.0, 60000.0
_WEEKEND = 0.83  # flow on days 5 and 6 of each week, over a weekday's
_RAIN_FLOW, _RAIN_DAYS = 20000.0, (8.4, 10.4)
# Each storm's start (d), peak added flow (m³/d), and days at the peak and in recession.
_STORMS = ((8.8, 42000.0, 0.05, 0.03), (10.9, 44000.0, 0.15, 0.22))
# What the first storm flushes from the sewer, in days of each component's mean load.
_FLUSH = {"X_I": 1.2, "X_S": 0.32, "X_BH": 0.5, "X_ND": 0.5}
_DAY_TO_DAY = 0.04  # standard deviation of a seeded record's daily flow and strength

# Daily shapes as {hour: level}: a night trough, a late-morning peak and an evening shoulder.
_FLOW = {0: 0.50, 3: 0.14, 6: 0.08, 8.5: 0.14, 11: 1.0, 14: 0.58, 17: 0.46, 21: 0.54}
_SOLUBLES = {0: 1.1, 2: 1.1, 5: 0.68, 8: 0.68, 10.7: 1.6, 13.5: 0.95, 18: 0.92, 22: 1.15}
_SOLIDS = {0: 1.1, 3: 0.85, 6: 0.57, 9: 0.57, 12: 1.3, 16: 1.12, 20: 1.05}


def _daily(shape: dict, time: np.ndarray) -> np.ndarray:
    hours = np.concatenate([np.array(list(shape)) + shift for shift in (-24, 0, 24)])
    from scipy.interpolate import PchipInterpolator  # slow to import

    return PchipInterpolator(hours, list(shape.values()) * 3)(24 * (time % 1))


def _ramp(time: np.ndarray, start: float, length: float) -> np.ndarray:
    return np.clip((time - start) / length, 0.0, 1.0)


def _dry_week() -> Influent:
    time = grid(7)
    weekend = _ramp(time, 5.1, 0.2) * (1 - _ramp(time, 6.8, 0.2))
    pattern = (0.55 + _daily(_FLOW, time)) * (1 - (1 - _WEEKEND) * weekend)
    level = (pattern - pattern.min()) / np.ptp(pattern)
    # One exponent meets the mean while the extremes stay put.
    exponents = np.linspace(2.0, 0.5, 301)
    means = [(level[:-1] ** exponent).mean() for exponent in exponents]
    reach = _HIGHEST_FLOW - _LOWEST_FLOW
    exponent = np.interp((MEAN_FLOW - _LOWEST_FLOW) / reach, means, exponents)
    flow = _LOWEST_FLOW + reach * level**exponent

    columns = []
    for name in COMPONENTS:
        if name in ("S_I", "S_ALK"):
            shape = np.ones_like(time)
        else:
            shape = _daily(_SOLIDS if name.startswith("X") else _SOLUBLES, time)
        columns.append(MEANS[name] * shape / np.average(shape[:-1], weights=flow[:-1]))
    return Influent("synthetic dry", time, flow, np.column_stack(columns))


def _fortnight(weather: Weather) -> Influent:
    dry = _dry_week().repeated(14)
    time, loads = dry.time, dry.concentrations * dry.flow[:, None]
    water = np.zeros_like(time)
    if weather == "rain":
        water = _RAIN_FLOW * (_ramp(time, _RAIN_DAYS[0], 0.02) - _ramp(time, _RAIN_DAYS[1], 0.02))
    if weather == "storm":
        for start, peak, plateau, recession in _STORMS:
            falling = np.clip(time - start - 0.03 - plateau, 0.0, None) / recession
            water += peak * _ramp(time, start, 0.03) * np.exp(-(falling**1.5))
        water = np.minimum(water, _SEWER_CAPACITY - dry.flow)
        pulse = np.exp(-0.5 * ((time - _STORMS[0][0] - 0.045) / 0.018) ** 2)
        pulse *= SAMPLES_PER_DAY / pulse.sum()
        for name, days in _FLUSH.items():
            loads[:, COMPONENTS.index(name)] += days * MEAN_FLOW * MEANS[name] * pulse
    loads[:, COMPONENTS.index("S_ALK")] += MEANS["S_ALK"] * water  # as in BSM1, it is not diluted
    flow = dry.flow + water
    return Influent(f"synthetic {weather}", time, flow, loads / flow[:, None])


def synthetic_influent(
    weather: Weather = "dry", days: float = 14.0, seed: int | None = None
) -> Influent:
    """A synthetic record of any length.

    Without a seed it repeats BSM1's fortnight of that weather. With one, each fortnight's events
    are moved and rescaled, and flow and strength vary from day to day.
    """
    if weather not in get_args(Weather):
        raise InputError(f'Weather "{weather}" is none of {", ".join(get_args(Weather))}.')
    if weather == "constant":
        return constant_influent(days)
    if seed is None:
        return _fortnight(weather).repeated(days)
    events, variation = np.random.default_rng(seed).spawn(2)
    record = with_events_moved(_fortnight("dry"), _fortnight(weather), days, events)
    knots = np.arange(np.ceil(record.days) + 1)
    draws = np.exp(_DAY_TO_DAY * variation.standard_normal((len(knots), 2)))
    flow, strength = (np.interp(record.time, knots, column) for column in draws.T)
    return replace(
        record,
        name=f"{record.name}, varied by seed {seed}",
        flow=record.flow * flow,
        concentrations=record.concentrations * strength[:, None],
    )
