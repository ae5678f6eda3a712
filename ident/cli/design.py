"""The command that plans an experiment."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import ident
from ident.cli import options, output, overrides, shell, terminal
from ident.cli.options import InfluentPath, Out, Quiet, Seed
from plant.errors import InputError

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_LIMIT = re.compile(rf"\s*(\w+)\s*={_NUMBER}:{_NUMBER}((?:1/|[^\d,.:\s]).*)?")
_SENSOR = re.compile(rf"\s*(\w+)\s*(?:={_NUMBER})?")
_SENSORS_SHOWN = 5


def _repeatable(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} Repeatable.")


def _parts(items: list[str] | None, form: re.Pattern, option: str, remedy: str) -> dict[str, list]:
    """By the name that each item starts with, the rest of it."""
    found: dict[str, list] = {}
    for item in items or ():
        parts = form.fullmatch(item)
        if parts is None:
            raise InputError(f"{option} {item}: write it as {remedy}.")
        if parts[1] in found:
            raise InputError(f"{option} {item}: {parts[1]} is given twice. Keep one.")
        found[parts[1]] = [part for part in parts.groups()[1:] if part]
    return found


def design(
    context: typer.Context,
    parameters: Annotated[
        Path | None,
        typer.Argument(metavar="[PARAMETERS]", help="By default, BSM1 at nominal values."),
    ] = None,
    data: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DATA...]",
            callback=shell.expanded,
            help="Recent data, as the influent to expect.",
        ),
    ] = None,
    limit: Annotated[
        list[str] | None,
        _repeatable("NAME=LOWER:UPPER", "An input that may move; a unit may follow."),
    ] = None,
    max_ammonium: Annotated[
        float | None,
        typer.Option(metavar="G/M3", help="In the effluent. By default, its usual peak."),
    ] = None,
    average_hours: Annotated[
        float, typer.Option(metavar="H", help="Limit ammonium's mean over this long.")
    ] = 0.0,
    days: Annotated[int, typer.Option(metavar="N", help="The experiment's length.")] = 14,
    at: Annotated[
        list[str] | None, _repeatable("HH:MM", "When set-points may change; by default 08:00.")
    ] = None,
    sensor: Annotated[
        list[str] | None,
        _repeatable("NAME[=NOISE]", "A further sensor, or a sensor's standard deviation."),
    ] = None,
    focus: Annotated[
        list[str] | None, _repeatable("NAME", "A parameter that matters; by default all.")
    ] = None,
    evaluations: Annotated[int, typer.Option(metavar="N", help="The search's length.")] = 400,
    model: options.Model = None,
    weather: Annotated[
        str | None, typer.Option(metavar="W", help="dry (the default), rain, storm or constant.")
    ] = None,
    influent: InfluentPath = None,
    read: options.Read = None,
    seed: Seed = 1,
    out: Out = None,
    overwrite: options.Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Plan the input steps, and rank the added sensors, that would tell a fit most."""
    from ident.report import design as report

    limits = _parts(limit, _LIMIT, "--limit", 'NAME=LOWER:UPPER, like "Q_a=900:3000 m3/h"')
    sensors = _parts(sensor, _SENSOR, "--sensor", "NAME or NAME=NOISE, like S_NH_3=0.2")
    parameters = parameters and options.parameter_file(parameters)
    calibration = ident.Calibration.load(parameters) if parameters else None
    folder = output.destination(context, report.FILES, [parameters, influent, *(data or ())])
    datasets = None
    if calibration and data:
        datasets = overrides.datasets(data, calibration.description, read, quiet)
    with terminal.progress_display(quiet) as progress:
        found = ident.design_experiment(
            calibration,
            datasets,
            days=days,
            limits=limits,
            max_ammonium=max_ammonium,
            average_hours=average_hours,
            sensors={name: noise[0] if noise else None for name, noise in sensors.items()},
            focus=focus or (),
            evaluations=evaluations,
            model=model,
            weather=weather,
            influent=influent,
            seed=seed,
            progress=progress,
            **({"at": at} if at else {}),
        )
        folder.write(report.design_files(found, output.command_line(context)), calibration)
    terminal.show_notes(found.notes, quiet)
    terminal.show_table(report.EXCITATION_HEADINGS, report.excitation_rows(found), range(1, 6))
    print()
    if rows := report.sensor_rows(found)[:_SENSORS_SHOWN]:
        terminal.show_table(report.SENSOR_HEADINGS, rows, range(1, 6))
        print()
    print(*map(terminal.printable, found.summary), sep="\n")
    print(f"Schedule: {folder.path / 'schedule.csv'}\nReport: {folder.path / 'report.html'}")
