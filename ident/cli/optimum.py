"""The command that finds the cheapest constant operation."""

from pathlib import Path
from typing import Annotated

import typer

import ident
from ident.cli import options, output, overrides, terminal


def optimum(
    context: typer.Context,
    parameters: options.OptionalParameters = None,
    data: options.OptionalData = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Handles, limits and prices.")
    ] = None,
    read: options.Read = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Find the cheapest set-points within effluent limits, for a calibration or for full BSM1."""
    from ident.report import optimum as report
    from ident.support.progress import Progress

    parameters = parameters and options.parameter_file(parameters)
    calibration = ident.Calibration.load(parameters) if parameters else None
    folder = output.destination(context, report.FILES, [parameters, *(data or ()), settings])
    datasets = None
    if data and calibration:
        datasets = overrides.datasets(data, calibration.description, read, quiet)
    with terminal.progress_display(quiet) as progress:
        found = ident.optimum(calibration, settings, data=datasets, progress=progress)
        progress(Progress("writing the report"))
        command = output.command_line(context)
        folder.write(report.optimum_files(found, calibration, command), calibration)
    if found.objections:
        terminal.show_lines(["No set-points are given.", *found.objections])
    else:
        labels = report.labels_of(found, calibration)
        terminal.show_table(report.HEADINGS, report.operation_rows(found, labels), range(2, 4))
        terminal.show_lines(["", *report.findings(found, labels), *found.notes, *found.warnings])
    print(terminal.printable(f"Report: {folder.path / 'report.html'}"))
