import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

import ident
import plant
from ident.cli import main
from ident.data.generation.generate import simulate_dataset
from ident.jobs.results import dataset_files
from ident.support.files import write_files
from ident.support.schema import updated

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party files, which the project may not carry."""
    folder = os.environ.get("WWTP_IDENT_DATA")
    if folder:
        return Path(folder)
    reason = "WWTP_IDENT_DATA does not name the folder of third-party reference files"
    if os.environ.get("WWTP_IDENT_REQUIRE_DATA"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def storm():
    """Three days of BSM1 with quick steps; the storms fall on days 0.8 and 2.9."""
    influent = plant.synthetic_influent("storm")
    late = influent.time >= 8
    influent = plant.Influent(
        "storm", influent.time[late] - 8, influent.flow[late], influent.concentrations[late]
    )
    recipe = ident.Recipe(record={"days": 3}, excitation={"period_days": 0.25})
    return simulate_dataset(recipe, influent, np.random.SeedSequence(1), "storm")


@pytest.fixture(scope="session")
def calibration(storm):
    return ident.fit(storm, settings=ident.FitSettings(evaluations=320, iterations=15))


@pytest.fixture(scope="session")
def field():
    """Ten days of BSM1 as awkward as a real plant, and a quick fit to forecast."""
    recipe = ident.Recipe.load(Path(__file__).parents[1] / "experiments" / "field.toml")
    recipe = recipe.model_copy(update={"record": recipe.record.model_copy(update={"days": 10})})
    dataset = ident.generate(recipe)
    settings = ident.FitSettings(objective="forecast", optimizer="lsq", iterations=8)
    calibration = ident.fit(dataset, recipe.plant, settings=settings, holdout=0.3)
    return SimpleNamespace(recipe=recipe, dataset=dataset, calibration=calibration)


@pytest.fixture(scope="session")
def looped(tmp_path_factory):
    """Twelve days of BSM1 under oxygen loops, of which the last often runs out of air, as
    `generate` describes it; and a quick fit."""
    recipe = ident.Recipe.load(Path(__file__).parents[1] / "experiments" / "looped.toml")
    loops = {"period_days": 1, "air": [[12000, 75000], [12000, 80000], [12000, 60000]]}
    changes = {"record": {"days": 12}, "loops": loops, "drift": {"nitrifiers": 0.05}}
    recipe, folder = updated(recipe, changes, "recipe"), tmp_path_factory.mktemp("looped")
    generated = ident.generate(recipe)
    write_files(folder, dataset_files(generated, recipe))
    description = ident.Description.load(folder / "plant.toml")
    (dataset,) = ident.read(folder / "dataset.csv", description)
    settings = description.fit.model_copy(update={"optimizer": "lsq", "iterations": 8})
    return SimpleNamespace(
        recipe=recipe,
        folder=folder,
        dataset=dataset,
        truth=generated.truth,
        calibration=ident.fit(dataset, description, settings=settings, holdout=0.25),
    )


@pytest.fixture
def command(capsys):
    """Run the command line in this process; return its exit code, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
