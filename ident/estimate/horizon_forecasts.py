"""The moving-horizon estimator on a calibrated model of any family, over a whole record."""

from functools import partial

import numpy as np

from ident.calibrate.calibration import Calibration
from ident.data.dataset import Dataset
from ident.estimate.hindcast import rows_of
from ident.estimate.moving_horizon import MovingHorizon, StandardDeviations
from ident.models.families import model_of
from ident.models.system import Setting, System

WINDOW = 8  # rows
STATE_SHARE = 0.01
# A disturbance is in spreads of its sensor, and so is a reading's error.
DISTURBANCE, READING, OUTLIER = 1.0, 0.5, 1.0
_LONGEST_STEP = 1.0  # days; by then a gap has left nothing of the last estimate worth the work
_BATCH = 256  # forecasts side by side


class _Record:
    """A record as an augmented system sees it. A row's inputs hold until the next."""

    def __init__(self, system: System, calibration: Calibration, dataset: Dataset) -> None:
        self._system = system
        self._begin = system.signals_at(rows_of(calibration, dataset, system.tracker))
        inputs = len(system.inputs)
        self._end = np.vstack([self._begin[:inputs, :-1], self._begin[inputs:, 1:]])
        self._days = np.diff(dataset.time).clip(max=_LONGEST_STEP).round(7)

    def advance(self, x: np.ndarray, row: int) -> np.ndarray:
        """States in columns, from this row to the next."""
        own = slice(row, row + 1)
        return self._system.advance(x, self._begin[:, own], self._end[:, own], self._days[row])

    def run_on(self, x: np.ndarray, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Each column, from its origin's row to its target's."""
        x, rows = x.copy(), origins.copy()
        while len(going := np.flatnonzero(rows < targets)):
            lengths = self._days[rows[going]]
            for days in np.unique(lengths):
                own = going[lengths == days]
                signals = self._begin[:, rows[own]], self._end[:, rows[own]]
                x[:, own] = self._system.advance(x[:, own], *signals, days)
            rows[going] += 1
        return x


def horizon_forecasts(
    calibration: Calibration, dataset: Dataset, origins: np.ndarray, targets: np.ndarray
) -> dict[str, np.ndarray]:
    """Each sensor's forecasts for the rows `targets`, from the readings up to the `origins`.

    The model has no influent to estimate, so there is a disturbance for each sensor. It moves the
    states and slow loads in the direction in which the fitted estimator moves them for that sensor.
    """
    system = model_of(calibration).augmented(Setting())
    tracker, record = system.tracker, _Record(system, calibration, dataset)
    order = [tracker.sensors.index(name) for name in system.outputs]
    observed = tracker.believed(dataset.table(tracker.sensors))[:, order]
    spreads = np.array([tracker.tuning.probes[name].spread for name in system.outputs])
    directions, lowest = system.fitted_gain() * spreads, system.lowest
    low, high = tracker.shown_range[:, order]
    estimator = MovingHorizon(
        np.array(system.values["x"]),
        system.read,
        StandardDeviations(
            STATE_SHARE, np.full(len(order), DISTURBANCE), READING * spreads, outlier=OUTLIER
        ),
        WINDOW,
        (lowest, np.full(len(order), -np.inf)),
        (low, high),
    )

    def step(row: int, x: np.ndarray, w: np.ndarray) -> np.ndarray:
        return np.maximum(record.advance(x, row) + directions @ w, lowest[:, None])

    states = [estimator.state]
    for row in range(origins.max(initial=0)):
        estimator.update(partial(step, row), np.zeros(len(order)), observed[row + 1])
        states.append(estimator.state)
    estimated, found = np.transpose(states), np.empty((len(origins), len(order)))
    for first in range(0, len(origins), _BATCH):
        own = slice(first, first + _BATCH)
        ahead = record.run_on(estimated[:, origins[own]], origins[own], targets[own])
        found[own] = system.read(ahead).T
    return dict(zip(system.outputs, found.clip(low, high).T, strict=True))
