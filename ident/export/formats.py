"""The formats by name, and writing one."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ident.calibrate.calibration import Calibration
from ident.control.library import GENERAL_LAWS, Library
from ident.control.mpc.problem import Tuning
from ident.export import c, casadi, do_mpc, linear, matlab, table
from ident.export.bundle import Bundle
from ident.export.standing import doubts
from ident.folders.folder import claimed
from ident.models.point import Amount, Limits
from ident.models.system import SAMPLE_MINUTES, Setting
from ident.numerics.graph import needed
from ident.support.extras import require
from ident.support.files import StrPath, json_bytes
from ident.support.schema import check_choice
from ident.support.workers.local import one_blas_thread
from plant.errors import InputError

# A format that needs an extra has the extra's name.
_WITH_EXTRAS = {"casadi": casadi.files, "do-mpc": do_mpc.files}
WITHOUT_EXTRAS = {
    "matlab": matlab.files,
    "c": c.files,
    "linear": linear.files,
    "table": table.files,
}
FORMATS = _WITH_EXTRAS | WITHOUT_EXTRAS
_MOST_OPERATIONS = 8000  # twice those of the extended model with the most tanks


def bundle_of(calibration: Calibration, setting: Setting, controller: StrPath | None) -> Bundle:
    """With the terms of a controller's file, which must be the economic MPC's."""
    if controller is None:
        return Bundle(calibration, setting)
    library = Library({"economic": GENERAL_LAWS["economic"]}, ["ident.control"])
    laws = library.settings(file := library.load(controller), controller)
    if len(laws) != 1 or not isinstance(tuning := laws[0][1], Tuning):
        raise InputError(f"{controller}: only the economic MPC is exported. Leave out [laws].")
    return Bundle(calibration, replace(setting, also=tuple(file.handles)), (file, tuning))


def _refusal(bundle: Bundle, format: str) -> str:
    """Why a format makes no sense for this model, if so."""
    if bundle.controller and format not in _WITH_EXTRAS:
        return "it holds no economic MPC to take --controller. Use casadi or do-mpc."
    if format == "table" and not bundle.calibration.parameters:
        return (
            f"a {bundle.model.title} has no named parameters to list. Use linear, or read its "
            "matrices under `arrays` in parameters.json."
        )
    if format in ("c", "matlab") and (size := len(needed(bundle.plain.slopes))) > _MOST_OPERATIONS:
        return (
            f"this {bundle.model.title} has {size:,} operations, and with its Jacobian written out "
            "it would be too long to compile or interpret. Use casadi, do-mpc or linear, or read "
            "its matrices under `arrays` in parameters.json."
        )
    return ""


def _files(bundle: Bundle, format: str) -> dict[str, bytes]:
    with one_blas_thread():  # on matrices this small, threads only wait for each other
        return {"model.json": json_bytes(bundle.about), **FORMATS[format](bundle)}


def export_files(bundle: Bundle, format: str) -> dict[str, bytes]:
    check_choice("format", format, FORMATS)
    if format in _WITH_EXTRAS:
        require(format)
    if reason := _refusal(bundle, format):
        raise InputError(f"format {format}: {reason}")
    return _files(bundle, format)


def export_model(
    calibration: Calibration,
    format: str,
    folder: StrPath,
    *,
    at: Mapping[str, Amount] | None = None,
    limits: Limits | None = None,
    sample_minutes: float = SAMPLE_MINUTES,
    overwrite: bool = False,
    controller: StrPath | None = None,
) -> list[Path]:
    """Write the model into `folder` for another tool, and return the files' paths.

    `format` is casadi, do-mpc, matlab, c, linear or table. `at` changes inputs and disturbances
    of the operating point, and `limits` has (lower, upper) for inputs. Their values are numbers in
    the model's units, or text like "900 m3/h". `sample_minutes` is the length of one step of the
    discrete models. `controller` is a TOML file with the terms of the exported economic MPC. A poor
    or doubtful fit gets a warning, and so does a point outside its range.
    Edited files and other results there are set aside with a warning, unless `overwrite` is set.
    """
    with claimed(folder, f"export {format}", ["model.json"], overwrite=overwrite) as destination:
        bundle = bundle_of(calibration, Setting(at or {}, sample_minutes, limits or {}), controller)
        files = export_files(bundle, format)
        destination.write(files, calibration)
    for doubt in doubts(calibration, bundle.plain):
        warnings.warn(doubt, stacklevel=2)
    return [Path(folder, name) for name in files]


def files_without_extras(calibration: Calibration) -> dict[str, bytes]:
    """Every format that needs no extra and suits the model, each in a folder of its name."""
    bundle = Bundle(calibration)
    return {
        f"{format}/{name}": content
        for format in WITHOUT_EXTRAS
        if not _refusal(bundle, format)
        for name, content in _files(bundle, format).items()
    }
