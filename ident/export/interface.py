"""`model.json`: the names, order, units, limits and operating point that all exports share."""

import math
from typing import Any

from ident.calibrate.calibration import Calibration
from ident.estimate.tags import tags_of
from ident.export import standing
from ident.export.estimator import TracedEstimator
from ident.models.system import OFFSET_FREE, System
from ident.version import __version__
from plant import week
from plant.bsm1.indexing import HIGHEST
from plant.layout import BSM1, possible, unit_of
from plant.reduced.drift import WEAKEST

FORMAT_VERSION = 1

_HEADROOM = 2.0  # times the operating point, where nothing is known of blowers and pumps


def input_limits(system: System) -> tuple[dict[str, list[float]], list[str]]:
    """Each input's limits, and the names of those whose upper one is only assumed."""
    plant, values = system.calibration.plant, system.calibration.values
    limits, assumed = {}, []
    for name in system.inputs:
        known = HIGHEST.get(name)
        if name in system.limits:
            low, high = system.limits[name]
        elif plant.tanks == BSM1.tanks and known and known >= system.point[name]:
            low, high = 0.0, known
        elif not unit_of(name):
            low, high = system.calibration.ranges[name]
            assumed.append(name)
        else:
            low, high = 0.0, _HEADROOM * max(system.usual[name], system.point[name]) or 1.0
            assumed.append(name)
        if name in values:
            # The fit found another flow than the stated one, and their sum may not be negative.
            low = min(max(low, plant.constants[name] - values[name]), high)
        limits[name] = [low, high]
    return limits, assumed


def _ensemble(system: System) -> list[list[float]]:
    """A member holds only what was fitted by itself, so a tied parameter is looked up."""
    uncertainty, rows = system.calibration.uncertainty, system.calibration.parameters
    return [
        [member.get(rows[n].same_as or n, rows[n].value) for n in system.fitted_names.values()]
        for member in (uncertainty.ensemble if uncertainty else ())
    ]


def _ends(name: str) -> list[float | None]:
    return [end if math.isfinite(end) else None for end in possible(name)]


def description(
    calibration: Calibration, plain: System, estimator: TracedEstimator
) -> dict[str, Any]:
    """Of the plain system. `augmented` holds the keys in which the other differs."""
    system, rows = estimator.system, plain.parameters
    signals = [*system.states, *system.inputs, *system.disturbances]
    known = system.units | dict.fromkeys([OFFSET_FREE, *system.patterns], "-")
    units = {name: known.get(name, unit_of(name)) for name in (*signals, *system.outputs)}
    inputs, assumed = input_limits(system)
    limits: dict[str, Any] = {name: _ends(name) for name in signals}
    limits |= inputs | {name: [None, None] for name in system.signed}
    limits |= {n: [min(r.lower, r.value), max(r.upper, r.value)] for n, r in rows.items()}
    constants = calibration.plant.constants
    built_in = {n: v for n, v in constants.items() if n not in {*system.point, *rows}}
    ranges, probes = calibration.ranges, system.tracker.tuning.probes
    return {
        "format_version": FORMAT_VERSION,
        "written_by": f"wwtp-ident {__version__}",
        "plant": calibration.plant.name,
        "model": calibration.model,
        "time_unit": "d",
        "sample_time": system.sample_days,
        "states": plain.states,
        "inputs": system.inputs,
        "disturbances": system.disturbances,
        "parameters": list(rows),
        "outputs": system.outputs,
        "x0": plain.values["x"],
        "u0": system.values["u"],
        "d0": system.values["d"],
        "p": system.values["p"],
        "y0": plain.steady_values(plain.readings),
        "output_offsets": [calibration.values.get(f"offset_{n}", 0.0) for n in system.outputs],
        "units": units | {name: row.unit for name, row in rows.items()},
        "limits": limits,
        "assumed_limits": assumed,
        "constants": built_in,
        "ensemble": _ensemble(system),
        "ties": {name: row.same_as for name, row in rows.items() if row.same_as},
        "verdict": standing.verdict(calibration),
        "fitted_ranges": {
            n: list(ranges[n]) for n in (*system.point, *system.outputs) if n in ranges
        },
        "sensor_ranges": {name: [probes[name].low, probes[name].high] for name in system.outputs},
        "tags": {
            name: tag._asdict()
            for name, tag in tags_of(calibration, (*system.point, *system.outputs)).items()
        },
        "augmented": {"states": system.states, "x0": system.values["x"]},
        "estimates": list(estimator.derived.results),
        "week": {
            "points_a_day": week.POINTS // 7,
            "lowest": WEAKEST,
            "patterns": {name: column.tolist() for name, column in system.patterns.items()},
        },
    }
