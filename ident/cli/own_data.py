"""The commands that work on a user's files."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import ident
from ident.cli import options, output, overrides, terminal
from ident.cli.options import DataPaths, Out, PlantPath, Quiet, Read, Seed
from plant.errors import InputError

# Asked for one fit at a time, so the next does not inherit them.
_STUDIES = {"subset", "starts", "bootstrap", "profiles", "screening"}


def _reading(description: "ident.Description", read: list[str] | None) -> "ident.Description":
    """The description with --read laid over it, so that parameters.json remembers both."""
    reading = description.reading.given(overrides.assignments(read, "--read"))
    return replace(description, reading=reading)


def _plant_to_fit(
    path: Path | None, earlier: "ident.Calibration | None", quiet: bool
) -> "ident.Description":
    """The description given, or else the one that an earlier fit had, or else BSM1."""
    from plant.layout import BSM1

    if path:
        return ident.Description.load(path)
    if earlier is None or (earlier.plant == BSM1 and not earlier.reading.signals):
        return ident.Description(BSM1)
    note = f'The plant "{earlier.plant.name}" and its settings are those of --start.'
    terminal.show_notes([note], quiet)
    settings = earlier.settings.model_dump(exclude=_STUDIES)
    return replace(earlier.description, fit=ident.FitSettings(**settings))


def _of_columns(
    data: list[Path], read: list[str] | None, roles: Any, model: str, described: bool
) -> "ident.Description | None":
    """For a family that needs no tanks, where nobody has described them."""
    from ident.data.columns import of_files
    from ident.models.families import family_of

    if not (family_of(model).has_balances or described):
        return of_files(data, overrides.assignments(read, "--read"), roles)
    if any(roles.values()):
        raise InputError(
            "--input, --disturbance and --output: they are for --model state-space without --plant "
            "or --start. Otherwise, name the columns in plant.toml."
        )
    return None


def _notes(validation: "ident.Validation") -> list[str]:
    return [note for comparison in validation.comparisons for note in comparison.notes]


def init(
    data: DataPaths,
    read: Read = None,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="A folder for plant.toml, or a name ending in .toml."),
    ] = Path(),
    quiet: Quiet = False,
) -> None:
    """Write a starter plant.toml from the columns of your files."""
    from ident.data.site.description import GUESS
    from ident.support.files import write_file

    path = out if out.suffix == ".toml" else out / "plant.toml"
    if path.exists():
        raise InputError(f"{path}: it exists already. Move it away, or choose another --out.")
    text = ident.starter_description(data, options=overrides.assignments(read, "--read"))
    write_file(path, text.encode())
    terminal.show_notes([f"Check its {text.count(GUESS)} lines marked GUESS before a fit."], quiet)
    print(f"Description: {path}")


def inspect(
    context: typer.Context,
    data: DataPaths,
    plant: PlantPath = None,
    read: Read = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Show how your files are read and cleaned, and write them as one CSV."""
    from ident.assess.plausibility import flow_figures
    from ident.jobs import results
    from ident.report.tables import SIGNAL_HEADINGS, signal_row

    description = ident.Description.load(plant) if plant else None
    folder = output.destination(context, results.INSPECTION, [*data, plant])
    inspection = ident.inspect(data, description, options=overrides.assignments(read, "--read"))
    figures = []
    if description and set(description.plant.required) <= set(inspection.frame):
        figures = flow_figures(description.plant, inspection.frame)
    folder.write(results.inspection_files(inspection, figures))
    terminal.show_notes(inspection.notes, quiet)
    terminal.show_table(SIGNAL_HEADINGS, map(signal_row, inspection.signals), range(3, 6))
    time = inspection.time
    print(f"\n{len(time)} rows, from {time.iloc[0]} to {time.iloc[-1]}.")
    terminal.show_plant(figures, [figure.complaint for figure in figures if figure.is_odd])
    print(f"Dataset: {folder.path / 'dataset.csv'}\nReport: {folder.path / 'report.html'}")


