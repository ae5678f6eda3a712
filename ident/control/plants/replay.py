"""A record as its estimator saw it, so that it can be lived through again with other inputs."""

import numpy as np
import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.control.plants.oxygen_loops import OxygenLoops
from ident.data.dataset import Dataset
from ident.data.faults import sensor_noise
from ident.estimate.hindcast import rows_of
from ident.models import record
from ident.models.families import model_of
from ident.models.gaps import interval_means
from ident.models.system import Setting
from ident.models.tracker import Rows
from plant.errors import ComputationError, InputError

ROW_MINUTES, TICKS = 15, 5  # a row, and the ticks in which a quick loop may act within it
ROW_DAYS = ROW_MINUTES / 1440
TICK_DAYS = ROW_DAYS / TICKS
_BATCH = 256  # rows
_NEARLY = 0.99


class Replay:
    """The augmented `system` on rows 15 minutes apart: its estimated `x` and its signals `v`, with
    a column for each of `time`. Of a longer record, only the last `days` are kept.

    The estimator moved the state at every row: the loads and the oxygen transfer above all, but
    also whatever the model gets wrong. Those moves are the `nudges`. They count as the plant's own
    disturbances, which no input changes, so under the logged inputs a run gives the estimates back.
    `clipped` has the share of each sensor's readings that are at the top of its range.
    """

    def __init__(
        self,
        calibration: Calibration,
        dataset: Dataset,
        also: tuple[str, ...] = (),
        days: float = np.inf,
    ) -> None:
        model = model_of(calibration)
        record.check(dataset, calibration.plant, model.required)
        self.system = system = model.augmented(Setting(also=also))
        rows = rows_of(calibration, dataset, system.tracker)
        count = int(min(np.ptp(rows.time), days) / ROW_DAYS + 1e-6)
        if count < 4:
            raise InputError(f"{dataset.label}: it is under an hour long. Give a longer record.")
        first = rows.time[0] if days >= np.ptp(rows.time) else rows.time[-1] - count * ROW_DAYS
        self.time = first + ROW_DAYS * np.arange(count + 1)
        self.clock = np.interp(self.time, rows.time, rows.clock)
        estimated = system.estimated(rows, dataset.table(system.tracker.sensors))
        if not np.isfinite(estimated).all():
            raise ComputationError(f"{dataset.label}: the model cannot follow it. Check its units.")
        self.x = np.array([np.interp(self.time, rows.time, state) for state in estimated])
        self.names = [*system.inputs, *system.disturbances]
        stepped = calibration.plant.inputs
        signals = {
            name: interval_means(rows.time, own, self.time, ROW_DAYS)
            if name in stepped
            else np.interp(self.time, rows.time, own)
            for name, own in rows.signals.items()
        }
        self.v = system.signals_at(Rows(self.time, self.clock, signals))
        ramping = [name not in stepped for name in self.names]
        self._ramps = np.outer(np.linspace(0, 1, TICKS + 1), ramping)[..., None]
        self.noise = {
            n: sensor_noise(own)
            for n, own in zip(system.outputs, dataset.table(system.outputs).T, strict=True)
        }
        readings = pd.DataFrame(dataset.table(system.tracker.sensors)[rows.time >= first])
        at_top = (readings >= _NEARLY * system.tracker.shown_range[1]).mean()
        self.clipped = dict(zip(system.tracker.sensors, at_top, strict=True))
        air = {
            name: pd.Series(own).reindex(np.searchsorted(rows.time, self.time - 1e-6)).to_numpy()
            for name, own in zip(system.air, dataset.table(list(system.air)).T, strict=True)
        }
        self.loops = OxygenLoops(system, self.time, self.x, self.v, air)
        self.nudges = np.hstack(
            [self._nudges(slice(k, k + _BATCH + 1)) for k in range(0, count, _BATCH)]
        )

    @property
    def misfit(self) -> float:
        """How far the sensors' biases have to make up for the model, in spreads."""
        spreads = [self.system.tracker.tuning.probes[name].spread for name in self.system.outputs]
        return float(np.mean(np.sqrt(np.mean(self.x[-len(spreads) :] ** 2, axis=1)) / spreads))

    def within_row(self, now: np.ndarray, later: np.ndarray) -> np.ndarray:
        """The signals at each tick, and at the row's end."""
        return now + self._ramps * (later - now)

    def _nudges(self, rows: slice) -> np.ndarray:
        x, v = self.x[:, rows], self.within_row(self.v[:, rows][:, :-1], self.v[:, rows][:, 1:])
        return x[:, 1:] - self.system.paths(x[:, :-1], v[:-1], v[1:], TICK_DAYS)[-1]
