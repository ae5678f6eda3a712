"""The command that compares models, or optimisers."""

from pathlib import Path
from typing import Annotated

import typer

import ident
from ident.cli import options, output, overrides, shell, terminal
from plant.errors import InputError


def _stored(models: list[str]) -> dict[str, Path]:
    """Those that name a file or a folder, and no family."""
    from ident.models.families import FAMILIES

    paths = {name: Path(name) for name in models if name not in FAMILIES}
    named = {name: path for name, path in paths.items() if path.exists() or path.suffix}
    return {name: options.parameter_file(path) for name, path in named.items()}


def compare(
    context: typer.Context,
    data: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[DATA]...",
            callback=shell.expanded,
            help="By default, the default BSM1 dataset.",
        ),
    ] = None,
    plant: options.PlantPath = None,
    optimizer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="O",
            help="Repeatable. By default cpso-plain, cpso, pso, de, lsq and cpso+lsq.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each optimiser.")] = 5,
    evaluations: Annotated[int, typer.Option(metavar="N", help="For each run.")] = 10_000,
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M",
            help="Repeat it to compare models: reduced, extended, state-space, tpwl or tpwl-pod to "
            "fit here, or a parameters.json. A single family is the one that optimisers fit.",
        ),
    ] = None,
    order: options.Order = None,
    holdout: Annotated[
        float,
        typer.Option(metavar="FRACTION", help="The last share, on which models are compared."),
    ] = 0.3,
    fix: options.Fix = None,
    bounds: options.Bounds = None,
    settings: options.Set = None,
    read: options.Read = None,
    influent: options.InfluentPath = None,
    seed: options.Seed = 1,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
) -> None:
    """Rank models on the same held-out rows, and recommend one.

    With no --model or one, run optimisers over several seeds at equal evaluations instead.
    """
    from ident.calibrate.compare import OPTIMIZERS, compare_optimizers
    from ident.report import models
    from ident.report.comparison import FILES, HEADINGS, comparison_files, summary_rows
    from ident.support.schema import updated
    from plant.layout import BSM1

    if data and influent:
        raise InputError("--influent: it is for generated data. Leave out either it or DATA.")
    if not data and (plant or read):
        raise InputError("--plant and --read: they say how to read your files. Give DATA too.")
    stored = _stored(model or [])
    of_models = len(model or ()) > 1 or bool(stored)
    changes = overrides.fit_changes(
        None if of_models or not model else model[0], None, fix, bounds, settings, order
    )
    for key in set() if of_models else {"optimizer", "evaluations"} & set(changes):
        raise InputError(f"--set {key}: a comparison has its own option. Use --{key}.")
    if of_models and (optimizer or resume or scheduler):
        raise InputError(
            "--optimizer, --resume and --scheduler: they are for comparing optimisers. To fit "
            "these models with another one, use --set optimizer=NAME."
        )
    calibrations = {name: ident.Calibration.load(path) for name, path in stored.items()}
    known = sorted(calibrations.values(), key=lambda own: not own.plant.tanks)
    description = known[0].description if known else ident.Description(BSM1)
    description = ident.Description.load(plant) if plant else description
    chosen = updated(description.fit, changes, "the command line")
    given = [*(data or ()), *stored.values(), plant, influent]
    folder = output.destination(context, models.FILES if of_models else FILES, given)
    if data:
        unseen = holdout if of_models else 0.0
        datasets = overrides.datasets(data, description, read, quiet, unseen)
    else:
        datasets = [ident.generate(seed=seed, influent=influent)]
    if of_models:
        with terminal.progress_display(quiet) as progress:
            ranking = ident.compare_models(
                datasets,
                {name: calibrations.get(name, name) for name in model or ()},
                description,
                settings=chosen,
                holdout=holdout,
                seed=seed or 0,
                progress=progress,
            )
            folder.write(models.comparison_files(ranking, output.command_line(context)))
        terminal.show_table(models.HEADINGS, models.summary_rows(ranking), range(1, 7))
        terminal.show_lines(["", *ranking.advice, f"Report: {folder.path / 'report.html'}"])
        return
    with output.resumable(context, folder), terminal.progress_display(quiet) as progress:
        comparison = compare_optimizers(
            datasets,
            description,
            settings=chosen,
            optimizers=optimizer or OPTIMIZERS,
            seeds=seeds,
            evaluations=evaluations,
            seed=seed or 0,
            checkpoint=folder.path,
            resume=resume,
            scheduler=scheduler,
            progress=progress,
        )
        folder.write(comparison_files(comparison, output.command_line(context)))
    headings, *rows = ((name, *rest) for name, _, *rest in (HEADINGS, *summary_rows(comparison)))
    terminal.show_table(headings, rows, range(1, len(headings)))
    print(f"\nReport: {folder.path / 'report.html'}")
