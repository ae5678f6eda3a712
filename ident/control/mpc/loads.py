"""A forecast of measured disturbances, from their own past."""

import numpy as np

_SLOTS = 96  # times of day
_LEARNING = 0.35  # a day's share in the profile
_MOST_SURPRISE = 0.3  # that is learnt, as a share of the profile: a storm is no daily habit
_FADING_DAYS = 0.4


class LoadForecast:
    """The profile of recent days, plus the present departure from it, which fades.

    Until it has seen a time of day, the present values hold.
    """

    SAVED = ("_profile", "_day", "_now", "_departure")

    def __init__(self, count: int) -> None:
        self._profile = np.full((_SLOTS, count), np.nan)
        self._day, self._now = 0.0, np.zeros(count)
        self._departure = np.zeros(count)

    @staticmethod
    def _slots(days: np.ndarray | float) -> np.ndarray:
        return np.floor(np.multiply(days, _SLOTS) + 0.500001).astype(int) % _SLOTS

    def update(self, day: float, values: np.ndarray, sample_days: float) -> None:
        """Take the present values. They stand for a sample of so many days."""
        self._day, self._now = day, np.array(values, dtype=float)
        slots = self._slots(day + np.arange(max(round(sample_days * _SLOTS), 1)) / _SLOTS)
        usual = np.where(np.isnan(self._profile[slots]), values, self._profile[slots])
        surprise = self._now - usual
        most = _MOST_SURPRISE * np.abs(usual) + 0.1 * np.abs(surprise)
        share = _LEARNING * min(sample_days * _SLOTS, 1.0)
        self._profile[slots] = usual + share * surprise.clip(-most, most)
        self._departure = surprise[0]

    def ahead(self, days: np.ndarray) -> np.ndarray:
        """With a column for each time, so many days after the last update."""
        kept = np.exp(-days / _FADING_DAYS)[:, None]
        found = self._profile[self._slots(self._day + days)] + kept * self._departure
        found = np.where(np.isnan(found) | (days == 0)[:, None], self._now, found)
        return np.where(self._now > 0, np.maximum(found, 0.2 * self._now), found).T
