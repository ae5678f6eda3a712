"""Files stored with a release open whole, and give the results they gave then."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import ident
from ident.folders.record import model_digest
from ident.papers.library import LIBRARY
from tests.export.consumers import module

VERSION_1 = Path(__file__).parent / "fixtures" / "format-1"


def keeps(loaded, stored):
    """Whether `loaded` has all that `stored` has; later versions may add keys."""
    if isinstance(stored, dict):
        return all(key in loaded and keeps(loaded[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(loaded) == len(stored) and all(map(keeps, loaded, stored))
    return loaded == stored


@pytest.mark.parametrize(
    ("name", "data"),
    [("bsm1", "dataset.csv"), ("extended", "dataset.csv"), ("plant", "export.csv")],
)
def test_a_parameter_file_and_its_data_give_the_stored_scores(name, data):
    path = VERSION_1 / f"{name}-parameters.json"
    calibration = ident.Calibration.load(path)
    assert keeps(json.loads(calibration.to_json()), json.loads(path.read_text("utf-8")))
    datasets = ident.read(VERSION_1 / data, calibration.description)
    found = ident.validate(calibration, datasets).metrics
    stored = pd.read_csv(VERSION_1 / f"{name}-metrics.csv")
    assert found["n"].tolist() == stored["n"].tolist()
    assert found["mse"].tolist() == pytest.approx(stored["mse"].tolist(), rel=0.01)


def test_a_description_means_what_it_meant():
    description = ident.Description.load(VERSION_1 / "plant.toml")
    stored = ident.Calibration.load(VERSION_1 / "plant-parameters.json")
    assert description.reading.model_dump() == stored.reading.model_dump()
    # It names no objective, and the default for a description is the forecast.
    assert description.fit.model_dump() == stored.settings.model_dump() | {"objective": "forecast"}
    assert description.plant.tanks == stored.plant.tanks


def test_a_recipe_keeps_every_setting():
    path = VERSION_1 / "recipe.toml"
    loaded = tomllib.loads(ident.Recipe.load(path).to_toml().decode())
    assert keeps(loaded, tomllib.loads(path.read_text("utf-8")))


@pytest.mark.parametrize(
    ("state", "forecast"),
    [
        ("estimator.json", "estimator-forecast.csv"),
        ("kalman-estimator.json", "kalman-forecast.csv"),
    ],
)
def test_a_forecast_fit_and_its_saved_estimator_go_on_as_they_would_have(state, forecast):
    """The estimator was saved after 200 rows of the record that it was fitted to."""
    estimator = ident.Estimator.load(VERSION_1 / state)
    stored = json.loads((VERSION_1 / state).read_text("utf-8"))["calibration"]
    assert keeps(json.loads(estimator.calibration.to_json()), stored)
    for row in pd.read_csv(VERSION_1 / "capped.csv")[200:].to_dict("records"):
        estimator.update(row["time"], row)
    expected = pd.read_csv(VERSION_1 / forecast)
    pd.testing.assert_frame_equal(estimator.forecast()[expected.columns], expected, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning", "ignore:The verdict")
def test_an_exported_controller_goes_on_from_its_saved_state(tmp_path):
    """It was saved after six rows, and its next advice was noted."""
    calibration = ident.Estimator.load(VERSION_1 / "kalman-estimator.json").calibration
    ident.export_model(calibration, "casadi", tmp_path)
    empc, row = module(tmp_path, "empc"), pd.read_csv(VERSION_1 / "capped.csv").iloc[6]
    controller = empc.Controller.load(VERSION_1 / "controller-state.json")
    advice = controller.make_step(row["time"], row[empc.SIGNALS], row[empc.ABOUT["outputs"]])
    assert advice == pytest.approx([43608.3, 53989.1, 33120.0, 74053.0], rel=0.01)


def test_a_field_recipe_keeps_every_setting():
    path = VERSION_1 / "field-recipe.toml"
    loaded = tomllib.loads(ident.Recipe.load(path).to_toml().decode())
    assert keeps(loaded, tomllib.loads(path.read_text("utf-8")))


def test_a_stored_recipe_runs_again_into_its_own_folder_unless_that_would_lose_a_remark(
    command, tmp_path
):
    recipe, stored = tmp_path / "recipe.toml", (VERSION_1 / "recipe.toml").read_bytes()
    recipe.write_bytes(b"# for the north lane\n" + stored)
    assert command("generate", recipe, "--out", tmp_path)[0] == 2
    recipe.write_bytes(stored)
    assert command("generate", recipe, "--out", tmp_path)[0] == 0
    assert keeps(tomllib.loads(recipe.read_text("utf-8")), tomllib.loads(stored.decode()))


@pytest.mark.parametrize("family", ["state-space", "tpwl-pod"])
def test_the_other_families_give_the_stored_scores(family):
    calibration = ident.Calibration.load(VERSION_1 / f"{family}-parameters.json")
    found = ident.validate(calibration, ident.read(VERSION_1 / "dataset.csv")).metrics
    stored = pd.read_csv(VERSION_1 / f"{family}-metrics.csv")
    for score in ("mse", "r2_forecast"):
        assert found[score].tolist() == pytest.approx(stored[score].tolist(), rel=1e-3)


def test_a_controllers_file_keeps_every_setting():
    path = VERSION_1 / "controller.toml"
    loaded = LIBRARY.load(path).model_dump(mode="json")
    assert keeps(loaded, tomllib.loads(path.read_text("utf-8")))


@pytest.fixture
def oxygen():
    """A fit to forecast of version 0.4, with oxygen as one tank's input; and its record."""
    calibration = ident.Calibration.load(VERSION_1 / "oxygen-parameters.json")
    return calibration, ident.read(VERSION_1 / "capped.csv", calibration.description)


