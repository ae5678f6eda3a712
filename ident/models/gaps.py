"""Gaps in a dataset's inputs: short ones are interpolated, long ones divide it into segments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ident.data.dataset import Dataset, is_sparse, runs_of
from plant.layout import INFLUENT_SIGNALS

_MEMORY_DAYS = 14.0  # after a longer gap, the sludge before it says little of the sludge after
_RECENT_DAYS = 2.0
_MOMENT = 1e-6  # days


@dataclass(frozen=True, eq=False)
class Run:
    """What the model is driven through in one go. `rows` are the dataset's, or −1 within a gap."""

    rows: np.ndarray
    time: np.ndarray
    signals: dict[str, np.ndarray]


def _limits(dataset: Dataset) -> tuple[float, float]:
    """The longest time between values that is interpolated, and between rows that is no gap."""
    step = float(np.median(np.diff(dataset.time)))
    longest = dataset.longest_gap + 1.001 * step
    return longest, max(longest, 3 * step)


def bridged(dataset: Dataset, names: Sequence[str], notes: list[str]) -> pd.DataFrame:
    """The named signals with short gaps, and laboratory series throughout, interpolated."""
    time, (longest, usual) = dataset.time, _limits(dataset)
    columns = {}
    for name in names:
        values = dataset.frame[name].to_numpy()
        known = ~np.isnan(values)
        filled = np.interp(time, time[known], values[known])
        if name in INFLUENT_SIGNALS and is_sparse(time[known], usual):
            columns[name] = filled
            notes.append(f"{name} is a sparse series of {known.sum()} values, and is interpolated.")
            continue
        before = np.maximum.accumulate(np.where(known, time, -np.inf))
        after = np.minimum.accumulate(np.where(known, time, np.inf)[::-1])[::-1]
        short = ~known & (after - before <= longest)
        columns[name] = np.where(short, filled, values)
        if short.any():
            notes.append(f"{name}: {short.sum()} values in short gaps were interpolated.")
    return pd.DataFrame(columns, index=dataset.frame.index)


def interval_means(
    time: np.ndarray, values: np.ndarray, starts: np.ndarray, days: float
) -> np.ndarray:
    """Of a signal that holds from row to row, over the `days` after each of evenly spaced
    `starts`."""
    time = np.append(time, time[-1] + 2 * days)
    passed = np.concatenate([[0.0], np.cumsum(values * np.diff(time))])
    return np.diff(np.interp(np.append(starts, starts[-1] + days), time, passed)) / days


def segments(dataset: Dataset, signals: pd.DataFrame) -> list[np.ndarray]:
    """The rows of each stretch in which no signal and no row is missing."""
    whole = signals.notna().all(axis=1).to_numpy()
    linked = whole[:-1] & whole[1:] & (np.diff(dataset.time) <= _limits(dataset)[1])
    return [np.arange(first, last + 1) for first, last in runs_of(linked)]


def _crossing(time: np.ndarray, values: np.ndarray, before: int, after: int) -> np.ndarray:
    """Rows of [−1, time, signals] for a gap: what was logged, else the signal's recent mean."""
    recent = np.nanmean(values[np.searchsorted(time, time[before] - _RECENT_DAYS) : before + 1], 0)
    inside = slice(before + 1, after)
    moments = np.concatenate([[time[before] + _MOMENT], time[inside], [time[after] - _MOMENT]])
    filled = np.vstack([recent, np.where(np.isnan(values[inside]), recent, values[inside]), recent])
    return np.column_stack([np.full(len(moments), -1), moments, filled])


def runs(time: np.ndarray, signals: pd.DataFrame, stretches: Sequence[np.ndarray]) -> Iterator[Run]:
    """Segments strung together across their gaps.

    Biomass takes weeks to settle, far longer than a warm-up, so starting each segment afresh would
    misjudge it. The model runs on through a gap instead, unscored.
    """
    values = signals.to_numpy()
    pieces: list[np.ndarray] = []
    for own, following in zip(stretches, [*stretches[1:], None], strict=True):
        pieces.append(np.column_stack([own, time[own], values[own]]))
        if following is not None and time[following[0]] - time[own[-1]] <= _MEMORY_DAYS:
            pieces.append(_crossing(time, values, own[-1], following[0]))
            continue
        rows, moments, *columns = np.concatenate(pieces).T
        yield Run(rows.astype(int), moments, dict(zip(signals, columns, strict=True)))
        pieces = []
