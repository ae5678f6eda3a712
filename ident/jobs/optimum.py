"""The cheapest constant operation of full BSM1 or of a calibration, and how far to trust it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ident.advise import trust
from ident.advise.optimum.own_economy import economy_of
from ident.advise.optimum.settings import OptimumFile
from ident.advise.optimum.under_load import UnderLoad, under_load
from ident.advise.study import SETTLING_DAYS
from ident.assess.fitness import fitness_of
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, longest_of
from ident.control.operation import questioned
from ident.control.settings import ControllerFile
from ident.data.text_files import read_toml
from ident.papers.francisco.bsm1_economy import economy_of_bsm1
from ident.papers.francisco.result import Optimum, optimum_of
from ident.report.labels import label_of
from ident.report.tables import number
from ident.support.files import StrPath
from ident.support.progress import Listener, ignore
from ident.support.schema import validated
from ident.support.workers.local import one_blas_thread
from plant.errors import InputError
from plant.layout import BSM1

_MARGIN, _ACTIVE = 1e-3, 0.025  # of a fitted range; of a bound


def _read(settings: StrPath | Mapping[str, Any] | None) -> OptimumFile:
    """A controller's file will do too. What only a controller needs is passed over."""
    if settings is None or isinstance(settings, Mapping):
        return validated(OptimumFile, settings or {}, "settings")
    foreign = {"base", *ControllerFile.model_fields} - {*OptimumFile.model_fields}
    content = {key: v for key, v in read_toml(Path(settings)).items() if key not in foreign}
    return validated(OptimumFile, content, settings)


def _warnings(calibration: Calibration, found: Optimum, at: Mapping[str, float]) -> list[str]:
    lines = []
    if "poor_free_run" in fitness_of(calibration)["what-if"].reasons:
        lines.append(
            "This model is a poor fit in free run. Slow effects rest on that, so take these "
            "set-points as a direction for a trial, and read the fit's report first."
        )
    for name, value in (found.handles | found.setpoints | {**at}).items():
        low, high = calibration.ranges.get(name, (value, value))
        if not low - _MARGIN * (high - low) <= value <= high + _MARGIN * (high - low):
            label = label_of(name, calibration.reading, calibration.file_units.get(name))
            shown, first, last = map(number, label.shown([value, low, high]))
            lines.append(
                f"{label.heading} would be {shown} {label.unit}, outside the fitted range, {first} "
                f"to {last}. The model has seen no such data, so move there in steps."
            )
    return lines


def _under_load(steady: Optimum, found: UnderLoad, load: str) -> Optimum:
    """Where no constants keep the limits, the steady optimum with that objection."""
    ammonium, nitrate = found.study.effluent
    names = {"ammonium": f"{ammonium}", "nitrate": f"{nitrate}", "total": f"{ammonium} + {nitrate}"}
    limited = {figure: names[figure.removesuffix("_peak")] for figure in found.ceilings}
    if found.broken:
        objections = (
            f"Under {load}, no constant set-points keep the "
            f"{'peak' if figure.endswith('_peak') else 'mean'} of {limited[figure]} at "
            f"{found.ceilings[figure]:.3g} g/m³. The nearest is {found.optimal[figure]:.3g}. "
            "Loosen the limit, or try `wwtp-ident control`."
            for figure in found.broken
        )
        return replace(steady, objections=tuple(objections))
    rows = {name: name for name in (*steady.operation.index, *found.hold)}
    rows |= {name: kind for kind, name in names.items() if name in rows}
    rows |= {f"{limited[own]}, peak": own for own in limited if own.endswith("_peak")}
    knobs = found.study.scheme.knobs
    kept = steady.operation[["lower", "upper"]].drop(list(names.values()), errors="ignore")
    bounds = {name: (lower, upper) for name, lower, upper in kept.itertuples()}
    bounds |= {name: knobs[name][1:] for name in found.hold}
    bounds |= {n: (np.nan, found.ceilings[own]) for n, own in rows.items() if own in limited}
    operation = pd.DataFrame({"present": found.present, "optimal": found.optimal})
    operation = operation.reindex(rows.values()).set_axis(list(rows))
    operation.loc[list(found.hold), "optimal"] = [*found.hold.values()]
    ends = pd.DataFrame(bounds, index=["lower", "upper"]).T.reindex(list(rows))
    operation = operation.join(ends).assign(saving=np.nan)
    optimal = operation["optimal"]
    at_bound = (ends.div(optimal, axis=0) - 1).abs().min(axis=1) < _ACTIVE
    return replace(
        steady,
        cost=float(found.optimal["cost"]),
        handles=optimal[list(steady.handles)].to_dict(),
        active=[name for name in rows if at_bound[name]],
        setpoints=optimal[list(steady.setpoints)].to_dict(),
        present_cost=float(found.present["cost"]),
        present_breaks=[limited[n] for n in limited if found.present[n] > 1.01 * found.ceilings[n]],
        operation=operation,
        notes=tuple(line for line in steady.notes if line not in steady.structure.notes),
        load=load,
        hold=found.hold,
        steady=steady,
    )


def optimum(
    calibration: Calibration | None = None,
    settings: StrPath | Mapping[str, Any] | None = None,
    *,
    data: Data | None = None,
    progress: Listener = ignore,
) -> Optimum:
    """The cheapest constant set-points, and a control structure; without a calibration, full
    BSM1's. On a user's plant they hold under the loads of `data`, or else of the fit's typical day.

    `settings` is a TOML file, or its tables. Limits that conflict raise an `InputError`.
    """
    file = _read(settings)
    dataset = None if data is None else longest_of(data)
    if dataset and (file.at or not calibration):
        raise InputError("optimum: DATA needs PARAMETERS, and gives the loads in place of [at].")
    if dataset and np.ptp(dataset.time) < SETTLING_DAYS + 1:
        raise InputError(f"{dataset.label}: give a record of {SETTLING_DAYS + 1:g} days or more.")
    try:
        with one_blas_thread():
            economy = economy_of(calibration, file) if calibration else economy_of_bsm1(file)
            found = optimum_of(economy, progress)
    except InputError as error:
        if isinstance(settings, str | Path):
            error.args = (f"{settings}, {error}",)
        raise
    if calibration is None:
        return found
    objections, _ = trust.doubts(calibration, "what-if")
    objections += questioned(file.handles, calibration)
    is_own = calibration.plant != BSM1
    if not objections and (dataset or (is_own and calibration.typical_day and not file.at)):
        with one_blas_thread():
            moving = under_load(calibration, dataset, file, progress)
        load = f"the loads of {dataset.name}" if dataset else "the fit's typical day"
        found = _under_load(found, moving, load)
    objections += found.objections
    warnings = (*objections, *_warnings(calibration, found, file.at))
    return replace(found, warnings=warnings, objections=tuple(objections))
