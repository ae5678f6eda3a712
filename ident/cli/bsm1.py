"""The commands that work on the benchmark plants."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import ident
from ident.cli import options, output, overrides, terminal
from ident.cli.options import InfluentPath, Out, Quiet, RecipePath, Seed

_HEADLINES: tuple[str, ...] = ("IQI", "EQI", "OCI", "AE", "PE", "ME", "SP", "EC", "HE", "MP")
_HEADLINES += ("S_NH_e", "N_tot_e", "TSS_e")
_STEADY_HEADLINES = ("S_S", "S_O", "S_NO", "S_NH", "TSS")


class Weather(StrEnum):
    dry = "dry"
    rain = "rain"
    storm = "storm"
    constant = "constant"


class Control(StrEnum):
    open = "open"
    pi = "pi"


def _recipe(path: Path | None, seed: int | None, influent: Path | None) -> "ident.Recipe":
    return (ident.Recipe.load(path) if path else ident.Recipe()).given(seed, influent)


def _inputs(path: Path | None, recipe: "ident.Recipe") -> list[Path | None]:
    """What a recipe reads, and itself unless it is as some release wrote it for this run."""
    by_hand = None if path is None or recipe.is_written_in(path) else path
    return [by_hand, recipe.influent, recipe.excitation.schedule]


def _show_cautions(cautions: Iterable[str]) -> None:
    for caution in cautions:
        print(f"Caution: {caution}")


def _show_indices(found: dict[str, Any], period: str) -> None:
    from ident.report.tables import number

    rows = [(name, number(found[name], 4)) for name in _HEADLINES if name in found]
    terminal.show_table((period, "value"), rows, range(1, 2))


def _show_steady_state(found: dict[str, Any]) -> None:
    from ident.report.tables import number

    places = {place: v for place, v in found.items() if isinstance(v, dict) and "TSS" in v}
    rows = [(p, *(number(v[n], 4) for n in _STEADY_HEADLINES)) for p, v in places.items()]
    terminal.show_table(("g/m³", *_STEADY_HEADLINES), rows, range(1, 6))
    if "EQI" in found:
        print()
        _show_indices(found, "steady state")


def run(
    context: typer.Context,
    recipe_path: RecipePath = None,
    model: options.Model = None,
    order: options.Order = None,
    optimizer: options.Optimizer = None,
    fix: options.Fix = None,
    bounds: options.Bounds = None,
    subset: options.Subset = None,
    starts: options.Starts = None,
    bootstrap: options.Bootstrap = None,
    profiles: options.Profiles = False,
    screen: options.Screen = None,
    settings: options.Set = None,
    influent: InfluentPath = None,
    seed: Seed = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    scheduler: options.Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Generate BSM1 data, fit the model, validate it and export it."""
    from ident.jobs import results
    from ident.jobs.missed_weather import missed_in_record, missed_in_validation
    from ident.support.progress import Progress
    from ident.support.schema import updated

    changes = overrides.fit_changes(model, optimizer, fix, bounds, settings, order)
    changes |= overrides.study_changes(subset, starts, bootstrap, profiles, screen)
    recipe = updated(_recipe(recipe_path, seed, influent), {"fit": changes}, "the command line")
    folder = output.destination(context, results.EXPERIMENT, _inputs(recipe_path, recipe))
    with output.resumable(context, folder), terminal.progress_display(quiet) as progress:
        experiment = ident.run(
            recipe, checkpoint=folder.path, resume=resume, scheduler=scheduler, progress=progress
        )
        progress(Progress("writing the report"))
        folder.write(results.experiment_files(experiment), experiment.calibration)
    print(terminal.printable(f"Fitted to {experiment.datasets['fit'].source}."))
    _show_cautions([*missed_in_record(recipe), *missed_in_validation(recipe)])
    print()
    terminal.show_result(experiment.calibration, experiment.validation, folder.path)


