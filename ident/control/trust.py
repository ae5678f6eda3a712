"""Whether a fit can say what other inputs would have done."""

from ident.assess.responses import step_responses
from ident.assess.verdict import DOUBTFUL
from ident.calibrate.calibration import Calibration
from ident.models.families import model_of


def objections(calibration: Calibration) -> list[str]:
    """Each is a reason not to believe the model's answer to its inputs."""
    found, judged = list(step_responses(calibration).cautions), calibration.verdict
    if judged is None:
        return [*found, "This parameter file holds no verdict on its fit. Fit again with --start."]
    if judged.grade.startswith(DOUBTFUL):
        found.append(f"The plant's description looks mistaken. {judged.cautions[0]}")
    elif not judged.forecast_grade.startswith(("Good", "Fair")):
        found.append("The model's forecasts are poor, so it does not follow this plant.")
    return found


def caveats(calibration: Calibration) -> list[str]:
    """What limits an answer that is given all the same."""
    judged, found = calibration.verdict, []
    if judged and any("as under feedback" in caution for caution in judged.cautions):
        effect = "may be wrong, even in sign."
        if model_of(calibration).extrapolates:
            effect = (
                "comes mostly from the model's equations. On a known plant, such a fit understated "
                "that of the air by a fifth."
            )
        found.append(f"The data were logged under feedback, so the effect of the inputs {effect}")
    if judged and not judged.unseen:
        found.append(
            "The model has not been judged on data that its fit did not see. Fit with --holdout."
        )
    if judged and judged.grade.startswith("Poor"):
        found.append(
            "The model's free run is poor, so slow effects, such as on the nitrifiers, are the "
            "least sure."
        )
    return found
