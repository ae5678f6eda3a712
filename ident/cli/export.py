"""The command that hands a model to another tool."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer

import ident
from ident.cli import options, output, overrides, terminal
from ident.cli.options import Out, Quiet
from plant.errors import InputError

_NUMBER = re.compile(r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*")


def _limits(item: str) -> tuple[str, tuple[str, str]]:
    """A unit that stands only at the end is that of both numbers."""
    name, _, pair = item.partition("=")
    lower, colon, upper = pair.partition(":")
    number, bare = _NUMBER.match(upper), _NUMBER.fullmatch(lower)
    if not (colon and number and (bare or upper[number.end() :])):
        raise InputError(f'--limit {item}: write it as NAME=LOWER:UPPER, like "Q_a=200:900 m3/h".')
    return name.strip(), (f"{lower} {upper[number.end() :]}" if bare else lower, upper)


def export(
    context: typer.Context,
    parameters: options.ParametersPath,
    format: Annotated[
        str,
        typer.Option("--format", metavar="F", help="casadi, do-mpc, matlab, c, linear or table."),
    ],
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help='Move the operating point, such as KLa_5=120 or "Q_in=900 m3/h". Repeatable.',
        ),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOWER:UPPER",
            help='An input\'s limits, such as "Q_a=200:900 m3/h". Repeatable.',
        ),
    ] = None,
    sample_minutes: Annotated[
        float, typer.Option(metavar="N", help="The length of one step of the discrete models.")
    ] = 15.0,
    controller: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="The exported MPC's terms, as for `control`."),
    ] = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Write a calibrated model for an MPC package, with an example that runs there."""
    from ident.export.formats import bundle_of, export_files
    from ident.export.standing import doubts, remarks
    from ident.models.system import Setting
    from ident.support.notes import warning

    parameters = options.parameter_file(parameters)
    calibration = ident.Calibration.load(parameters)
    point, limits = overrides.assignments(at, "--at"), dict(map(_limits, limit or ()))
    folder = output.destination(context, ["model.json"], [parameters, controller], variant=format)
    with terminal.progress_display(quiet):
        bundle = bundle_of(calibration, Setting(point, sample_minutes, limits), controller)
        files = export_files(bundle, format)
    folder.write(files, calibration)
    about = json.loads(files["model.json"])
    warnings = map(warning, doubts(calibration, bundle.plain))
    terminal.show_notes([*warnings, *remarks(about, format)], quiet)
    print(*(terminal.printable(str(folder.path / name)) for name in files), sep="\n")
