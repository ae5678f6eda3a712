"""Which files each result is stored as."""

from collections.abc import Sequence

from ident.assess.plausibility import Figure
from ident.assess.summary import parameter_summary
from ident.assess.validation import Validation
from ident.calibrate.calibration import Calibration, json_schema
from ident.data.dataset import Dataset
from ident.data.generation.describe import description_of
from ident.data.load import Inspection
from ident.export.formats import files_without_extras
from ident.folders.folder import claimed
from ident.jobs.recipe import Recipe
from ident.jobs.run import Experiment
from ident.report.page import inspection_report, model_report
from ident.support.files import Files, StrPath, csv_bytes, json_bytes, long_csv_bytes
from ident.version import __version__
from plant.bsm1.protocol import Benchmark
from plant.layout import BSM1

# What a command checks that it can write before it starts. A name ending in / is a folder.
_REPORT = ("report.html", "figures/")
VALIDATION = (
    "metrics.csv",
    "predictions.csv",
    "estimates.csv",
    "skill.csv",
    "months.csv",
    "identifiability.csv",
    *_REPORT,
)
CALIBRATION = ("parameters.json", "parameters.schema.json", *VALIDATION)
EXPERIMENT = (
    "recipe.toml",
    "fit.csv",
    "dry.csv",
    "rain.csv",
    "storm.csv",
    "constant.csv",
    "exports/",
    *CALIBRATION,
)
DATASET = ("dataset.csv", "truth.csv", "recipe.toml", "source.json")
BENCHMARK = ("trajectory.csv", "benchmark.json")
INSPECTION = ("dataset.csv", *_REPORT)


def validation_files(
    calibration: Calibration, validation: Validation, command: str = "", recipe: str = ""
) -> dict[str, bytes]:
    return {
        "metrics.csv": csv_bytes(validation.metrics),
        "predictions.csv": csv_bytes(validation.predictions),
        "estimates.csv": csv_bytes(validation.estimates),
        "skill.csv": csv_bytes(validation.skill),
        **({"months.csv": csv_bytes(validation.months)} if len(validation.months) else {}),
        "identifiability.csv": csv_bytes(parameter_summary(calibration).reset_index()),
        **model_report(calibration, validation, command, recipe),
    }


def calibration_files(
    calibration: Calibration, validation: Validation, command: str = "", recipe: str = ""
) -> dict[str, bytes]:
    return {
        "parameters.json": calibration.to_json(),
        "parameters.schema.json": json_bytes(json_schema()),
        **validation_files(calibration, validation, command, recipe),
    }


def experiment_files(experiment: Experiment) -> Files:
    recipe = experiment.recipe.to_toml()
    exports = files_without_extras(experiment.calibration)
    return {
        **{f"exports/{name}": content for name, content in exports.items()},
        "recipe.toml": recipe,
        **{f"{name}.csv": dataset.to_csv() for name, dataset in experiment.datasets.items()},
        **calibration_files(experiment.calibration, experiment.validation, recipe=recipe.decode()),
    }


def dataset_files(dataset: Dataset, recipe: Recipe) -> Files:
    source = {"source": dataset.source, "seed": recipe.seed, "version": __version__}
    plant = recipe.plant
    return {
        **({} if plant == BSM1 else {"plant.toml": description_of(plant, dataset)}),
        "dataset.csv": dataset.to_csv(),
        "truth.csv": dataset.noise_free().to_csv(),
        "recipe.toml": recipe.to_toml(),
        "source.json": json_bytes(source),
    }


def benchmark_files(benchmark: Benchmark, seed: int, name: str = "bsm1") -> Files:
    about = {"influent": benchmark.influent, "control": benchmark.control, "seed": seed}
    about |= {} if name == "bsm1" else {"benchmark": name}
    written = csv_bytes if name == "bsm1" else long_csv_bytes
    return {
        "trajectory.csv": written(benchmark.trajectory),
        "benchmark.json": json_bytes(benchmark.results | about),
    }


def inspection_files(inspection: Inspection, plant: Sequence[Figure] = ()) -> Files:
    return {"dataset.csv": csv_bytes(inspection.frame), **inspection_report(inspection, plant)}


def write_report(
    calibration: Calibration, validation: Validation, folder: StrPath, *, overwrite: bool = False
) -> None:
    """Write report.html, its figures, and its tables into `folder`.

    Edited files and other results there are set aside with a warning, unless `overwrite` is set.
    """
    with claimed(folder, "validate", VALIDATION, overwrite=overwrite) as destination:
        destination.write(validation_files(calibration, validation), calibration)