def generate(
    context: typer.Context,
    recipe_path: RecipePath = None,
    benchmark: options.Benchmark = None,
    influent: InfluentPath = None,
    seed: Seed = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Make an excited, noisy dataset of BSM1 or BSM2, and its noise-free twin."""
    from ident.jobs import results
    from ident.jobs.missed_weather import missed_in_record
    from ident.support.progress import Progress

    recipe = _recipe(recipe_path, seed, influent).given(benchmark=benchmark)
    folder = output.destination(context, results.DATASET, _inputs(recipe_path, recipe))
    with terminal.progress_display(quiet) as progress:
        progress(Progress(f"simulating {recipe.benchmark.upper()}"))
        dataset = ident.generate(recipe)
    folder.write(results.dataset_files(dataset, recipe))
    print(terminal.printable(f"{len(dataset.frame)} rows of {dataset.source}."))
    _show_cautions(missed_in_record(recipe))
    print(f"Dataset: {folder.path / 'dataset.csv'}")


def simulate(
    context: typer.Context,
    weather: Annotated[Weather | None, typer.Option(help="By default dry.")] = None,
    control: Annotated[Control, typer.Option(help="Open loop, or the PI loops.")] = Control.open,
    sensors: options.Sensors = "noisy",
    protocol: options.Protocol = "standard",
    benchmark: options.Benchmark = "bsm1",
    influent: InfluentPath = None,
    seed: Seed = 1,
    out: Out = None,
    overwrite: options.Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Run the full BSM1 or BSM2 plant by its benchmark's protocol."""
    from ident.jobs import results
    from ident.jobs.missed_weather import missed_in_benchmark
    from ident.support.progress import Progress

    folder = output.destination(context, results.BENCHMARK, [influent])
    with terminal.progress_display(quiet) as progress:
        progress(Progress(f"simulating {str(benchmark).upper()}"))
        simulated = ident.simulate(
            cast(Any, weather and weather.value),
            control.value,
            influent=influent,
            seed=seed or 0,
            sensors=cast(Any, sensors),
            protocol=cast(Any, protocol),
            benchmark=cast(Any, benchmark),
        )
    folder.write(results.benchmark_files(simulated, seed or 0, str(benchmark)))
    print(terminal.printable(f"Influent: {simulated.influent}."))
    direct = protocol == "direct"
    if benchmark == "bsm1":
        _show_cautions(missed_in_benchmark(weather and weather.value, influent, direct))
    print()
    if weather is Weather.constant:
        _show_steady_state(simulated.results)
    elif benchmark == "bsm2":
        _show_indices(simulated.results, "days 245 to 609")
    else:
        _show_indices(simulated.results, f"days {0 if direct else 7} to 14")
    print(f"\nResults: {folder.path / 'benchmark.json'}")


def influent(
    context: typer.Context,
    weather: Annotated[Weather, typer.Option(help="The record's weather.")] = Weather.dry,
    days: Annotated[float, typer.Option(help="The record's length.")] = 14.0,
    download: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Get IWA's three official files instead.")
    ] = None,
    url: Annotated[
        str | None, typer.Option(help="Where --download gets them from. By default IWA's site.")
    ] = None,
    influent: InfluentPath = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Moves and rescales the rain.")
    ] = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Write an influent record, or download the official ones."""
    from ident.data.download import IWA_FILES, IWA_URL, download_influent
    from ident.data.influent_files import InfluentSource
    from ident.data.weather import Stretch
    from ident.support.files import csv_bytes, json_bytes
    from ident.support.progress import Progress

    if download is not None:
        with terminal.progress_display(quiet) as progress:
            progress(Progress("downloading"))
            paths = download_influent(download, IWA_URL if url is None else url, IWA_FILES)
        print(*paths, sep="\n")
        return
    folder = output.destination(context, ("influent.csv", "source.json"), [influent])
    record, _, notes = Stretch(InfluentSource(influent), weather.value, days, seed=seed).moved()
    terminal.show_notes(notes, quiet)
    source = json_bytes({"source": record.name, "seed": seed, "version": ident.__version__})
    folder.write({"influent.csv": csv_bytes(record.to_frame()), "source.json": source})
    print(terminal.printable(f"{record.days:g} days of influent: {record.name}."))
    print(f"Influent: {folder.path / 'influent.csv'}")
