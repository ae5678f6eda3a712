"""What a fit predicts of each row: the free run, and forecasts from the estimated state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ident.data.dataset import usual_step
from ident.models.objective import Outlook
from ident.models.sludge.record import DrivenRecord
from plant.reduced import segments
from plant.reduced.block import SimulationPlan

# Forecasts alone let the estimator make up for any physics, and the free run goes astray. With more
# weight on that, the unknown loads make air under feedback look less effective than it is.
FORECAST = (Outlook(1.25, 0.475), Outlook(1.75, 0.475), Outlook(None, 0.05))
# For the last polish, under the Kalman filter: as far ahead as a controller plans.
PLANNING = (Outlook(1.5, 0.5), Outlook(1.75, 0.35, 10.5), Outlook(None, 0.15))


def _origins(time: np.ndarray, days: float) -> np.ndarray:
    """Rows about `days` apart. One row more keeps them from falling at the same times each day."""
    spacing = days + usual_step(time)
    return np.unique(np.searchsorted(time, np.arange(time[0], time[-1], spacing) - 1e-7))


def tracked_plans(
    records: Sequence[DrivenRecord], sensors: Sequence[str], start: np.ndarray
) -> list[SimulationPlan]:
    """The estimator's way through each drive, from the steady state under the forcing `start`."""
    found = []
    for record in records:
        ends = np.cumsum([len(drive.time) for drive in record.drives])
        readings = np.split(record.observed(sensors), ends[:-1])
        for drive, observed in zip(record.drives, readings, strict=True):
            way = segments.tracked(0, len(drive.time), segments.ahead(*np.empty((4, 0), dtype=int)))
            found.append(SimulationPlan(drive, way, start, np.ascontiguousarray(observed)))
    return found


def plans(
    records: Sequence[DrivenRecord],
    sensors: Sequence[str],
    outlooks: Sequence[Outlook],
    horizon: float,
    start: np.ndarray,
) -> list[SimulationPlan]:
    """Plans whose slots go by the drives' rows, and within a row by `outlooks`."""
    found, count, first = [], len(outlooks), 0
    for tracked in tracked_plans(records, sensors, start):
        drive, forecasts = tracked.drive, []
        for index, outlook in enumerate(outlooks):
            if outlook.horizons is None:
                found.append(SimulationPlan.free(drive, count * first + index, count))
                continue
            origins = _origins(
                drive.time, max(outlook.horizons * horizon, outlook.least_hours / 24)
            )
            last = np.append(origins[1:], len(drive.time) - 1)
            slots = count * (first + origins + 1) + index
            forecasts.append(segments.ahead(origins, origins + 1, last, slots, count))
        if forecasts:
            way = segments.tracked(0, len(drive.time), np.concatenate(forecasts))
            found.append(replace(tracked, segments=way))
        first += len(drive.time)
    return found
