"""What a model is fit for, as data: for each use, a grade and its reasons as codes."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ident.assess.responses import Responses, step_responses
from ident.calibrate.calibration import Calibration, Fitness, Grade

USES = {
    "forecast": "forecasts",
    "what-if": "what-if studies",
    "saving": "savings",
    "control": "control",
}
MADE_UP = "under random steps"  # ends the source of a record that a model made
_ALL, _ADVICE = tuple(USES), ("what-if", "saving", "control")


class Reason(NamedTuple):
    """It holds these `uses` to the `grade`."""

    grade: Grade
    uses: tuple[str, ...]
    text: str


REASONS = {
    "no_verdict": Reason("no", _ALL, "the model has not been judged"),
    "mistaken_description": Reason("no", _ALL, "the plant's description looks mistaken"),
    "poor_forecast": Reason("no", _ALL, "its forecasts are poor"),
    "unphysical": Reason("no", _ADVICE, "it answers an input with the wrong sign"),
    "insensitive_to_air": Reason("no", _ADVICE, "it understates what the air does"),
    "loop_as_input": Reason("no", _ADVICE, "it takes air that a loop moves for a cause"),
    "unknown_aeration": Reason("no", ("saving", "control"), "it does not know some tank's air"),
    "no_uncertainty": Reason(
        "no", ("saving",), "its fit has no uncertainty to draw stand-ins from"
    ),
    "no_skill_at_8_hours": Reason("no", ("control",), "8 hours ahead it has no skill"),
    "not_validated": Reason("with care", _ALL, "it was judged on data that its fit saw"),
    "made_up_inputs": Reason("with care", _ALL, "it was judged against its source alone"),
    "fair_forecast": Reason("with care", ("forecast",), "its forecasts are only fair"),
    "feedback": Reason("with care", _ADVICE, "its inputs moved with the load"),
    "still_inputs": Reason("with care", _ADVICE, "no input moved much"),
    "no_ammonium_sensor": Reason("with care", _ADVICE, "no sensor checks its ammonium"),
    "poor_free_run": Reason("with care", ("what-if", "saving"), "it strays without its sensors"),
    "poor_air_forecast": Reason("with care", ("saving",), "persistence forecasts the air better"),
    "weak_at_8_hours": Reason("with care", ("control",), "8 hours ahead its skill is low"),
}


def graded(codes: Collection[str]) -> dict[str, Fitness]:
    """Each use has the worst grade that a reason gives it."""
    found = {}
    for use in USES:
        own = tuple(code for code, one in REASONS.items() if code in codes and use in one.uses)
        found[use] = Fitness(REASONS[own[0]].grade if own else "yes", own)
    return found


def response_codes(responses: Responses) -> set[str]:
    found = {"unphysical": responses.unphysical, "insensitive_to_air": responses.doubts}
    return {code for code, applies in found.items() if applies}


def grade_codes(grade: str, forecast_grade: str, unseen: bool) -> set[str]:
    """From the grades of the free run and of the forecast."""
    found = {
        "mistaken_description": grade.startswith("Doubtful"),
        "poor_forecast": forecast_grade.startswith(("Poor", "No")),
        "fair_forecast": forecast_grade.startswith("Fair"),
        "poor_free_run": grade.startswith("Poor"),
        "not_validated": not unseen,
    }
    return {code for code, applies in found.items() if applies}


def stored_codes(calibration: Calibration) -> set[str]:
    uses = calibration.verdict.uses if calibration.verdict else {}
    return {code for fitness in uses.values() for code in fitness.reasons}


def fitness_of(calibration: Calibration) -> dict[str, Fitness]:
    """As stored, and with what the model's responses say now. A verdict from before version 0.5
    has only grades and sentences to go by."""
    judged, codes = calibration.verdict, response_codes(step_responses(calibration))
    if judged is None:
        return graded({*codes, "no_verdict"})
    codes |= grade_codes(judged.grade, judged.forecast_grade, judged.unseen)
    codes |= stored_codes(calibration)
    if not judged.uses and any("as under feedback" in line for line in judged.cautions):
        codes.add("feedback")
    return graded(codes)


def _listed(words: list[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def headline(uses: Mapping[str, Fitness]) -> str:
    """Such as "Fit for forecasts. Not fit for savings or control."."""
    forms = (
        ("yes", "Fit for {}.", "and"),
        ("with care", "Fit, with care, for {}.", "and"),
        ("no", "Not fit for {}.", "or"),
    )
    return " ".join(
        form.format(_listed(titles, last))
        for grade, form, last in forms
        if (titles := [title for use, title in USES.items() if uses[use].grade == grade])
    )


def why(fitness: Fitness) -> str:
    """The reasons that set its grade."""
    own = (REASONS[code] for code in fitness.reasons if code in REASONS)
    return "; ".join(reason.text for reason in own if reason.grade == fitness.grade)


def explanations(uses: Mapping[str, Fitness]) -> list[str]:
    """A sentence for each set of uses that fall short for the same reasons."""
    alike: dict[tuple[str, str], list[str]] = {}
    for use, fitness in uses.items():
        if fitness.grade != "yes":
            alike.setdefault((fitness.grade, why(fitness)), []).append(USES[use])
    return [
        f"Not for {_listed(titles, 'or')}: {reasons}."
        if grade == "no"
        else f"Care with {_listed(titles)}: {reasons}."
        for (grade, reasons), titles in alike.items()
    ]
