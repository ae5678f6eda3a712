"""The forecasts beside their baselines, at the horizon and against the lead."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ident.assess.comparison import Comparison
from ident.assess.metrics import scores
from ident.assess.regression import Regression, Series
from ident.calibrate.calibration import Calibration
from ident.estimate.hindcast import LEAD_HOURS, Forecasts, earlier_rows

METHODS = ("forecast", "persistence", "regression")


def _measured(comparison: Comparison) -> np.ndarray:
    return comparison.dataset.table(comparison.hindcast.sensors)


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
            own: dict[str, float] = {}
            for method in (*METHODS, "uncorrected"):
                result = scores(measured, rows[method].to_numpy())
                own |= {f"{k}_{method}": getattr(result, k) for k in ("r2", "mse", "mare")}
            inside = (rows["measured"] - rows["forecast"]).abs() <= rows["band"]
            own["in_forecast_band"] = inside.mean() if rows["band"].notna().all() else np.nan
            found[key] = own
        return found

    def by_lead(self) -> pd.DataFrame:
        """R² by dataset, variable and hours ahead, on a sample of the rows."""
        found = []
        for hours in LEAD_HOURS:
            forecasts = [
                next((own for own in c.hindcast.by_lead if own.hours == hours), None)
                for c in self._comparisons
            ]
            if not any(forecasts):
                continue
            pooled = self._pooled(forecasts, hours)
            measured, *methods = pooled[["measured", *METHODS]].to_numpy().T
            groups = pooled.groupby(["dataset", "variable"], sort=False).indices
            for key, rows in sorted(groups.items(), key=lambda group: group[1][0]):
                r2 = (scores(measured[rows], values[rows]).r2 for values in methods)
                found.append((*key, hours, len(rows), *r2))
        columns = ["dataset", "variable", "hours", "n", *(f"r2_{method}" for method in METHODS)]
        return pd.DataFrame(found, columns=columns)


FORECAST_COLUMNS = (
    *(f"{key}_{method}" for method in (*METHODS, "uncorrected") for key in ("r2", "mse", "mare")),
    "in_forecast_band",
)
