"""The learned correction: what a sensor's past innovations say of a forecast's error.

One part is added to the forecast. The other is the habits: innovations that recur at the same time
each day, which a forecast meets in advance as the estimator would. Neither knows an input, so the
response to future inputs stays the model's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ident.models.tracker import Tracker
from ident.models.tuning import N_FEATURES, Tuning
from plant.reduced.block import Habits
from plant.symbols import fmax, fmin

SMOOTHING_DAYS = (15 / 1440, 45 / 1440, 3 / 24)
SLOTS = 96  # times of day at which the innovation is remembered
LEARNING, HABIT_LEARNING = 0.3, 0.2  # a day's share in that memory; and where it holds habits
_AGREEMENT_DAYS = 5.0  # over which the habits are held against what then came
_SHRINKAGE, _STRONGEST = 0.8, 1.4  # over 1, it makes up for a memory that is only days old
_FAINT = 1e-5  # a squared habit, in spreads, that says nothing
AGREEMENT = ("foreseen", "agreement", "foreseen_square")
# In squared spreads: for any record, and over the number of its forecasts.
_RIDGE, _FEW = 0.002, 2.0


def slot_of(clock: np.ndarray | float) -> np.ndarray:
    return np.floor(np.multiply(clock, SLOTS) + 0.500001).astype(np.int64) % SLOTS


def agreed(agreement: Sequence[Any], usual: Any, smoothed: Any, days: Any) -> tuple[Any, ...]:
    """The sums of `AGREEMENT`, after a row whose habit was `usual`. `smoothed` is the innovation,
    smoothed as long as that habit is here. This is plain arithmetic."""
    foreseen, product, square = agreement
    foreseen = foreseen + fmin(days / SMOOTHING_DAYS[-1], 1.0) * (usual - foreseen)
    share = fmin(days / _AGREEMENT_DAYS, 1.0)
    product = product + share * (foreseen * smoothed - product)
    return foreseen, product, square + share * (foreseen * foreseen - square)


def strength(agreement: Sequence[Any]) -> Any:
    """The regression of the last days' innovations on the habits: 0 where none recurs."""
    _, product, square = agreement
    return fmin(fmax(_SHRINKAGE * product / (square + _FAINT), 0.0), _STRONGEST)


@dataclass(eq=False)
class Memory:
    """Each sensor's innovation: smoothed in three ways, as it was at this time on earlier days, and
    by the time of day. With habits it has their `agreement`, and `daily` is not smoothed."""

    recent: np.ndarray
    daily: np.ndarray
    agreement: np.ndarray | None

    @classmethod
    def empty(cls, tuning: Tuning) -> "Memory":
        sensors = len(tuning.probes)
        agreement = np.zeros((len(AGREEMENT), sensors)) if tuning.has_habits else None
        return cls(np.zeros((N_FEATURES - 1, sensors)), np.zeros((SLOTS, sensors)), agreement)

    def copy(self) -> "Memory":
        return Memory(self.recent.copy(), self.daily.copy(), self.agreement)

    def habits(self, slots: np.ndarray) -> Habits | None:
        """For a forecast from now, whose rows are at these times of day."""
        if self.agreement is None:
            return None
        return Habits(slots, self.daily, self.daily[:0], strength(list(self.agreement))[None])

    def learn(self, innovation: np.ndarray, days: float, slot: int) -> None:
        """Take a row's innovations, `days` after the last row's."""
        smoothed = self.recent[:-1]
        smoothed += np.minimum(np.divide(days, SMOOTHING_DAYS), 1)[:, None] * (
            innovation - smoothed
        )
        self.recent[-1] = self.daily[slot]
        remembered, rate = smoothed[1], LEARNING
        if self.agreement is not None:
            sums = agreed(list(self.agreement), self.daily[slot], smoothed[-1], days)
            self.agreement = np.array(sums)
            remembered, rate = innovation, HABIT_LEARNING
        self.daily[slot] += rate * min(days * SLOTS, 1) * (remembered - self.daily[slot])

    def features(self, slots: np.ndarray) -> np.ndarray:
        """Forecasts by features by sensors, for forecasts of these times of day."""
        found = np.empty((len(slots), N_FEATURES, self.daily.shape[1]))
        found[:, :-1], found[:, -1] = self.recent, self.daily[slots]
        return found


def _by_lead(
    tuning: Tuning, table: dict[str, tuple], hours: np.ndarray, width: int, beyond: float | None
) -> np.ndarray:
    """Forecasts by columns by sensors, interpolated in the lead; NaN for a sensor without rows."""
    found = np.full((len(hours), width, len(tuning.probes)), np.nan)
    for j, sensor in enumerate(tuning.probes):
        for column, values in enumerate(np.transpose(table.get(sensor, ()))):
            found[:, column, j] = np.interp(hours - 1e-6, tuning.lead_hours, values, right=beyond)
    return found


def _corrections(tuning: Tuning, features: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Forecasts by sensors, in g/m³, for forecasts so many `hours` ahead."""
    weights = np.nan_to_num(_by_lead(tuning, tuning.corrections, hours, N_FEATURES, 0.0))
    return (weights * features).sum(axis=1) * [probe.spread for probe in tuning.probes.values()]


def _half_widths(tuning: Tuning, forecasts: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Of the 95 % band. Beyond the longest lead it keeps that one's."""
    constant, share = np.moveaxis(_by_lead(tuning, tuning.bands, hours, 2, None), 1, 0)
    return constant + share * np.abs(forecasts)


def corrected(
    tracker: Tracker, shown: np.ndarray, features: np.ndarray, hours: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Forecasts, with any habits in them, and the added correction, and half their 95 % bands."""
    values = tracker.shown(shown + _corrections(tracker.tuning, features, hours))
    return values, _half_widths(tracker.tuning, values, hours)


def fitted_weights(features: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Ridge regression of one sensor's errors, in spreads, on its features."""
    ridge = (_RIDGE * len(errors) + _FEW) * np.eye(N_FEATURES)
    return np.linalg.solve(features.T @ features + ridge, features.T @ errors)


def fitted_band(forecasts: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """Errors grow with the concentration. The line that holds 95 % of them has that slope."""
    size, level = np.abs(errors), np.abs(forecasts)
    slope = np.cov(level, size)[0, 1] / (level.var() + 1e-12)
    share = float(np.clip(slope, 0.0, 0.7 * size.mean() / (level.mean() + 1e-12)))
    constant = size.mean() - share * level.mean() + 1e-12
    factor = np.quantile(size / (constant + share * level), 0.95)
    return float(factor * constant), float(factor * share)
