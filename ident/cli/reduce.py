"""The command that makes a piecewise-linear model."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import ident
from ident.cli import options, output, terminal


def reduce(
    context: typer.Context,
    parameters: options.OptionalParameters = None,
    data: options.OptionalData = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="tpwl, or tpwl-pod to project it on fewer states.")
    ] = "tpwl",
    points: Annotated[int, typer.Option(metavar="N", help="How many linear models.")] = 10,
    order: Annotated[
        int | None, typer.Option(metavar="N", help="The states of tpwl-pod. By default up to 35.")
    ] = None,
    beta: Annotated[
        float, typer.Option(metavar="B", help="How sharply the nearest model takes over.")
    ] = 25.0,
    scaling: Annotated[
        str, typer.Option(metavar="spread|none", help="With none, the solids set all distances.")
    ] = "spread",
    placement: Annotated[
        str,
        typer.Option(
            metavar="centres|trajectory", help="The paper's points lie on the trajectory."
        ),
    ] = "centres",
    settler: Annotated[
        str, typer.Option(metavar="layers|ideal", help="The full plant's: 145 states, or 78.")
    ] = "layers",
    recipe: Annotated[
        Path | None, typer.Option(metavar="RECIPE.toml", help="The full plant's training run.")
    ] = None,
    holdout: options.Holdout = 0.0,
    influent: options.InfluentPath = None,
    seed: options.Seed = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Make a piecewise-linear model of a calibration along DATA, or of the full BSM1 plant."""
    from ident.jobs import results
    from ident.jobs.reduce import reduce_and_validate
    from ident.support.progress import Progress

    parameters = parameters and options.parameter_file(parameters)
    source = ident.Calibration.load(parameters) if parameters else None
    given = [parameters, *(data or ()), recipe, influent]
    folder = output.destination(context, results.CALIBRATION, given)
    datasets = ident.read(data, source.description, holdout=holdout) if source and data else None
    with terminal.progress_display(quiet) as progress:
        calibration, validation = reduce_and_validate(
            source,
            datasets,
            method=method,
            points=points,
            order=order,
            beta=beta,
            scaling=scaling,
            placement=placement,
            settler=cast(Any, settler),
            recipe=ident.Recipe.load(recipe) if recipe else None,
            influent=influent,
            seed=seed,
            holdout=holdout,
            progress=progress,
        )
        progress(Progress("writing the report"))
        command = output.command_line(context)
        folder.write(results.calibration_files(calibration, validation, command), calibration)
    terminal.show_result(calibration, validation, folder.path)
