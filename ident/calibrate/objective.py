"""What a fit predicts of each row: the free run, and forecasts from the estimated state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ident.data.dataset import usual_step
from ident.models.sludge.record import DrivenRecord
from plant.reduced import legs
from plant.reduced.block import Trip


@dataclass(frozen=True)
class Outlook:
    """One way to predict every row, and its share of the cost.

    Forecasts of so many `horizons` follow each other through the record. None is the free run.
    """

    horizons: float | None
    share: float


FREE_RUN = (Outlook(None, 1.0),)
# Forecasts alone let the estimator make up for any physics, and the free run goes astray. With more
# weight on that, the unknown loads make air under feedback look less effective than it is.
FORECAST = (Outlook(1.25, 0.475), Outlook(1.75, 0.475), Outlook(None, 0.05))
TUNING = (Outlook(1.5, 1.0),)


def _origins(time: np.ndarray, days: float) -> np.ndarray:
    """Rows about `days` apart. One row more keeps them from falling at the same times each day."""
    spacing = days + usual_step(time)
    return np.unique(np.searchsorted(time, np.arange(time[0], time[-1], spacing) - 1e-7))


def trips(
    records: Sequence[DrivenRecord],
    sensors: Sequence[str],
    outlooks: Sequence[Outlook],
    horizon: float,
    start: np.ndarray,
) -> list[Trip]:
    """Trips whose slots go by the drives' rows, and within a row by `outlooks`.

    The estimator begins at the steady state under the forcing `start`.
    """
    found, count, first = [], len(outlooks), 0
    for record in records:
        ends = np.cumsum([len(drive.time) for drive in record.drives])
        for drive, observed in zip(
            record.drives, np.split(record.observed(sensors), ends[:-1]), strict=True
        ):
            forecasts = []
            for index, outlook in enumerate(outlooks):
                if outlook.horizons is None:
                    found.append(Trip.free(drive, count * first + index, count))
                    continue
                origins = _origins(drive.time, outlook.horizons * horizon)
                last = np.append(origins[1:], len(drive.time) - 1)
                slots = count * (first + origins + 1) + index
                forecasts.append(legs.ahead(origins, origins + 1, last, slots, count))
            if forecasts:
                way = legs.tracked(0, len(drive.time), np.concatenate(forecasts))
                found.append(Trip(drive, way, start, np.ascontiguousarray(observed)))
            first += len(drive.time)
    return found
