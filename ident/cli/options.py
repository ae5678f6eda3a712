"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ident.cli import shell

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write. By default a new folder in reports/runs/."),
]
Overwrite = Annotated[
    bool,
    typer.Option(
        "--overwrite", help="Replace edited files and other results, instead of setting them aside."
    ),
]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="Fixes everything random.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress and no notes.")]
InfluentPath = Annotated[
    Path | None,
    typer.Option(
        "--influent",
        metavar="PATH",
        help="A folder of the official files, or one file. By default, synthetic influent.",
    ),
]
RecipePath = Annotated[
    Path | None,
    typer.Argument(metavar="[RECIPE.toml]", help="By default, the default experiment."),
]
DataPaths = Annotated[
    list[Path],
    typer.Argument(
        metavar="DATA...", callback=shell.expanded, help="CSV, text, xlsx, Parquet or MATLAB files."
    ),
]
PlantPath = Annotated[
    Path | None, typer.Option("--plant", metavar="plant.toml", help="The plant's description.")
]
Read = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help='A [data] setting, such as decimal=",". Repeatable.'),
]
Model = Annotated[
    str | None, typer.Option(metavar="M", help="reduced (the default), extended or state-space.")
]
Order = Annotated[
    int | None,
    typer.Option(metavar="N", help="A state-space model's states. By default the data choose."),
]
Holdout = Annotated[
    float, typer.Option(metavar="FRACTION", help="Keep this last share of each record unseen.")
]
OptionalParameters = Annotated[
    Path | None, typer.Argument(metavar="[PARAMETERS]", help="A parameters.json, or its folder.")
]
OptionalData = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[DATA]...", callback=shell.expanded, help="Your plant's files."),
]
Inputs = Annotated[
    list[str] | None,
    typer.Option("--input", metavar="COLUMN", help="Without --plant: what you set. Repeatable."),
]
Disturbances = Annotated[
    list[str] | None,
    typer.Option("--disturbance", metavar="COLUMN", help="Likewise: what else acts on the plant."),
]
Outputs = Annotated[
    list[str] | None,
    typer.Option("--output", metavar="COLUMN", help="Likewise: a sensor to predict."),
]
Optimizer = Annotated[
    str | None,
    typer.Option(
        metavar="O",
        help="cpso, cpso-plain, pso or de, alone or with +lsq; or lsq. By default cpso+lsq.",
    ),
]
Fix = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME[=VALUE]", help="Keep a parameter out of the fit. Repeatable."),
]
Bounds = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=LOWER:UPPER", help="New bounds for a parameter. Repeatable."),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Any [fit] setting, such as prior=0.1 or parameters.f_P.swarm=hydrolysis. Repeatable.",
    ),
]
Subset = Annotated[
    str | None,
    typer.Option(metavar="auto", help="Fit only the largest subset that the data can tell apart."),
]
Bootstrap = Annotated[
    int | None, typer.Option(metavar="N", help="Refit N block resamples, and store the ensemble.")
]
Profiles = Annotated[bool, typer.Option("--profiles", help="Find each parameter's profile.")]
Screen = Annotated[
    list[str] | None,
    typer.Option(metavar="morris|sobol", help="Screen the whole parameter box. Repeatable."),
]
Starts = Annotated[
    int | None, typer.Option(metavar="N", help="Search N times, and keep the best result.")
]
ParametersPath = Annotated[
    Path, typer.Argument(metavar="PARAMETERS", help="A parameters.json, or its folder.")
]
Sensors = Annotated[
    str | None,
    typer.Option(metavar="noisy|ideal", help="Ideal ones have no noise, lag or blower lag."),
]
Benchmark = Annotated[
    str | None,
    typer.Option(metavar="bsm1|bsm2", help="bsm2 is a whole plant through the seasons."),
]
Protocol = Annotated[
    str | None,
    typer.Option(
        metavar="standard|direct",
        help="direct starts the weather from steady state, and scores all of it.",
    ),
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on from the checkpoint in --out, if there is one.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run studies on this Dask cluster.")
]


def parameter_file(path: Path) -> Path:
    return path / "parameters.json" if path.is_dir() else path
