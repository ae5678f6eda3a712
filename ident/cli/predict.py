"""The command that asks what if."""

from typing import Annotated

import typer

import ident
from ident.cli import options, output, overrides, terminal


def predict(
    context: typer.Context,
    parameters: options.ParametersPath,
    data: options.DataPaths,
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help='Hold a signal or an oxygen sensor, such as "Q_a=900 m3/h" or S_O_5=1.5.',
        ),
    ] = None,
    scale: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FACTOR", help="Such as Q_air_3=0.9, air=0.9 or load=1.2."),
    ] = None,
    shift: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=AMOUNT", help="Such as T=-3 or oxygen=-0.5. All repeatable."),
    ] = None,
    members: Annotated[int, typer.Option(metavar="N", help="Likely models behind the bands.")] = 12,
    read: options.Read = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Replay your record with other inputs, set-points, loads or temperature."""
    from ident.report.prediction import FILES, HEADINGS, prediction_files, summary_rows

    parameters = options.parameter_file(parameters)
    calibration = ident.Calibration.load(parameters)
    folder = output.destination(context, FILES, [parameters, *data])
    datasets = overrides.datasets(data, calibration.description, read, quiet)
    with terminal.progress_display(quiet) as progress:
        prediction = ident.predict(
            calibration,
            datasets,
            set=overrides.assignments(values, "--set"),
            scale=overrides.assignments(scale, "--scale"),
            shift=overrides.assignments(shift, "--shift"),
            members=members,
            seed=seed or 0,
            progress=progress,
        )
        folder.write(prediction_files(prediction, output.command_line(context)), calibration)
    report = f"Report: {folder.path / 'report.html'}"
    if prediction.objections:
        terminal.show_lines(["No answer is given.", *prediction.objections, report])
        return
    terminal.show_table(HEADINGS, summary_rows(prediction), range(2, len(HEADINGS)))
    terminal.show_lines(["", "This is a model's estimate.", *prediction.cautions, report])
