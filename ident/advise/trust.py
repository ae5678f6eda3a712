"""The judgement of a model, in the words of the commands that ask what other inputs would do."""

from ident.assess.fitness import REASONS, fitness_of
from ident.assess.responses import step_responses
from ident.calibrate.calibration import Calibration
from ident.models.families import model_of

_FEEDBACK = "The data were logged under feedback, so the effect of the inputs "
_SENTENCES = {
    "no_verdict": "This parameter file holds no verdict on its fit. Fit again with --start.",
    "poor_forecast": "The model's forecasts are poor, so it does not follow this plant.",
    "loop_as_input": (
        "A loop holds the oxygen, and this model takes that loop's air for a cause. On a known "
        'plant, that doubled the effect of a set-point. Fit with aeration = "oxygen"; the fit\'s '
        "report names the lines to change."
    ),
    "unknown_aeration": (
        "This model does not know the air of every tank whose oxygen is an input, and would count "
        "it as free. Use --model reduced or extended."
    ),
    "not_validated": (
        "The model has not been judged on data that its fit did not see. Fit with --holdout."
    ),
    "made_up_inputs": (
        "This model was judged against the one that it was reduced from, and on no record. Reduce "
        "with DATA and --holdout."
    ),
    "still_inputs": "No input moved much in the fit, so the effects come from the equations alone.",
    "poor_free_run": (
        "The model's free run is poor, so slow effects, such as on the nitrifiers, are the least "
        "sure."
    ),
    "poor_air_forecast": "The model forecasts the air no better than persistence does.",
}


def _sentences(calibration: Calibration, code: str) -> list[str]:
    if code in ("unphysical", "insensitive_to_air"):
        return list(step_responses(calibration).cautions)
    if code == "mistaken_description" and calibration.verdict:
        return [f"The plant's description looks mistaken. {calibration.verdict.cautions[0]}"]
    if code == "feedback" and model_of(calibration).extrapolates:
        return [
            f"{_FEEDBACK}comes mostly from the model's equations. On a known plant, such a fit "
            "understated that of the air by a fifth."
        ]
    if code == "feedback":
        return [f"{_FEEDBACK}may be wrong, even in sign."]
    return [_SENTENCES[code]] if code in _SENTENCES else []


def doubts(calibration: Calibration, use: str) -> tuple[list[str], list[str]]:
    """The reasons not to believe the model for this use; and what limits an answer all the same."""
    lines = {
        line: REASONS[code].grade
        for code in fitness_of(calibration)[use].reasons
        for line in _sentences(calibration, code)
    }
    objections = [line for line, grade in lines.items() if grade == "no"]
    return objections, [line for line in lines if line not in objections]