@pytest.mark.filterwarnings("ignore:The verdict")
def test_a_fit_with_oxygen_as_input_forecasts_predicts_and_exports_as_it_did(oxygen, tmp_path):
    metrics = pd.read_csv(VERSION_1 / "oxygen-metrics.csv")
    pd.testing.assert_frame_equal(ident.validate(*oxygen).metrics[metrics.columns], metrics)
    stored = pd.read_csv(VERSION_1 / "oxygen-scenario.csv", index_col="variable")
    found = ident.predict(*oxygen, shift={"S_O_5": -0.5}, scale={"air": 0.9}, members=0).summary
    # The stored figures have the error of a less exact step.
    pd.testing.assert_frame_equal(found.loc[stored.index, stored.columns], stored, atol=0.005)
    ident.export_model(oxygen[0], "table", tmp_path)
    model = json.loads((tmp_path / "model.json").read_text("utf-8"))
    stored = json.loads((VERSION_1 / "oxygen-model.json").read_text("utf-8"))
    assert model["augmented"]["states"] == stored.pop("augmented")["states"]
    for key, values in stored.items():
        assert model[key] == pytest.approx(values), key


def test_a_checkpoint_that_fits_the_estimator_s_gains_ends_as_it_would_have(oxygen, tmp_path):
    """It was stopped during the polish that gave that fit."""
    (tmp_path / "checkpoint.npz").write_bytes((VERSION_1 / "oxygen-checkpoint.npz").read_bytes())
    (stored, data), description = oxygen, ident.Description.load(VERSION_1 / "oxygen.toml")
    resumed = ident.fit(data, description, checkpoint=tmp_path, resume=True)
    assert resumed.stages[0] == stored.stages[0] and not resumed.estimator.gains
    assert resumed.cost == pytest.approx(stored.cost, rel=0.01)
    assert resumed.estimator.values == pytest.approx(stored.estimator.values, rel=0.1, abs=0.01)


@pytest.mark.parametrize(
    ("name", "recorded"),
    [
        ("oxygen", "d8b15feab19e32aa"),
        ("state-space", "0b92a25e5bb15760"),
        ("plant", "cd586aab1171"),
    ],
)
def test_a_folder_still_knows_its_model_by_the_digest_that_a_release_recorded(name, recorded):
    calibration = ident.Calibration.load(VERSION_1 / f"{name}-parameters.json")
    assert model_digest(calibration).startswith(recorded)
