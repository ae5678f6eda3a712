"""One record beside the model: its free run, and the estimator's forecasts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.data.dataset import Dataset
from ident.estimate.hindcast import Hindcast, hindcast
from ident.models import record
from ident.models.families import model_of

_NOTICEABLE = 0.01


@dataclass(frozen=True, eq=False)
class Comparison:
    """All arrays follow the dataset's rows.

    `part` names the row's group in the metrics, or is empty where the row is not scored.
    `segment` counts the unbroken stretches, and is −1 outside them. `doubt` and `band` are half
    the 95 % range of the free run's value and of a measurement; NaN where they are not known.
    `fitted` marks the rows that the fit saw.
    """

    dataset: Dataset
    modelled: pd.DataFrame
    uncalibrated: pd.DataFrame
    doubt: pd.DataFrame
    band: pd.DataFrame
    part: np.ndarray
    segment: np.ndarray
    notes: tuple[str, ...]
    fitted: np.ndarray
    hindcast: Hindcast

    @property
    def residuals(self) -> pd.DataFrame:
        """Measured less modelled, on the scored rows."""
        residuals = self.dataset.frame[self.modelled.columns] - self.modelled
        residuals.loc[self.part == ""] = np.nan
        return residuals

    @property
    def forecast(self) -> pd.DataFrame:
        """Each row as forecast one horizon earlier; NaN for a sensor that the fit did not have."""
        return self.by_row(self.hindcast.at_horizon.values)

    @property
    def forecast_band(self) -> pd.DataFrame:
        """Half the forecast's 95 % range."""
        return self.by_row(self.hindcast.at_horizon.band)

    def by_row(self, values: np.ndarray) -> pd.DataFrame:
        """An array with a row for each forecast at the horizon, shaped like `modelled`."""
        frame = pd.DataFrame(values, self.hindcast.at_horizon.targets, self.hindcast.sensors)
        return frame.reindex_like(self.modelled)


def fitted_rows(calibration: Calibration, dataset: Dataset) -> np.ndarray:
    """The rows that the fit saw: by their dates, or else by the whole record's hash."""
    seen = np.zeros(len(dataset.time), dtype=bool)
    for origin in calibration.provenance.data:
        if origin.period and dataset.start is not None:
            first, last = pd.to_datetime(list(origin.period), utc=True, format="ISO8601")
            seen |= pd.to_datetime(dataset.clock, utc=True).between(first, last).to_numpy()
        elif origin.sha256 in (dataset.digest(), dataset.former_digest):
            seen[: dataset.rows_in(1 - calibration.provenance.holdout)] = True
    return seen


def _mismatches(calibration: Calibration, dataset: Dataset) -> list[str]:
    """Notes on what the fit had and this record lacks, or the other way."""
    plant = calibration.plant
    had = {*calibration.signals, *plant.constants}
    has = {*record.present(dataset, plant.signals), *plant.constants}
    notes = [f"The fit used {name}, which {dataset.name} lacks." for name in sorted(had - has)]
    notes += [f"{dataset.name} has {name}, which the fit lacked." for name in sorted(has - had)]
    dated = any(origin.period for origin in calibration.provenance.data)
    if plant.flow_pattern and dated != (dataset.start is not None):
        notes.append(
            f"Only one of {dataset.name} and the fitted record has dates, so the daily and weekly "
            "patterns of the load may be out of step. Give the other its start under [data]."
        )
    return notes


def compare(
    calibration: Calibration,
    dataset: Dataset,
    parts: np.ndarray,
    horizon_hours: float | None = None,
    fitted: np.ndarray | None = None,
) -> Comparison:
    """Run the model through a record whose rows belong to `parts`.

    A record that begins with fitted rows starts from the state that the fit gave it.
    """
    model = model_of(calibration)
    record.check(dataset, calibration.plant, model.required)
    fitted = fitted_rows(calibration, dataset) if fitted is None else fitted
    run = model.free_run(
        dataset, calibration.week_clock(dataset), fitted.mean() if fitted[0] else 1.0
    )
    nothing = np.full_like(run.modelled, np.nan)
    modelled, uncalibrated, doubt, band = (
        run.record.by_dataset_row(nothing if values is None else values, run.sensors)
        for values in (run.modelled, run.uncalibrated, run.doubt, run.band)
    )
    rough = []
    if run.error > _NOTICEABLE:
        rough = [f"The free run's integration is accurate to about {100 * run.error:.0f} % only."]
    return Comparison(
        dataset=dataset,
        modelled=modelled,
        uncalibrated=uncalibrated,
        doubt=doubt,
        band=band,
        part=np.where(run.record.scored, parts, ""),
        segment=run.record.segment,
        notes=(*dataset.notes, *run.record.notes, *rough, *_mismatches(calibration, dataset)),
        fitted=fitted,
        hindcast=hindcast(
            calibration, dataset, horizon_hours or calibration.settings.horizon_hours
        ),
    )
