"""A late sensor as lags in series, with no more of them than make a difference."""

from collections.abc import Mapping
from typing import Any

from plant.reduced.assembly import stage_names
from plant.reduced.indexing import N_DELAYS
from plant.symbols import fmax

_SHORTEST = 2 / 86400  # days; a quicker lag changes no reading, and would only add stiffness
_SHORT_DELAY = 60 / 86400  # days; one lag stands for such a delay as well as four


def stages(sensor: str, fitted: Mapping[str, float], values: Mapping[str, Any]) -> dict[str, Any]:
    """Each stage's time constant from `values`, in order. The `fitted` ones say which there are."""
    *delays, lag = stage_names(sensor)
    delay, times = fitted.get(f"delay_{sensor}", 0.0), {}
    if delay >= _SHORT_DELAY:
        times = dict.fromkeys(delays, values[f"delay_{sensor}"] / N_DELAYS)
    elif delay >= _SHORTEST:
        times = {delays[-1]: values[f"delay_{sensor}"]}
    if fitted.get(f"lag_{sensor}", 0.0) >= _SHORTEST:
        times[lag] = values[f"lag_{sensor}"]
    # A member of the ensemble may have no lag where the fit has one.
    return {name: fmax(time, _SHORTEST / 2) for name, time in times.items()}
