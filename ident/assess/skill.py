"""The forecasts beside their baselines, at the horizon and against the lead."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ident.assess.comparison import Comparison
from ident.assess.metrics import scores
from ident.assess.regression import Regression, Series
from ident.calibrate.calibration import Calibration
from ident.data.dataset import usual_step
from ident.estimate.hindcast import LEAD_HOURS, Forecasts, earlier_rows

METHODS = ("forecast", "persistence", "regression", "yesterday")
PLANNING_HOURS = (2.0, 8.0, 24.0)  # the leads that a report tabulates; an MPC plans about 8 ahead
_SCORED = (*METHODS[:3], "uncorrected", METHODS[3])


def _measured(comparison: Comparison) -> np.ndarray:
    return comparison.dataset.table(comparison.hindcast.sensors)


def _yesterday(comparison: Comparison) -> np.ndarray:
    """Each row's readings of 24 hours before."""
    time, measured = comparison.dataset.time, _measured(comparison)
    rows = np.searchsorted(time, time - 1 - 0.5 * usual_step(time))
    on_time = np.abs(time - time[rows] - 1) <= min(0.5 * usual_step(time), 1 / 24) + 1e-9
    return np.where(on_time[:, None], measured[rows], np.nan)


def _errors(measured: np.ndarray, values: np.ndarray) -> dict[str, float]:
    """The bias is the mean of measured less forecast."""
    found, errors = scores(measured, values), measured - values
    bias = float(np.nanmean(errors)) if found.n else np.nan
    return {**found._asdict(), "rmse": np.sqrt(found.mse), "bias": bias}


def _table(comparison: Comparison, forecasts: Forecasts, regression: np.ndarray) -> pd.DataFrame:
    """A row for each scored forecast of each sensor."""
    measured, sensors = _measured(comparison), comparison.hindcast.sensors
    arrays = {
        "measured": measured[forecasts.targets],
        "forecast": forecasts.values,
        "uncorrected": forecasts.physical,
        "band": forecasts.band,
        "persistence": pd.DataFrame(measured).ffill().to_numpy()[forecasts.origins],
        "regression": regression,
        "yesterday": _yesterday(comparison)[forecasts.targets],
    }
    part = comparison.part[forecasts.targets]
    table = pd.DataFrame({name: array[part != ""].ravel() for name, array in arrays.items()})
    table["dataset"] = np.repeat(part[part != ""], len(sensors))
    table["variable"] = np.tile(sensors, len(table) // len(sensors))
    return table.dropna(subset=["measured", "forecast"])


class Skill:
    """The regression learns from the rows that the fit saw, if the records have any."""

    def __init__(self, calibration: Calibration, comparisons: Sequence[Comparison]) -> None:
        self._comparisons, inputs = comparisons, list(calibration.signals)
        self.regression = Regression(
            [
                Series(
                    c.dataset.time,
                    _measured(c),
                    c.dataset.table(inputs),
                    c.fitted & (c.dataset.time >= c.dataset.time[0] + 1 - 1e-6),
                )
                for c in comparisons
            ]
        )

    def _pooled(self, forecasts: Sequence[Forecasts | None], hours: float) -> pd.DataFrame:
        nothing = np.empty(0, dtype=int)
        baselines = self.regression.forecasts(
            [earlier_rows(c.dataset.time, hours / 24) for c in self._comparisons],
            [(own.origins, own.targets) if own else (nothing, nothing) for own in forecasts],
        )
        rows = zip(self._comparisons, forecasts, baselines, strict=True)
        return pd.concat([_table(c, own, baseline) for c, own, baseline in rows if own])

    def at_horizon(self) -> dict[tuple[str, str], dict[str, float]]:
        """The forecast's columns of metrics.csv, by dataset and variable."""
        forecasts = [c.hindcast.at_horizon for c in self._comparisons]
        found = {}
        for key, rows in self._pooled(forecasts, forecasts[0].hours).groupby(
            ["dataset", "variable"]
        ):
            measured = rows["measured"].to_numpy()
            own = {
                f"{name}_{method}": value
                for method in _SCORED
                for name, value in _errors(measured, rows[method].to_numpy()).items()
            }
            inside = (rows["measured"] - rows["forecast"]).abs() <= rows["band"]
            own["in_forecast_band"] = inside.mean() if rows["band"].notna().all() else np.nan
            found[key] = {name: own[name] for name in FORECAST_COLUMNS}
        return found

    def by_lead(self) -> pd.DataFrame:
        """R², RMSE and bias by dataset, variable and hours ahead, on a sample of the rows."""
        found, keys = [], ("r2", "rmse", "bias")
        for hours in LEAD_HOURS:
            forecasts = [
                next((own for own in c.hindcast.by_lead if own.hours == hours), None)
                for c in self._comparisons
            ]
            if not any(forecasts):
                continue
            pooled = self._pooled(forecasts, hours)
            measured, *methods = pooled[["measured", *_SCORED]].to_numpy().T
            groups = pooled.groupby(["dataset", "variable"], sort=False).indices
            for key, rows in sorted(groups.items(), key=lambda group: group[1][0]):
                own = [_errors(measured[rows], values[rows]) for values in methods]
                found.append((*key, hours, len(rows), *(one[k] for k in keys for one in own)))
        columns = (f"{key}_{method}" for key in keys for method in _SCORED)
        return pd.DataFrame(found, columns=["dataset", "variable", "hours", "n", *columns])


FORECAST_COLUMNS = (
    *(f"{key}_{method}" for method in _SCORED[:-1] for key in ("r2", "mse", "mare")),
    "in_forecast_band",
    *(f"{key}_yesterday" for key in ("r2", "mse", "mare")),
    *(f"{key}_{method}" for method in ("forecast", "uncorrected") for key in ("rmse", "bias")),
)
