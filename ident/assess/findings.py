"""What the scores mean, in plain words: findings, and cautions."""

import numpy as np
import pandas as pd

from ident.assess import months
from ident.assess.skill import PLANNING_HOURS
from ident.assess.validation import Validation
from ident.calibrate.calibration import Calibration

_FEW = 96  # values: a day's worth
_BASELINES = {
    "r2_persistence": "persistence",
    "r2_regression": "the regression",
    "r2_yesterday": "yesterday's reading",
}


def _cells(rows: pd.DataFrame, everything: pd.DataFrame) -> str:
    if everything["dataset"].nunique() == 1:
        return ", ".join(rows["variable"])
    grouped = rows.groupby("variable", sort=False)["dataset"]
    return ", ".join(f"{name} ({', '.join(parts)})" for name, parts in grouped)


def _lost(rows: pd.DataFrame, own: str, other: str) -> pd.DataFrame:
    return rows[rows[own] >= rows[other]]


def free_run(rows: pd.DataFrame) -> tuple[list[str], list[str]]:
    mean, worst, cautions = rows["r2"].mean(), rows.loc[[rows["r2"].idxmin()]], []
    finding = (
        f"Without any sensor, the free run has a mean R² of {mean:.2f}; the lowest is "
        f"{worst['r2'].iloc[0]:.2f}, for {_cells(worst, rows)}."
    )
    if np.isfinite(before := rows["r2_uncalibrated"].mean()):
        finding += f" Uncalibrated, the mean is {before:.2f}."
    if len(lost := _lost(rows, "mse", "mse_training_mean")):
        cautions.append(
            f"In free run the model does not beat the training mean for {_cells(lost, rows)}."
        )
    if before > mean:
        cautions.append("The calibrated model does worse here than the uncalibrated one.")
    return [finding], cautions


def forecast(rows: pd.DataFrame, hours: float, where: str) -> tuple[list[str], list[str]]:
    if not len(known := rows.dropna(subset="r2_forecast")):
        return [], []
    mean, worst = known.mean(numeric_only=True), known.loc[[known["r2_forecast"].idxmin()]]
    finding = (
        f"On {where}, {hours:g} hour{'s' * (hours != 1)} ahead of the estimated state, the mean R² "
        f"is {mean['r2_forecast']:.2f}; the lowest is {worst['r2_forecast'].iloc[0]:.2f}, for "
        f"{_cells(worst, rows)}."
    )
    if baselines := _baselines(mean):
        finding += f" It is {baselines}."
    if abs(share := mean["r2_forecast"] - mean["r2_uncorrected"]) >= 0.005:
        finding += f" Of that R², {share:.2f} is from a correction learnt from past errors."
    if "r2_mhe" in mean:
        finding += f" From the moving-horizon estimator, uncorrected, it is {mean['r2_mhe']:.2f}."
    cautions = []
    if len(lost := _lost(known, "mse_forecast", "mse_persistence")):
        cautions.append(
            f"The forecast does not beat persistence (no change) for {_cells(lost, rows)}."
        )
    if mean["r2_regression"] > mean["r2_forecast"] + 0.005:
        cautions.append(
            "A linear regression forecasts better. It is no model to control with, but it shows "
            "that the data hold more than this model explains."
        )
    if len(narrow := known[known["in_forecast_band"] < months.BAND_HOLDS]):
        cautions.append(f"The forecast's 95 % band is too narrow for {_cells(narrow, rows)}.")
    return [finding], cautions


def thin_evidence(rows: pd.DataFrame, validation: Validation) -> list[str]:
    cautions = []
    logged = dict.fromkeys(n for c in validation.comparisons for n in c.modelled)
    if unjudged := [name for name in logged if name not in set(rows["variable"])]:
        cautions.append(f"Not judged, for want of values that vary: {', '.join(unjudged)}.")
    if len(few := rows[rows["n"] < _FEW]):
        cautions.append(f"Under {_FEW} values, too few to trust, stand behind {_cells(few, rows)}.")
    return cautions


def of_the_fit(calibration: Calibration, unseen: bool) -> list[str]:
    cautions = []
    if not unseen:
        cautions.append(
            "The fit saw these data, or part of them, so the scores flatter the model. "
            + (
                "Leave out the fitted days with --skip-days, or validate on a later record."
                if calibration.provenance.holdout
                else "Fit with --holdout, or validate on a later record."
            )
        )
    if calibration.estimator is None:
        cautions.append(
            "This parameter file has no fitted estimator, so the forecasts use a usual tuning and "
            "have no band. Fit again with --start."
        )
    fitted_count = sum(estimate.fitted for estimate in calibration.parameters.values())
    if bounded := [name for name, estimate in calibration.parameters.items() if estimate.on_bound]:
        cautions.append(
            f"{len(bounded)} of {fitted_count} fitted parameters ended on a bound "
            f"({', '.join(bounded)}). Such values make up for what the model leaves out, and are "
            "no measurements of the sludge."
        )
    return cautions


def _baselines(mean: pd.Series) -> str:
    known = [
        f"{mean[key]:.2f} for {name}" for key, name in _BASELINES.items() if np.isfinite(mean[key])
    ]
    return " and ".join(filter(None, [", ".join(known[:-1]), *known[-1:]]))


def at_lead(skill: pd.DataFrame, hours: float) -> pd.Series | None:
    """The means over these rows of skill.csv, so many hours ahead."""
    rows = skill[skill["hours"] == hours].dropna(subset="r2_forecast")
    return rows.mean(numeric_only=True) if len(rows) else None


def further_ahead(skill: pd.DataFrame, horizon: float) -> list[str]:
    """As far as a controller plans. `skill` has the judged rows that count in a mean."""
    means = {hours: at_lead(skill, hours) for hours in PLANNING_HOURS[1:] if hours != horizon}
    return [
        f"{hours:g} hours ahead it is {mean['r2_forecast']:.2f}"
        + (f", against {others}." if (others := _baselines(mean)) else ".")
        for hours, mean in means.items()
        if mean is not None
    ]


def air(rows: pd.DataFrame) -> list[str]:
    """Of the meters' rows of metrics.csv."""
    means = rows.dropna(subset="r2_forecast").groupby("variable", sort=False)
    own, other = (
        ", ".join(f"{r2:.2f}" for r2 in means[key].mean())
        for key in ("r2_forecast", "r2_persistence")
    )
    names = ", ".join(means.groups)
    return [f"The air ({names}) is forecast with an R² of {own}; persistence has {other}."] * bool(
        own
    )
