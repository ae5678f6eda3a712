"""advice.json: whether a command gives its advice, and why not."""

from collections.abc import Sequence
from typing import Any

from ident.assess.fitness import fitness_of
from ident.calibrate.calibration import Calibration
from ident.support.files import Files, json_bytes

ADVICE = "advice.json"


def advice_file(
    calibration: Calibration | None,
    use: str,
    reasons: Sequence[str],
    cautions: Sequence[str],
    **advice: Any,
) -> Files:
    """With any `reasons` against it, each entry of the `advice` is null."""
    fitness = fitness_of(calibration)[use] if calibration else None
    content = {
        "format_version": 1,
        "given": not reasons,
        "reasons": list(reasons),
        "cautions": [line for line in cautions if line not in reasons],
        "fitness": fitness and {"use": use, "grade": fitness.grade, "codes": fitness.reasons},
    }
    return {ADVICE: json_bytes(content | (dict.fromkeys(advice) if reasons else advice))}
