"""The fitted patterns of the week, which exports take as disturbances with a mean of 1."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ident.models.fitted import Fitted
from plant import week

NAMES = ("NH_pattern", "COD_pattern", "flow_swing")  # in the order of the kernel's `pattern`


def columns(calibration: Fitted, swings: bool) -> dict[str, np.ndarray]:
    """Those that the fit has, at each of `week.WEEK`. `swings` says that the flow's swing acts."""
    if not calibration.plant.flow_pattern:
        return {}
    swing, *shapes = week.calendar(calibration.plant.flow_pattern, week.WEEK).T
    values, found = calibration.values, {}
    for name in NAMES[:2]:
        weights = [name.replace("pattern", shape) for shape in week.SHAPES]
        if any(weight in values for weight in weights):
            found[name] = 1.0 + np.dot([values.get(weight, 0.0) for weight in weights], shapes)
    return found | ({NAMES[2]: swing} if swings else {})


def pattern(signals: Mapping[str, Any]) -> tuple[Any, ...]:
    """What the kernel's functions take."""
    return tuple(signals.get(name, 1.0) for name in NAMES)