def fit(
    context: typer.Context,
    data: DataPaths,
    plant: PlantPath = None,
    holdout: options.Holdout = 0.0,
    start: Annotated[
        Path | None, typer.Option(metavar="parameters.json", help="An earlier fit to start from.")
    ] = None,
    recipe: Annotated[
        Path | None, typer.Option(metavar="RECIPE.toml", help="Use this file's [fit] table.")
    ] = None,
    model: options.Model = None,
    order: options.Order = None,
    inputs: options.Inputs = None,
    disturbances: options.Disturbances = None,
    outputs: options.Outputs = None,
    optimizer: options.Optimizer = None,
    fix: options.Fix = None,
    bounds: options.Bounds = None,
    subset: options.Subset = None,
    starts: options.Starts = None,
    bootstrap: options.Bootstrap = None,
    profiles: options.Profiles = False,
    screen: options.Screen = None,
    settings: options.Set = None,
    read: Read = None,
    seed: Seed = 1,
    out: Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    scheduler: options.Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Calibrate the model to your data. Without --plant, the plant is that of --start, or BSM1.

    A state-space model needs no plant: only columns that are named like the model's, or with
    --input, --disturbance and --output.
    """
    from ident.jobs import results
    from ident.jobs.fit import fit_and_validate, unused_settings
    from ident.support.progress import Progress
    from ident.support.schema import updated

    start = start and options.parameter_file(start)
    earlier = ident.Calibration.load(start) if start else None
    table = overrides.fit_table(recipe) if recipe else {}
    changes = overrides.fit_changes(model, optimizer, fix, bounds, settings, order)
    changes |= overrides.study_changes(subset, starts, bootstrap, profiles, screen)
    family = changes.get("model") or table.get("model") or "reduced"
    roles = {"input": inputs or [], "disturbance": disturbances or [], "output": outputs or []}
    description = _of_columns(data, read, roles, str(family), bool(plant or earlier))
    description = _reading(description or _plant_to_fit(plant, earlier, quiet), read)
    chosen = updated(description.fit, table, f"{recipe}, fit")
    chosen = updated(chosen, changes, "the command line")
    if unused := unused_settings(chosen):
        terminal.show_notes([f"A {chosen.model} model has no use for {', '.join(unused)}."], quiet)
    folder = output.destination(context, results.CALIBRATION, [*data, start, plant, recipe])
    datasets = ident.read(data, description, holdout=holdout)
    shown = [note for dataset in datasets for note in dataset.notes]
    terminal.show_notes(shown, quiet)
    with output.resumable(context, folder), terminal.progress_display(quiet) as progress:
        calibration, validation = fit_and_validate(
            datasets,
            description,
            settings=chosen,
            seed=seed or 0,
            holdout=holdout,
            start=earlier,
            checkpoint=folder.path,
            resume=resume,
            scheduler=scheduler,
            progress=progress,
        )
        progress(Progress("writing the report"))
        command = output.command_line(context)
        folder.write(results.calibration_files(calibration, validation, command), calibration)
    notes = [note for note in _notes(validation) if note not in shown]
    if calibration.settings.objective != chosen.objective:
        notes.append("The checkpoint began with the free run as its objective, and has kept it.")
    terminal.show_notes(notes, quiet)
    terminal.show_result(calibration, validation, folder.path)


def validate(
    context: typer.Context,
    parameters: options.ParametersPath,
    data: DataPaths,
    skip_days: Annotated[
        float, typer.Option(metavar="N", help="Simulate, but do not score, the first days.")
    ] = 0.0,
    horizon_hours: Annotated[
        float | None,
        typer.Option(metavar="H", help="How far forecasts look ahead. By default the fit's, 2."),
    ] = None,
    estimator: Annotated[
        str, typer.Option(metavar="default|mhe", help="With mhe, score a moving-horizon one too.")
    ] = "default",
    plant: Annotated[
        Path | None,
        typer.Option(metavar="plant.toml", help="Read the files by this, not as the fit did."),
    ] = None,
    read: Read = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Score a calibrated model on data: its free run, and its forecasts."""
    from ident.jobs import results
    from ident.support.progress import Progress

    parameters = options.parameter_file(parameters)
    calibration = ident.Calibration.load(parameters)
    reading = ident.Description.load(plant).reading if plant else calibration.reading
    description = _reading(replace(calibration.description, reading=reading), read)
    folder = output.destination(context, results.VALIDATION, [*data, parameters, plant])
    with terminal.progress_display(quiet) as progress:
        datasets = ident.read(data, description)
        progress(Progress("simulating"))
        validation = ident.validate(
            calibration,
            datasets,
            skip_days=skip_days,
            horizon_hours=horizon_hours,
            estimator=estimator,
        )
        command = output.command_line(context)
        tagged = replace(calibration, reading=reading)  # the report shows these files' tags
        folder.write(results.validation_files(tagged, validation, command), calibration)
    terminal.show_notes(_notes(validation), quiet)
    terminal.show_result(calibration, validation, folder.path)
