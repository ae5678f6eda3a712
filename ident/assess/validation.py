"""A calibrated model against records: the scores of its free run and of its forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ident.assess.autocorrelation import autocorrelation, correlation_time
from ident.assess.comparison import Comparison, compare
from ident.assess.estimators import with_mhe
from ident.assess.metrics import look_ahead, scores
from ident.assess.months import by_month
from ident.assess.operation import controlled_oxygen
from ident.assess.skill import FORECAST_COLUMNS, Skill
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, as_datasets
from ident.data.dataset import Dataset
from ident.data.fit_settings import HORIZON_HOURS
from ident.support.schema import check_choice
from plant.errors import InputError

FIT, HOLDOUT = "fit", "holdout"


@dataclass(frozen=True, eq=False)
class Validation:
    """`metrics` has a row for each dataset and variable, as in metrics.csv, and `skill` one for
    each lead of those too. Unless the records hold fitted rows, the regression is `crossed`: each
    fifth of them is forecast from the others. `months` is as in months.csv."""

    metrics: pd.DataFrame
    comparisons: tuple[Comparison, ...]
    skill: pd.DataFrame = field(default_factory=pd.DataFrame)
    crossed: bool = False
    months: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def horizon_hours(self) -> float:
        return self.comparisons[0].hindcast.at_horizon.hours

    @property
    def predictions(self) -> pd.DataFrame:
        """As in predictions.csv. With several records, a last column names the dataset."""
        tables = []
        for comparison in self.comparisons:
            columns: dict[str, pd.Series] = {}
            for name, values in comparison.modelled.items():
                columns |= {name: comparison.dataset.frame[name], f"{name}_model": values}
            tables.append(pd.DataFrame(columns).join(comparison.forecast.add_suffix("_forecast")))
        return self._stacked(tables)

    @property
    def estimates(self) -> pd.DataFrame:
        """As in estimates.csv: the state, loads and oxygen transfer after each row's readings."""
        return self._stacked([comparison.hindcast.estimates for comparison in self.comparisons])

    def _stacked(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        frames = [
            pd.concat([c.dataset.clock.rename("time"), table], axis=1).assign(
                dataset=c.dataset.name
            )
            for c, table in zip(self.comparisons, tables, strict=True)
        ]
        table = pd.concat(frames, ignore_index=True)
        names = table.pop("dataset")
        return table.assign(dataset=names) if len(frames) > 1 else table


def _series(comparison: Comparison, name: str, part: str) -> np.ndarray:
    measured, modelled = comparison.dataset.frame[name], comparison.modelled[name]
    ahead = look_ahead(
        comparison.dataset.time, comparison.segment, measured.to_numpy(), modelled.to_numpy()
    )
    others = comparison.uncalibrated[name], *ahead, comparison.band[name], comparison.dataset.time
    table = np.array([measured, modelled, *others])
    return table[:, comparison.part == part]


def _diagnostics(time: np.ndarray, residuals: np.ndarray, band: np.ndarray) -> dict[str, float]:
    known = ~np.isnan(residuals)
    if not known.any():
        return dict.fromkeys(("bias", "lag_1", "correlation_hours", "in_band"), np.nan)
    own, band = residuals[known], band[known]
    return {
        "bias": own.mean(),
        "lag_1": autocorrelation(own, 1)[1],
        "correlation_hours": 24 * correlation_time(time[known], own),
        "in_band": np.mean(np.abs(own) <= band) if np.isfinite(band).all() else np.nan,
    }


def _in_means(calibration: Calibration, comparisons: Sequence[Comparison]) -> list[str]:
    """The sensors that count in a mean R². What a probe shows while a loop holds it is noise, and
    air is judged by itself. They count only if nothing else is measured."""
    sensors = list(dict.fromkeys(name for c in comparisons for name in c.modelled))
    plant = calibration.plant
    apart = {*controlled_oxygen(plant, [c.dataset.frame for c in comparisons]), *plant.air_meters}
    return [name for name in sensors if name not in apart] or sensors


def score(calibration: Calibration, comparisons: Sequence[Comparison]) -> Validation:
    """Pool the rows of each part over all records."""
    rows, skill = [], Skill(calibration, comparisons)
    ahead_of = skill.at_horizon()
    parts = dict.fromkeys(str(p) for c in comparisons for p in pd.unique(c.part) if p)
    for part in parts:
        members = [c for c in comparisons if part in c.part]
        for name in dict.fromkeys(name for c in members for name in c.modelled):
            pooled = np.hstack([_series(c, name, part) for c in members if name in c.modelled])
            measured, modelled, uncalibrated, ahead, persistence, band, time = pooled
            mean = np.full_like(measured, calibration.sensor_means.get(name, np.nan))
            row = {"dataset": part, "variable": name, **scores(measured, modelled)._asdict()}
            others = {
                "uncalibrated": uncalibrated,
                "training_mean": mean,
                "2h": ahead,
                "2h_persistence": persistence,
            }
            for suffix, values in others.items():
                found = scores(measured, values)
                row |= {f"{key}_{suffix}": getattr(found, key) for key in ("r2", "mse", "mare")}
            row |= _diagnostics(time, measured - modelled, band)
            rows.append(row | ahead_of.get((part, name), dict.fromkeys(FORECAST_COLUMNS, np.nan)))
    if not any(row["n"] for row in rows):
        raise InputError(
            f"{comparisons[0].dataset.label}: no measurement is left to score. Lower --skip-days."
        )
    counted = _in_means(calibration, comparisons)
    metrics, by_lead, months = (
        table.assign(in_mean=table["variable"].isin(counted)) if len(table) else table
        for table in (pd.DataFrame(rows), skill.by_lead(), by_month(calibration, comparisons))
    )
    return Validation(metrics, tuple(comparisons), by_lead, skill.regression.crossed, months)


def after(dataset: Dataset, skip_days: float) -> np.ndarray:
    """Parts that give every row past the first `skip_days` the dataset's name."""
    if not skip_days >= 0:
        raise InputError(f"--skip-days is {skip_days}. Give 0 or more.")
    parts = np.full(len(dataset.time), dataset.name, dtype=object)
    parts[dataset.time < dataset.time[0] + skip_days - 1e-9] = ""
    if not parts[-1]:
        raise InputError(
            f"{dataset.label}: it lasts {np.ptp(dataset.time):.3g} days, so skipping "
            f"{skip_days:g} leaves nothing to score. Lower --skip-days."
        )
    return parts


def checked_horizon(horizon_hours: float | None) -> float | None:
    low, high = HORIZON_HOURS
    if horizon_hours is not None and not low <= horizon_hours <= high:
        raise InputError(f"--horizon-hours is {horizon_hours}. Give {low:g} to {high:g}.")
    return horizon_hours


def validate(
    calibration: Calibration,
    data: Data,
    *,
    skip_days: float = 0.0,
    horizon_hours: float | None = None,
    estimator: str = "default",
) -> Validation:
    """Score the model past `skip_days`: in free run from each record's inputs alone, and in
    forecasts from the estimated state, by default as far ahead as the fit's. With the
    `estimator` "mhe", the moving-horizon estimator's forecasts are scored beside those."""
    check_choice("estimator", estimator, ("default", "mhe"))
    hours = checked_horizon(horizon_hours)
    comparisons = [compare(calibration, d, after(d, skip_days), hours) for d in as_datasets(data)]
    found = score(calibration, comparisons)
    if estimator == "default":
        return found
    return replace(found, metrics=with_mhe(found.metrics, calibration, comparisons))


def fit_comparisons(calibration: Calibration, data: Data) -> list[Comparison]:
    comparisons = []
    for dataset in as_datasets(data):
        fitted = np.arange(len(dataset.time)) < dataset.rows_in(1 - calibration.provenance.holdout)
        parts = np.where(fitted, FIT, HOLDOUT).astype(object)
        comparisons.append(compare(calibration, dataset, parts, fitted=fitted))
    return comparisons


def validate_fit(calibration: Calibration, data: Data) -> Validation:
    """Score a calibration on the records it was fitted to, as "fit" and "holdout".

    The held-out part continues the same free run, which no measurement corrects, and the same
    estimator, whose tuning stays as it was fitted.
    """
    return score(calibration, fit_comparisons(calibration, data))
