"""The verdict on a model: what it is fit for, and the findings behind that."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ident.assess import findings, fitness, months, operation, plausibility, summary
from ident.assess.responses import Responses, step_responses
from ident.assess.sensors import sensor_cautions
from ident.assess.validation import Validation
from ident.calibrate.calibration import Calibration, Fitness, Judgement
from ident.data.aeration import loop_note
from ident.models.families import model_of
from ident.models.figures import Figure

_GOOD, _FAIR = 0.8, 0.5  # mean R²; "good" also needs every cell to be fair
_CONTROL_HOURS = 8.0
DOUBTFUL = "Doubtful"


@dataclass(frozen=True, eq=False)
class Verdict:
    """`uses` says what the model is fit for. `grade` judges the free run and `forecast_grade` the
    forecast; with `mistakes` in the description, both are doubtful. `rows` are the metrics judged,
    which are `unseen` by the fit if any are. The `findings` are of those, and the `details` of
    months and parameters."""

    uses: dict[str, Fitness]
    grade: str
    forecast_grade: str
    findings: tuple[str, ...]
    details: tuple[str, ...]
    cautions: tuple[str, ...]
    mistakes: tuple[str, ...]
    figures: tuple[Figure, ...]
    responses: Responses
    rows: pd.DataFrame
    unseen: bool

    @property
    def headline(self) -> str:
        return fitness.headline(self.uses)

    @property
    def explanations(self) -> list[str]:
        return fitness.explanations(self.uses)

    @property
    def colour(self) -> str:
        """Poor if it is fit for nothing, and good if it forecasts well and no use is ruled out."""
        grades = {use: own.grade for use, own in self.uses.items()}
        if grades["forecast"] == "no":
            return DOUBTFUL.lower() if self.mistakes else "poor"
        return "good" if grades["forecast"] == "yes" and "no" not in grades.values() else "fair"


# The page and the terminal both ask.
_LATEST: WeakKeyDictionary[Validation, tuple[Calibration, Verdict]] = WeakKeyDictionary()


def _grade(r2: pd.Series, doubtful: bool) -> str:
    if r2.isna().all():
        return "No"
    mean, lowest = round(r2.mean(), 2), round(r2.min(), 2)  # as they are printed
    grade = "Good" if mean >= _GOOD and lowest >= _FAIR else "Fair"
    return DOUBTFUL if doubtful else grade if mean >= _FAIR else "Poor"


def _operation(calibration: Calibration, validation: Validation) -> tuple[list[str], set[str]]:
    """Cautions on how the plant was run, and their codes."""
    plant, frames = calibration.plant, operation.learnt_from(validation.comparisons)
    cautions, step_test = [], "Make a step test before a controller relies on it."
    if held := operation.controlled_oxygen(plant, frames):
        cautions.append(loop_note(plant, calibration.reading, held))
    if still := operation.still_inputs(plant, frames):
        cautions.append(
            f"{', '.join(still)} barely moved, so these data say little about the effect. "
            + step_test
        )
    if following := sorted({*operation.following_inputs(plant, frames), *held.values()}):
        physical = model_of(calibration).extrapolates
        response = "comes mostly from its equations" if physical else "may be wrong, even in sign"
        cautions.append(
            f"{', '.join(following)} moved with the load, as under feedback, so these data hardly "
            f"tell cause from effect, and the model's response {response}. " + step_test
        )
    codes = {
        "loop_as_input": held,
        "feedback": following,
        "still_inputs": operation.all_still(plant, frames),
    }
    return cautions, {code for code, applies in codes.items() if applies}


def _model_codes(calibration: Calibration) -> set[str]:
    model, sensors = model_of(calibration), calibration.sensor_means
    unmetered = {f"Q_air_{k}" for k in calibration.plant.looped} - {*sensors}
    codes = {
        "unknown_aeration": unmetered and not model.has_balances,
        "no_uncertainty": not model.variants(calibration, 1, np.random.default_rng(0)),
        "no_ammonium_sensor": not any(name.startswith("S_NH_") for name in sensors),
    }
    return {code for code, applies in codes.items() if applies}


def _skill_codes(skill: pd.DataFrame, air: pd.DataFrame) -> set[str]:
    """`skill` has the judged rows that count in a mean, and `air` the meters' metrics."""
    codes = {"poor_air_forecast": air["mse_forecast"].sum() > air["mse_persistence"].sum()}
    if (mean := findings.at_lead(skill, _CONTROL_HOURS)) is not None:
        codes["weak_at_8_hours"] = round(mean["r2_forecast"], 2) < _FAIR
        codes["no_skill_at_8_hours"] = mean["r2_forecast"] <= max(mean["r2_persistence"], 0.0)
    return {code for code, applies in codes.items() if applies}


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
    every = metrics[~metrics["dataset"].isin(seen)] if unseen else metrics
    rows, air = every[every["in_mean"]], every[every["variable"].isin(calibration.plant.air_meters)]
    skill = validation.skill
    skill = skill[skill["dataset"].isin(rows["dataset"]) & skill["variable"].isin(rows["variable"])]
    figures = plausibility.figures(calibration, comparisons)
    mistakes = plausibility.mistakes(calibration, comparisons, figures)
    responses, (running, codes) = step_responses(calibration), _operation(calibration, validation)
    found, details, cautions = (
        list[str](),
        list[str](),
        ["No measurement varies, so R² is undefined."],
    )
    if len(rows):
        where = "data the fit did not see" if unseen else "the fitted data"
        lasting, worn = months.findings(calibration, validation.months)
        ahead, weak = findings.forecast(rows, validation.horizon_hours, where)
        free, astray = findings.free_run(rows)
        parameters, unsure = summary.findings(calibration)
        further = " ".join(findings.further_ahead(skill, validation.horizon_hours))
        found = [*ahead, *[further] * bool(further), *findings.air(air), *free]
        details = [*lasting, *parameters]
        cautions = [
            *worn,
            *responses.cautions,
            *running,
            *weak,
            *sensor_cautions(calibration, comparisons),
            *astray,
            *findings.thin_evidence(every, validation),
            *findings.of_the_fit(calibration, unseen),
            *unsure,
        ]
    free_grade, ahead_grade = (_grade(rows[key], bool(mistakes)) for key in ("r2", "r2_forecast"))
    grades = f"{free_grade} fit" if len(rows) else "No verdict", f"{ahead_grade} forecast"
    codes |= fitness.grade_codes(*grades, unseen) | fitness.response_codes(responses)
    if all(c.dataset.source.endswith(fitness.MADE_UP) for c in comparisons):
        # A copy is no better than its source, whose verdict it begins with.
        codes |= {"made_up_inputs", *fitness.stored_codes(calibration)}
        cautions.insert(0, "These scores are against its source. Validate it on a plant's record.")
    return Verdict(
        uses=fitness.graded(codes | _model_codes(calibration) | _skill_codes(skill, air)),
        grade=grades[0],
        forecast_grade=grades[1],
        findings=tuple(found),
        details=tuple(details),
        cautions=tuple(cautions),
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
        found.grade, found.forecast_grade, r2, r2_forecast, found.unseen, cautions, found.uses
    )
    return replace(calibration, verdict=judgement)
