"""Faults that show only over a whole record: a sensor that clips, sticks, or is wrong for days."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ident.data.dataset import runs_of

_BAND, _FLANK = 0.005, 0.1  # shares of the values' span: at the limit, and just short of it
_PILED = 8.0  # times the flank's density; the crests of a sine reach 5
_FEWEST_AT_LIMIT, _SHORTEST_STAY = 6, 3  # samples

_STRAY, _STIRRED = 4.0, 2.0  # spreads from the usual level: this sensor, and any other signal
_SHORTEST_FAULT = 1.5  # days
_FEWEST_DAYS = 7
_LEAST_SPREAD = 0.1  # g/m³, and share of the level

_STILL, _LIVELY = 0.02, 0.5  # shares of the usual range within a day
_NEAR_ZERO = 0.3  # g/m³; a substance that is used up lies still by nature


def sensor_noise(values: np.ndarray) -> float:
    """A standard deviation, from the median size of the second differences."""
    bends = np.abs(np.diff(values, 2))
    bends = bends[np.isfinite(bends)]
    return float(np.median(bends) / (0.6745 * np.sqrt(6))) if len(bends) else 0.0


def _stays(at_limit: np.ndarray) -> bool:
    longest = np.diff(runs_of(at_limit)).max(initial=0)
    return bool(at_limit.sum() >= _FEWEST_AT_LIMIT and longest >= _SHORTEST_STAY)


def ceiling(values: np.ndarray) -> float | None:
    """The level from which readings pile up at the top of their span, if they do."""
    values = values[~np.isnan(values)]
    if not len(values) or not (span := np.ptp(values)):
        return None
    limit = values.max() - _BAND * span
    at_limit = values >= limit
    flank = (values >= limit - _FLANK * span).sum() - at_limit.sum()
    piled = at_limit.sum() / _BAND > _PILED * flank / _FLANK
    return float(limit) if piled and _stays(at_limit) else None


def floor(values: np.ndarray) -> float | None:
    """The lowest reading, if it recurs exactly. Concentrations pile up near zero by nature."""
    values = values[~np.isnan(values)]
    if not len(values) or not np.ptp(values):
        return None
    at_limit = values == values.min()
    return float(values.min()) if _stays(at_limit) and at_limit.mean() >= 0.01 else None


def _departures(time: np.ndarray, table: pd.DataFrame, levels: np.ndarray) -> np.ndarray:
    """Running medians of a day, from their usual levels, in spreads that a few days cannot move."""
    table = table.set_axis(pd.to_timedelta(time, unit="D"))
    days = table.groupby(np.floor(time - time[0]))
    low, middle, high = (days.quantile(share) for share in (0.1, 0.5, 0.9))
    lower, usual, upper = middle.quantile([0.25, 0.5, 0.75]).to_numpy()
    within_days = (high - low).quantile(0.75).to_numpy() / 2.56
    least = _LEAST_SPREAD * np.maximum(np.abs(levels), 1.0)
    spread = np.max([(upper - lower) / 1.35, within_days, least], axis=0)
    running = table.rolling("1D", center=True, min_periods=4).median().to_numpy()
    return np.nan_to_num(np.abs(running - usual) / spread) * (
        middle.count().to_numpy() >= _FEWEST_DAYS
    )


def stray_spans(
    time: np.ndarray, table: pd.DataFrame, sensors: Sequence[str], levels: pd.Series
) -> list[tuple[str, int, int]]:
    """(sensor, first row, one past the last) where one sensor is far off for days, while the
    table's other columns go on as usual. The columns are readings or residuals, and `levels` has
    each one's usual reading."""
    if np.ptp(time) < _FEWEST_DAYS - 1:
        return []
    columns = _departures(time, table, levels[table.columns].to_numpy()).T
    departures = dict(zip(table, columns, strict=True))
    found = []
    for name in sensors:
        own = departures[name]
        # A fault is told by its depth, and reaches as far as its shallower edges.
        for first, stop in runs_of(own > _STIRRED):
            deep = time[first:stop][own[first:stop] > _STRAY]
            others = (np.median(d[first:stop]) for n, d in departures.items() if n != name)
            if len(deep) and np.ptp(deep) >= _SHORTEST_FAULT and max(others, default=0) < _STIRRED:
                found.append((name, int(first), int(stop)))
    return found


def still_spans(time: np.ndarray, readings: pd.DataFrame) -> list[tuple[str, int, int]]:
    """(sensor, first row, one past the last) where one sensor hardly moves for days, between its
    limits, while another moves as usual. A stuck probe's noise hides it from the cleaning."""
    if np.ptp(time) < _FEWEST_DAYS - 1:
        return []
    table = readings.set_axis(pd.to_timedelta(time, unit="D"))
    days = table.rolling("1D", center=True, min_periods=12)
    ranges = days.max() - days.min()
    motion = ranges / ranges.median()
    found = []
    for name, values in table.items():
        between_limits = (values > _NEAR_ZERO) & (values < (1 - 2 * _BAND) * values.max())
        others_move = (motion.drop(columns=name) > _LIVELY).any(axis=1).to_numpy()
        for first, stop in runs_of((motion[name] < _STILL).to_numpy()):
            rows = slice(first, stop)
            begin, end = time[first] - 0.5, time[stop - 1] + 0.5  # each row speaks for its day
            suspect = between_limits.iloc[rows].mean() > 0.5 and others_move[rows].mean() > 0.5
            if suspect and end - begin >= _SHORTEST_FAULT:
                first_row, stop_row = np.searchsorted(time, [begin, end], side="right").tolist()
                found.append((str(name), first_row, stop_row))
    return found
