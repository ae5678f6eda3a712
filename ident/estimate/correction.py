"""The learned correction: what a sensor's past innovations say of a forecast's error.

It is added to the forecast, and knows no input, so the response to future inputs stays the model's.
"""

from dataclasses import dataclass

import numpy as np

from ident.models.tracker import Tracker
from ident.models.tuning import N_FEATURES, Tuning

SMOOTHING_DAYS = (15 / 1440, 45 / 1440, 3 / 24)
SLOTS = 96  # times of day at which the innovation is remembered
LEARNING = 0.3  # a day's share in that memory
# In squared spreads: for any record, and over the number of its forecasts.
_RIDGE, _FEW = 0.002, 2.0


def slot_of(clock: np.ndarray | float) -> np.ndarray:
    return np.floor(np.multiply(clock, SLOTS) + 0.500001).astype(int) % SLOTS


@dataclass(eq=False)
class Memory:
    """Each sensor's innovation: smoothed in three ways, as it was at this time on earlier days, and
    by the time of day."""

    recent: np.ndarray
    daily: np.ndarray

    @classmethod
    def empty(cls, sensors: int) -> "Memory":
        return cls(np.zeros((N_FEATURES - 1, sensors)), np.zeros((SLOTS, sensors)))

    def copy(self) -> "Memory":
        return Memory(self.recent.copy(), self.daily.copy())

    def learn(self, innovation: np.ndarray, days: float, slot: int) -> None:
        """Take a row's innovations, `days` after the last row's."""
        smoothed = self.recent[:-1]
        smoothed += np.minimum(np.divide(days, SMOOTHING_DAYS), 1)[:, None] * (
            innovation - smoothed
        )
        self.recent[-1] = self.daily[slot]
        self.daily[slot] += LEARNING * min(days * SLOTS, 1) * (smoothed[1] - self.daily[slot])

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
    """The model's own forecasts with the correction, and half their 95 % bands."""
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
