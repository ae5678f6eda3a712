"""The command that proves a model in closed loop."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import ident
from ident.cli import options, output, overrides, terminal
from ident.cli.options import InfluentPath, Out, Quiet, Seed
from plant.errors import InputError


def _show_savings(found: Any, folder: Path) -> None:
    from ident.report.savings import FOOTNOTE, findings, table

    headings, rows = table(found)
    terminal.show_table(headings, rows, range(1, len(headings)))
    lines = [
        *([] if found.objections else [FOOTNOTE]),
        "",
        "This is a model's estimate, and no measurement.",
        *findings(found),
        *found.caveats,
    ]
    terminal.show_lines([*lines, f"Report: {folder / 'report.html'}"])


def control(
    context: typer.Context,
    parameters: options.OptionalParameters = None,
    data: options.OptionalData = None,
    controller: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE.toml",
            help="Such as empc, which we recommend; a wrong name lists them all. By default empc "
            "with DATA, and else ec-nmpc.",
        ),
    ] = None,
    weather: Annotated[
        str | None, typer.Option(metavar="W", help="dry, rain or storm. By default dry.")
    ] = None,
    days: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="The last days of DATA; or of dry weather first, and then of the weather. By "
            "default 14.",
        ),
    ] = None,
    sensors: options.Sensors = None,
    protocol: options.Protocol = None,
    benchmark: options.Benchmark = None,
    asm1: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="The simulated plant's biology, such as mu_A=0.4."),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any key of the controller's file."),
    ] = None,
    nominal: Annotated[
        bool, typer.Option(help="Also run the controller on the uncalibrated model.")
    ] = True,
    members: Annotated[
        int, typer.Option(metavar="N", help="With DATA: likely models that stand in for the plant.")
    ] = 4,
    read: options.Read = None,
    influent: InfluentPath = None,
    seed: Seed = 1,
    out: Out = None,
    overwrite: options.Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Estimate what MPC would save on your plant, or without DATA run one on a benchmark."""
    from ident.control.library import is_file
    from ident.data.generation.generate import Generation
    from ident.report import savings
    from ident.report.control import FILES, closed_loop_files, findings, index_table
    from ident.support.progress import Progress
    from ident.support.schema import validated
    from plant.kinetics import ASM1

    parameters = parameters and options.parameter_file(parameters)
    calibration = ident.Calibration.load(parameters) if parameters else None
    file = Path(controller) if controller and is_file(controller) else None
    given = overrides.assignments(changes, "--set")
    if data and calibration:
        if weather or sensors or protocol or benchmark or asm1 or influent:
            raise InputError(
                "--weather, --sensors, --protocol, --benchmark, --asm1 and --influent: they are "
                "for a benchmark plant. Leave out either them or DATA."
            )
        folder = output.destination(context, savings.FILES, [parameters, *data, file], "savings")
        datasets = overrides.datasets(data, calibration.description, read, quiet)
        with terminal.progress_display(quiet) as progress:
            found = ident.estimate_savings(
                calibration,
                datasets,
                controller or "empc",
                days=14.0 if days is None else days,
                members=members,
                seed=seed or 0,
                changes=given,
                progress=progress,
            )
            folder.write(savings.savings_files(found, output.command_line(context)), calibration)
        _show_savings(found, folder.path)
        return
    biology = validated(Generation, {"asm1": overrides.assignments(asm1, "--asm1")}, "--asm1").asm1
    folder = output.destination(context, FILES, [parameters, influent, file])
    with terminal.progress_display(quiet) as progress:
        loop = ident.close_loop(
            calibration,
            controller or "ec-nmpc",
            weather,
            influent=influent,
            seed=seed or 0,
            days=days,
            nominal=nominal,
            progress=progress,
            sensors=cast(Any, sensors),
            protocol=cast(Any, protocol),
            benchmark=cast(Any, benchmark),
            parameters=ASM1(**biology),
            changes=given,
        )
        progress(Progress("writing the report"))
        folder.write(
            closed_loop_files(loop, calibration, output.command_line(context)), calibration
        )
    print(terminal.printable(f"Influent: {loop.influent}."), end="\n\n")
    headings, rows = index_table(loop)
    brief = [(row.name, *row.values) for row in rows if row.headline]
    period = f"days {loop.scored_from:g} to {loop.days:g}"
    terminal.show_table((period, *headings), brief, range(1, 1 + len(headings)))
    print("", *findings(loop), f"Report: {folder.path / 'report.html'}", sep="\n")
