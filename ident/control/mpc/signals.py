"""What the checks of a controller in service know of each signal: `signals` in empc.json."""

from typing import Any

import numpy as np

from ident.models.system import System
from plant.layout import possible

_CALLS_FOR_AIR = {"S_NH": 1, "Q_air": 1, "S_O": -1, "S_NO": -1}  # if it reads higher, or lower
_UNDER_ZERO, _FAR = 0.1, 10.0  # times the highest fitted value
_LEAST_FLOW = 0.1  # of the usual one


def _signal(system: System, name: str) -> dict[str, Any]:
    """An input or a measured disturbance. Of those, only flow and oxygen never rest."""
    usual, (least, most) = system.point[name], possible(name)
    low, high = system.calibration.ranges.get(name, (usual, usual))
    size = max(abs(high), *system.limits.get(name, (0.0,))) or 1e6
    found = {"low": least - _UNDER_ZERO * size, "high": min(most, _FAR * size)}
    if name == "Q_in" and low > 0:
        found["low"] = min(_LEAST_FLOW * usual, low / 2)
    if not np.isfinite(least):
        found["low"] = -_FAR * max(size, abs(low))
    moves = high > low and (name == "Q_in" or name.startswith("S_O_"))
    ends = {"floor": least if np.isfinite(least) else None, "ceiling": None}
    return found | ends | {"spread": abs(usual) / 2 or 1.0, "moves": moves, "calls_for_air": 0}


def _sensor(system: System, name: str) -> dict[str, Any]:
    tracker = system.tracker
    j = tracker.sensors.index(name)
    (low, high), ends = tracker.credible[:, j].tolist(), tracker.shown_range[:, j].tolist()
    floor, ceiling = (end if np.isfinite(end) else None for end in ends)
    return {
        **{"low": low, "high": high, "floor": floor, "ceiling": ceiling, "moves": True},
        "spread": tracker.tuning.probes[name].spread,
        "calls_for_air": _CALLS_FOR_AIR.get(name.rpartition("_")[0], 0),
    }


def signals_of(system: System) -> list[dict[str, Any]]:
    """The inputs, the measured disturbances and the outputs. A `label` has the user's own tag."""
    found = {name: _signal(system, name) for name in system.point}
    found |= {name: _sensor(system, name) for name in system.outputs}
    tags = {name: own.column for name, own in system.calibration.reading.signals.items()}
    return [
        {"name": name, "label": f"{tags[name]} ({name})" if tags.get(name, name) != name else name}
        | own
        for name, own in found.items()
    ]
