"""The estimator, as the rest of the program sees it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ident.data.site.masks import possible_range
from ident.models.fitted import Fitted
from ident.models.tuning import Tuning
from ident.numerics.graph import above
from plant.layout import possible
from plant.reduced.block import Habits
from plant.reduced.probes import GAIN_DAYS
from plant.symbols import fmax, fmin
from plant.tuning import Probe


class Rows(NamedTuple):
    """Days, days since a Monday's midnight, and the signals. A row's inputs hold until the next."""

    time: np.ndarray
    clock: np.ndarray
    signals: Mapping[str, np.ndarray]


class Branches(NamedTuple):
    """Forecasts made at the rows `origins`, whose readings are kept from row `kept` to `last`."""

    origins: np.ndarray
    kept: np.ndarray
    last: np.ndarray

    @property
    def firsts(self) -> np.ndarray:
        """Where each forecast's readings begin among those of all; and then their number."""
        return np.concatenate([[0], np.cumsum(self.last + 1 - self.kept)])


class CensoredReading(NamedTuple):
    """A reading in plain arithmetic. The flags are 1 or 0."""

    seen: Any
    value: Any
    at_most: Any
    at_least: Any


def _credible(fitted: Fitted, sensor: str) -> tuple[float, float]:
    """The readings that can be true. Beyond them is an error code, which the state would chase."""
    low, high = possible_range(sensor, fitted.reading.signals.get(sensor))
    bottom, top = fitted.ranges.get(sensor, (0.0, 3 * fitted.sensor_means.get(sensor, 0.0)))
    if possible(sensor)[0] < 0:
        return max(low, bottom - 10 * (top - bottom)), min(high, top + 10 * (top - bottom))
    probe = fitted.estimator.probes.get(sensor) if fitted.estimator else None
    most = 2 * probe.high if probe and probe.high else max(10 * top, 100.0)
    return max(low, -abs(top) - 1), min(high, max(most, top))


class Tracker(ABC):
    """Its state is a vector with these `names`. `surprise_<sensor>` is the last innovation.

    `usual` has each signal that it reads, at the operating point where it starts. Its gains are for
    readings `gain_days` apart. Arrays of readings have a column for each of `sensors`.
    """

    names: list[str]
    gain_days = GAIN_DAYS

    def __init__(self, fitted: Fitted, tuning: Tuning, usual: dict[str, float]) -> None:
        self.tuning, self.usual, self.sensors = tuning, usual, list(tuning.probes)
        self.credible = np.array([_credible(fitted, name) for name in self.sensors]).T
        # A blower's limits bound the air too, but a reading there still says what was taken up.
        probes = tuning.probes | {n: Probe(1.0, *ends) for n, ends in fitted.blower_limits.items()}
        low, high = np.array([probes[name].limits for name in self.sensors]).T
        floors = [possible(name)[0] for name in self.sensors]
        self.shown_range = np.array([np.where(np.isinf(low), floors, low), high])

    @abstractmethod
    def start(self) -> np.ndarray:
        """The steady state at the operating point."""

    @abstractmethod
    def follow(
        self,
        state: np.ndarray,
        rows: Rows,
        observed: np.ndarray,
        first: int = 0,
        branches: Sequence[Branches] = (),
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The corrected state of each row from `first` on, and the readings of the `branches`.

        `state` is that of the row before `first`; or of row 0, before its readings.
        """

    @abstractmethod
    def run_on(self, state: np.ndarray, rows: Rows, habits: Habits | None = None) -> np.ndarray:
        """The readings to expect at each row, from `state` at the first."""

    def follow_with_habits(
        self, rows: Rows, observed: np.ndarray, branches: Sequence[Branches], habits: Habits
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """From the start: the readings of the `branches`, without the habits and with them."""
        raise NotImplementedError("Only a tuning that has habits is asked for them.")

    @abstractmethod
    def estimates(self, trace: np.ndarray, rows: Rows) -> dict[str, np.ndarray]:
        """The columns of estimates.csv, from the states of these rows."""

    def believed(self, observed: np.ndarray) -> np.ndarray:
        """With NaN for the readings that cannot be true."""
        low, high = self.credible
        return np.where((observed >= low) & (observed <= high), observed, np.nan)

    def censored_reading(self, sensor: str, value: Any, seen: Any) -> CensoredReading:
        """`believed` in plain arithmetic, with whether the reading is at an end of its range."""
        low, high = self.tuning.probes[sensor].limits
        least, most = self.credible[:, self.sensors.index(sensor)]
        return CensoredReading(
            seen=seen * (1.0 - above(least, value)) * (1.0 - above(value, most)),
            value=fmin(fmax(value, least), most),
            at_most=1.0 - above(value, low) if np.isfinite(low) else 0.0,
            at_least=1.0 - above(high, value) if np.isfinite(high) else 0.0,
        )

    def innovations(self, trace: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """By row and sensor, limited and in spreads; 0 where there was no reading."""
        own = [self.names.index(f"surprise_{sensor}") for sensor in self.sensors]
        return np.where(np.isnan(observed), 0.0, trace[..., own])

    def shown(self, readings: np.ndarray) -> np.ndarray:
        """Readings within their sensors' ranges, and no concentration below zero."""
        return readings.clip(*self.shown_range)
