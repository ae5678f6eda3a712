"""The town's week: the dry-weather swing of the flow, and the shapes that loads' patterns mix.

A `clock` is local time in days since a Monday's midnight.
"""

import functools
from collections.abc import Sequence

import numpy as np

SLOTS = 48  # a day, in a flow pattern
POINTS = 7 * 96  # a week, between which a calendar is interpolated
WEEK = np.arange(POINTS + 1) * 7 / POINTS
_HARMONICS = (1, 2, 3)
SHAPES = ("flow", "weekend", *(f"{f}{n}" for n in _HARMONICS for f in ("cos", "sin")))

_DAY_BEGINS = 4 / 24  # habits change over in the small hours, when flow is lowest
_FEWEST_DAYS = 2  # of a kind, behind a slot
_LOWEST = 0.2  # times the mean; below that, a pump has stopped


def _is_weekend(clock: np.ndarray) -> np.ndarray:
    return (clock - _DAY_BEGINS + 1e-9) % 7 >= 5


def _swing(pattern: Sequence[float]) -> np.ndarray:
    middles = (np.arange(SLOTS) + 0.5) / SLOTS
    weekday, weekend = (
        np.interp(WEEK, middles, day, period=1) for day in np.reshape(pattern, (2, SLOTS))
    )
    return np.where(_is_weekend(WEEK), weekend, weekday)


def flow_pattern(clock: np.ndarray, Q_in: np.ndarray) -> tuple[float, ...]:
    """The median flow of each slot, which rain hardly moves, over the mean of those."""
    known = ~np.isnan(Q_in)
    clock, Q_in = clock[known], Q_in[known]
    slot = np.floor(clock * SLOTS + 1e-6).astype(int) % SLOTS

    def medians(rows: np.ndarray) -> np.ndarray:
        seen = np.unique(slot[rows])
        found = [np.median(Q_in[rows & (slot == one)]) for one in seen]
        return np.interp(np.arange(SLOTS), seen, found, period=SLOTS)

    days = []
    for kind in (~_is_weekend(clock), _is_weekend(clock)):
        enough = len(np.unique(np.floor(clock[kind] - _DAY_BEGINS + 1e-9))) >= _FEWEST_DAYS
        whole = len(np.unique(slot[kind])) == len(np.unique(slot))
        days.append(medians(kind if enough and whole else np.ones_like(kind)))
    pattern = np.concatenate(days)
    pattern = np.maximum(pattern, _LOWEST * pattern.mean() + 1e-9)
    return tuple((pattern / _swing(pattern)[:-1].mean()).round(4).tolist())


@functools.lru_cache(maxsize=8)
def _week(pattern: tuple[float, ...]) -> np.ndarray:
    swing = _swing(pattern)
    waves = [f(2 * np.pi * n * WEEK) for n in _HARMONICS for f in (np.cos, np.sin)]
    shapes = np.array([swing, _is_weekend(WEEK), *waves])
    # No shape changes the flow-weighted mean, so the stated mean of the influent holds.
    shapes -= np.average(shapes[:, :-1], axis=1, weights=swing[:-1])[:, None]
    return np.vstack([swing, shapes]).T.copy()


def calendar(pattern: Sequence[float], clock: np.ndarray) -> np.ndarray:
    """For each time, the flow's swing and then the `SHAPES`. Without a pattern, only ones."""
    if not pattern:
        return np.ones((len(clock), 1))
    table, place = _week(tuple(pattern)), clock % 7 * (POINTS / 7)
    row = np.minimum(place.astype(int), POINTS - 1)
    return table[row] + (place - row)[:, None] * (table[row + 1] - table[row])
