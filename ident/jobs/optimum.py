"""The cheapest steady operation of full BSM1 or of a calibration, and how far to trust it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ident.advise.optimum.own_economy import economy_of
from ident.advise.optimum.settings import OptimumFile
from ident.assess.fitness import fitness_of, why
from ident.calibrate.calibration import Calibration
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

_MARGIN = 1e-3  # of a fitted range


def _read(settings: StrPath | Mapping[str, Any] | None) -> OptimumFile:
    """A controller's file will do too. What only a controller needs is passed over."""
    if settings is None or isinstance(settings, Mapping):
        return validated(OptimumFile, settings or {}, "settings")
    foreign = {"base", *ControllerFile.model_fields} - {*OptimumFile.model_fields}
    content = {key: v for key, v in read_toml(Path(settings)).items() if key not in foreign}
    return validated(OptimumFile, content, settings)


def _warnings(calibration: Calibration, found: Optimum, at: Mapping[str, float]) -> list[str]:
    lines = []
    fitness = fitness_of(calibration)["what-if"]
    if not calibration.verdict:
        lines.append("This parameter file holds no verdict. Judge it with `wwtp-ident validate`.")
    elif fitness.grade == "no":
        lines.append(
            f"This model is not fit for what-if studies: {why(fitness)}. Do not run these "
            "set-points; read the fit's report first."
        )
    elif "poor_free_run" in fitness.reasons:
        lines.append(
            "This model is a poor fit in free run. A steady state rests on that, so take these "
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


def optimum(
    calibration: Calibration | None = None,
    settings: StrPath | Mapping[str, Any] | None = None,
    *,
    progress: Listener = ignore,
) -> Optimum:
    """The steady economic optimum and its control structure; without a calibration, full BSM1's.

    `settings` is a TOML file, or its tables. Limits that conflict raise an `InputError`.
    """
    file = _read(settings)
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
    return replace(found, warnings=tuple(_warnings(calibration, found, file.at)))
