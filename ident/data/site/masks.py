"""Finding the samples of one signal that a sensor's fault produced."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ident.data.dataset import is_sparse, runs_of
from ident.data.faults import ceiling
from ident.data.site.reading import Cleaning, Signal
from plant.layout import Plant

# Sensors read a little below zero when the truth is near it.
_RANGES = {"S_O": (-0.5, 20.0), "S_NO": (-2.0, 200.0), "S_NH": (-2.0, 2000.0), "T": (0.0, 45.0)}
_ZERO_BAND = 0.02  # share of an input's usual top by which it may read below zero
_SPIKE_WINDOW, _LONGEST_SPIKE = 7, 2  # samples
_FEWEST_FROZEN = 6  # samples
_LONGEST_REST = 1.0  # days
_USUAL_ZEROS = 0.2  # share of samples above which reading zero is the signal's normal behaviour
_LABORATORY = 1.5 / 24  # days between samples, from which neighbours say little about each other


def possible_range(name: str, signal: Signal | None) -> tuple[float, float]:
    """The range that the description states, or else the widest of its kind."""
    widest = _RANGES.get(name.rpartition("_")[0] or name, (-np.inf, np.inf))
    return signal.range if signal and signal.range else widest


@dataclass(frozen=True)
class Rules:
    """The rules for one signal; a threshold of 0 turns its rule off."""

    is_input: bool
    range: tuple[float, float]
    spike_threshold: float
    frozen_hours: float
    dropouts: bool

    @classmethod
    def of(cls, name: str, plant: Plant, signal: Signal, cleaning: Cleaning) -> "Rules":
        """Pumps and blowers do stop and stand still, so fewer rules apply to them by default."""
        is_air = name in plant.air_meters
        is_input, commanded = name in plant.signals or is_air, name in plant.inputs or is_air
        usual: dict[str, Any] = {
            "range": possible_range(name, None),
            "spike_threshold": 0.0 if name == "Q_w" else cleaning.spike_threshold,
            "frozen_hours": 0.0 if is_input else cleaning.frozen_hours,
            "dropouts": cleaning.dropouts and not commanded and name != "S_NO_in",
        }
        return cls(is_input, **usual | signal.model_dump(include=set(usual), exclude_none=True))


def _inside(runs: np.ndarray, count: int) -> np.ndarray:
    marks = np.zeros(count + 1, dtype=int)
    np.add.at(marks, runs[:, 0], 1)
    np.add.at(marks, runs[:, 1], -1)
    return np.cumsum(marks[:-1]) > 0


def _dropouts(values: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Runs of exact zeros that are entered and left by a jump."""
    if np.mean(usual == 0) > _USUAL_ZEROS:
        return np.zeros(len(values), dtype=bool)
    runs = runs_of(values == 0)
    clear = np.concatenate([[True], values > 0.25 * np.median(usual), [True]])
    return _inside(runs[clear[runs[:, 0]] & clear[runs[:, 1] + 1]], len(values))


def _frozen(time: np.ndarray, values: np.ndarray, usual: np.ndarray, hours: float) -> np.ndarray:
    """Repeats of one value for too long. Ammonium may rest near zero all night, though."""
    runs = runs_of(np.diff(values, prepend=np.nan) == 0)
    days = time[runs[:, 1] - 1] - time[runs[:, 0] - 1]
    long = (days >= hours / 24 - 1e-9) & (np.diff(runs).ravel() + 1 >= _FEWEST_FROZEN)
    resting = (values[runs[:, 0]] <= 0.05 * np.percentile(usual, 95)) & (days < _LONGEST_REST)
    return _inside(runs[long & ~resting], len(values))


def _spikes(values: np.ndarray, usual: np.ndarray, rules: Rules) -> np.ndarray:
    """Samples far from their neighbours' median, by the noise, by the signal's usual swing, and by
    how much those neighbours differ: a real peak lifts its flanks too."""
    from scipy.ndimage import median_filter  # slow to import

    noise = 1.4826 * np.median(np.abs(np.diff(usual))) / np.sqrt(2)
    bottom, top = np.percentile(usual, [5, 95])
    swing = top - bottom
    scale = np.full(len(values), max(noise, 0.07 * swing))
    if rules.is_input:
        # Inputs step by their whole swing in normal running, so within their usual range they
        # must stand out by more than that.
        unusual = (values > top + swing / 2) | (values < bottom - swing / 2)
        scale = np.maximum(noise, swing * np.where(unusual, 0.1, 0.2))
    distance = np.abs(values - median_filter(values, _SPIKE_WINDOW, mode="mirror"))
    far = (distance > rules.spike_threshold * scale) & (scale > 0)
    if not rules.is_input:
        half = _SPIKE_WINDOW // 2
        around = np.sort(sliding_window_view(np.pad(values, half, "reflect"), _SPIKE_WINDOW)[far])
        flank = (around[:, half + 1] - around[:, half - 1]) / 2
        far[far] = distance[far] > rules.spike_threshold * flank
    runs = runs_of(far)
    return _inside(runs[np.diff(runs).ravel() <= _LONGEST_SPIKE], len(values))


def faults(
    time: np.ndarray, values: np.ndarray, rules: Rules, learn_until: float
) -> Iterator[tuple[str, np.ndarray]]:
    """Each rule's name and the indices it masks, among the values the earlier rules left.

    What is usual for the signal is learnt from the samples up to `learn_until` alone.
    """
    left = np.flatnonzero(~np.isnan(values))
    for rule in ("out of range", "dropouts to zero", "frozen", "spikes"):
        t, v = time[left], values[left]
        usual = v[t <= learn_until] if (t <= learn_until).sum() > _SPIKE_WINDOW else v
        online = len(v) > _SPIKE_WINDOW and not is_sparse(t, _LABORATORY)
        if rule == "out of range" and len(v):
            low, high = rules.range
            if rules.is_input and low == -np.inf:
                low = -_ZERO_BAND * np.percentile(np.abs(usual), 95)
            found = (v < low) | (v > high)
        elif rule == "dropouts to zero" and rules.dropouts and online:
            found = _dropouts(v, usual)
        elif rule == "frozen" and rules.frozen_hours and online:
            found = _frozen(t, v, usual, rules.frozen_hours)
        elif rule == "spikes" and rules.spike_threshold and online:
            found = _spikes(v, usual, rules)
        else:
            continue
        yield rule, left[found]
        left = left[~found]


def at_limit(time: np.ndarray, values: np.ndarray, rules: Rules, learn_until: float) -> np.ndarray:
    """The frozen samples that sit at the top of the sensor's range, where they mean "at least"."""
    frozen = dict(faults(time, values, rules, learn_until)).get("frozen", np.empty(0, dtype=int))
    if not len(frozen):
        return frozen
    # A probe that sticks once at its highest reading has not shown that this is its limit.
    others = np.where((time <= learn_until) & (values <= rules.range[1]), values, np.nan)
    repeated = len(runs_of(others == np.nanmax(others, initial=-np.inf))) > 1
    others[frozen] = others[frozen] if repeated else np.nan
    return frozen[values[frozen] >= (ceiling(others) or rules.range[1])]
