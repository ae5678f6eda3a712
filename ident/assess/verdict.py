"""What the scores mean, in plain words."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ident.assess import months, operation, plausibility, summary
from ident.assess.responses import Responses, step_responses
from ident.assess.sensors import sensor_cautions
from ident.assess.validation import Validation
from ident.calibrate.calibration import Calibration, Judgement
from ident.models.families import model_of
from ident.models.figures import Figure

_GOOD, _FAIR = 0.8, 0.5  # mean R²; "good" also needs every cell to be fair
_FEW = 96  # values: a day's worth
DOUBTFUL = "Doubtful"


@dataclass(frozen=True, eq=False)
class Verdict:
    """`grade` judges the free run and `forecast_grade` the forecast; with `mistakes` in the
    description, both are doubtful. `rows` are the metrics judged, which are `unseen` by the fit if
    any are."""

    grade: str
    forecast_grade: str
    findings: tuple[str, ...]
    cautions: tuple[str, ...]
    mistakes: tuple[str, ...]
    figures: tuple[Figure, ...]
    responses: Responses
    rows: pd.DataFrame
    unseen: bool

    @property
    def colour(self) -> str:
        """The worse of the two grades, in one word."""
        words = {grade.split()[0] for grade in (self.grade, self.forecast_grade)}
        return next((w for w in (DOUBTFUL, "Poor", "Fair", "Good") if w in words), "").lower()


# The page and the terminal both ask.
_LATEST: WeakKeyDictionary[Validation, tuple[Calibration, Verdict]] = WeakKeyDictionary()


def _cells(rows: pd.DataFrame, everything: pd.DataFrame) -> str:
    if everything["dataset"].nunique() == 1:
        return ", ".join(rows["variable"])
    grouped = rows.groupby("variable", sort=False)["dataset"]
    return ", ".join(f"{name} ({', '.join(parts)})" for name, parts in grouped)


def _lost(rows: pd.DataFrame, own: str, other: str) -> pd.DataFrame:
    return rows[rows[own] >= rows[other]]


def _grade(r2: pd.Series, doubtful: bool) -> str:
    if r2.isna().all():
        return "No"
    mean, lowest = round(r2.mean(), 2), round(r2.min(), 2)  # as they are printed
    grade = "Good" if mean >= _GOOD and lowest >= _FAIR else "Fair"
    return DOUBTFUL if doubtful else grade if mean >= _FAIR else "Poor"


def _free_run(rows: pd.DataFrame, where: str) -> tuple[list[str], list[str]]:
    mean, worst, cautions = rows["r2"].mean(), rows.loc[[rows["r2"].idxmin()]], []
    finding = (
        f"On {where}, the free run has a mean R² of {mean:.2f}; the lowest is "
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


def _forecast(rows: pd.DataFrame, hours: float) -> tuple[list[str], list[str]]:
    if not len(known := rows.dropna(subset="r2_forecast")):
        return [], []
    mean, worst = known.mean(numeric_only=True), known.loc[[known["r2_forecast"].idxmin()]]
    named = {"persistence": mean["r2_persistence"], "the regression": mean["r2_regression"]}
    baselines = [f"{r2:.2f} for {name}" for name, r2 in named.items() if np.isfinite(r2)]
    finding = (
        f"{hours:g} hour{'s' * (hours != 1)} ahead of the estimated state, the mean R² is "
        f"{mean['r2_forecast']:.2f}; the lowest is {worst['r2_forecast'].iloc[0]:.2f}, for "
        f"{_cells(worst, rows)}."
    )
    if baselines:
        finding += f" It is {' and '.join(baselines)}."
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


def _operation(calibration: Calibration, validation: Validation, judged: set[str]) -> list[str]:
    plant, frames = calibration.plant, operation.learnt_from(validation.comparisons)
    cautions, step_test = [], "Make a step test before a controller relies on it."
    if still := operation.still_inputs(plant, frames):
        cautions.append(
            f"{', '.join(still)} barely moved, so these data say little about the effect. "
            + step_test
        )
    held = operation.controlled_oxygen(plant, frames)
    if following := sorted({*operation.following_inputs(plant, frames), *held.values()}):
        physical = model_of(calibration).extrapolates
        response = "comes mostly from its equations" if physical else "may be wrong, even in sign"
        cautions.append(
            f"{', '.join(following)} moved with the load, as under feedback, so these data hardly "
            f"tell cause from effect, and the model's response {response}. " + step_test
        )
    scored = [(c, np.isin(c.part, list(judged))) for c in validation.comparisons]
    demand = {s: operation.air_demand_r2(calibration, scored, s, air) for s, air in held.items()}
    if demand:
        cautions.append(
            f"Oxygen is held at a set-point for {', '.join(held)}, where R² says little: the load "
            "shows in the air. The forecast air demand has an R² of "
            f"{', '.join(f'{r2:.2f}' for r2 in demand.values())}."
        )
    return cautions


def _thin_evidence(rows: pd.DataFrame, validation: Validation) -> list[str]:
    cautions = []
    logged = dict.fromkeys(n for c in validation.comparisons for n in c.modelled)
    if unjudged := [name for name in logged if name not in set(rows["variable"])]:
        cautions.append(f"Not judged, for want of values that vary: {', '.join(unjudged)}.")
    if len(few := rows[rows["n"] < _FEW]):
        cautions.append(f"Under {_FEW} values, too few to trust, stand behind {_cells(few, rows)}.")
    return cautions


def _of_the_fit(calibration: Calibration, unseen: bool) -> list[str]:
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


def verdict(calibration: Calibration, validation: Validation) -> Verdict:
    """Judge by the data the fit did not see, if there are any."""
    judged, found = _LATEST.get(validation, (None, None))
    if found is None or judged is not calibration:
        _LATEST[validation] = calibration, (found := _judged(calibration, validation))
    return found


def _judged(calibration: Calibration, validation: Validation) -> Verdict:
    metrics, comparisons = validation.metrics.dropna(subset="r2"), validation.comparisons
    seen = {part for c in comparisons for part in c.part[c.fitted]}
    unseen = not metrics["dataset"].isin(seen).all()
    rows = metrics[~metrics["dataset"].isin(seen)] if unseen else metrics
    figures = plausibility.figures(calibration, comparisons)
    mistakes = plausibility.mistakes(calibration, comparisons, figures)
    responses = step_responses(calibration)
    running = _operation(calibration, validation, set(rows["dataset"]))
    parts: list[tuple[list[str], list[str]]] = [
        ([], ["No measurement varies, so R² is undefined."])
    ]
    if len(rows):
        lasting, worn = months.findings(calibration, validation.months)
        parts = [
            ([], [*worn, *responses.cautions, *running]),
            _free_run(rows, "data the fit did not see" if unseen else "the fitted data"),
            _forecast(rows, validation.horizon_hours),
            (lasting, []),
            ([], sensor_cautions(calibration, comparisons)),
            ([], [*_thin_evidence(rows, validation), *_of_the_fit(calibration, unseen)]),
            summary.findings(calibration),
        ]
    free, ahead = (_grade(rows[column], bool(mistakes)) for column in ("r2", "r2_forecast"))
    return Verdict(
        grade=f"{free} fit" if len(rows) else "No verdict",
        forecast_grade=f"{ahead} forecast",
        findings=tuple(line for findings, _ in parts for line in findings),
        cautions=tuple(line for _, cautions in parts for line in cautions),
        mistakes=tuple(mistakes),
        figures=tuple(figures),
        responses=responses,
        rows=rows,
        unseen=unseen,
    )


def with_verdict(calibration: Calibration, validation: Validation) -> Calibration:
    """The calibration with what its exports say of it."""
    found = verdict(calibration, validation)
    means = found.rows[["r2", "r2_forecast"]].mean()
    r2, r2_forecast = (float(value) if np.isfinite(value) else None for value in means)
    cautions = (*found.mistakes, *found.cautions)
    judgement = Judgement(
        found.grade, found.forecast_grade, r2, r2_forecast, found.unseen, cautions
    )
    return replace(calibration, verdict=judgement)


def bad_verdict(judged: Judgement) -> str | None:
    """The stored verdict in a sentence, if either of its grades is poor or doubtful."""
    grades = judged.grade, judged.forecast_grade
    if not any(grade.startswith(("Poor", DOUBTFUL)) for grade in grades):
        return None
    return f"The verdict on this model is: {grades[0].lower()} in free run, {grades[1].lower()}."
