"""What an export says of the fit behind it: its verdict, and reasons to doubt it."""

from dataclasses import asdict
from typing import Any

from ident.assess.fitness import fitness_of, why
from ident.calibrate.calibration import Calibration, Judgement
from ident.models.system import System
from plant.layout import unit_of

_UNKNOWN = "This parameter file holds no verdict. `wwtp-ident validate` judges it on a record."
_WASHED_OUT = 1e-3  # g/m³


def verdict(calibration: Calibration) -> dict[str, Any]:
    found = calibration.verdict or Judgement("Unknown", "Unknown", None, None, False, (_UNKNOWN,))
    uses = {n: {"grade": own.grade, "reasons": list(own.reasons)} for n, own in found.uses.items()}
    return asdict(found) | {"cautions": list(found.cautions), "uses": uses}


def doubts(calibration: Calibration, system: System) -> list[str]:
    """Reasons not to trust this export."""
    found = []
    if (judged := calibration.verdict) and (
        fitness := fitness_of(calibration)["control"]
    ).grade == "no":
        grades = f"{judged.grade} in free run, {judged.forecast_grade}".lower()
        bad = f"The verdict: this model is not fit for control, as {why(fitness)} ({grades})."
        found.append(" ".join([bad, *judged.cautions[:1], "Read the fit's report first."]))
    for name, value in system.point.items():
        spans = {"equipment's limits": system.limits.get(name)}
        if name in system.moved:
            spans["fitted range"] = calibration.ranges.get(name)
        for kind, span in spans.items():
            if span and not span[0] <= value <= span[1]:
                found.append(
                    f"At the operating point, {name} is {value:g} {unit_of(name)}, outside the "
                    f"{kind}, {span[0]:g} to {span[1]:g}. Check the units, or move the point."
                )
    return found


def remarks(about: dict[str, Any], format: str) -> list[str]:
    """What else a user should know of an export with this `model.json`."""
    notes = []
    if about["assumed_limits"] and format not in ("linear", "table"):
        notes.append(
            f"The upper limits of {', '.join(about['assumed_limits'])} are assumed. Give those of "
            "your equipment with --limit NAME=LOWER:UPPER."
        )
    rest = zip(about["states"], about["x0"], strict=True)
    nitrifiers = [value for name, value in rest if name.startswith("X_BA")]
    if nitrifiers and max(nitrifiers) < _WASHED_OUT:
        notes.append(
            "The nitrifiers wash out if this operating point lasts, so x0 has none. "
            "Choose less load or more air with --at."
        )
    return notes
