"""The estimator after a change that nobody logs, and with the user's own tags."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ident
from ident.support.schema import updated

ROOT = Path(__file__).parents[2]


def ammonium_at_8_hours(calibration, data, skip_days):
    found = ident.validate(calibration, data, skip_days=skip_days, horizon_hours=8)
    return found.metrics.set_index("variable").loc["S_NH_5"], found.estimates


@pytest.fixture(scope="module")
def slower(looped):
    """Other days of the fitted plant, with nitrifiers that are a quarter slower."""
    changes = {"asm1": {"mu_A": 0.75 * looped.recipe.asm1["mu_A"]}, "record": {"weather": "dry"}}
    return ident.generate(updated(looped.recipe, changes, "recipe"), seed=2)


def test_the_model_s_own_states_follow_slower_nitrifiers(looped, slower):
    row, estimates = ammonium_at_8_hours(looped.calibration, slower, 4)
    assert row["bias"] > 1.0, "the free run must be far off"
    assert abs(row["bias_uncorrected"]) < row["bias"] / 3
    before = ident.validate(looped.calibration, looped.dataset).estimates["nitrification"].mean()
    assert estimates["nitrification"][4 * 96 :].mean() < 0.9 * before


def test_an_error_that_recurs_each_day_is_met_in_advance(looped):
    """The load comes three hours later than the model expects."""
    later = replace(looped.dataset, frame=looped.dataset.frame.eval("time = time + 0.125"))
    row, _ = ammonium_at_8_hours(looped.calibration, later, 6)
    assert row["rmse_forecast"] < 0.85 * row["rmse_uncorrected"]


def test_no_forecast_knows_a_reading_after_its_origin(looped):
    frame, sensors = looped.dataset.frame, list(looped.calibration.sensor_means)
    spoilt = frame.assign(**frame[sensors].mask(frame["time"] > 5.001, 1.3 * frame[sensors]))
    before, after = (
        ident.validate(looped.calibration, replace(looped.dataset, frame=own), horizon_hours=24)
        .predictions.filter(like="_forecast")
        .to_numpy()
        for own in (frame, spoilt)
    )
    np.testing.assert_array_equal(before[: 6 * 96 + 1], after[: 6 * 96 + 1])
    assert (before[6 * 96 + 1] != after[6 * 96 + 1]).any()


def test_in_service_and_after_a_restart_it_has_the_habits_of_validate(looped, tmp_path):
    estimator, frame = ident.Estimator(looped.calibration), looped.dataset.frame
    for row in frame[:400].to_dict("records"):
        estimator.update(row["time"], row)
    estimator.save(tmp_path / "estimator.json")
    plan = frame[399:432][["time", *looped.calibration.signals]]
    found = ident.Estimator.load(tmp_path / "estimator.json").forecast(plan).iloc[-1]
    batch = ident.validate(looped.calibration, looped.dataset, horizon_hours=8).comparisons[0]
    expected = batch.forecast.iloc[431]
    assert found[expected.index].tolist() == pytest.approx(expected.tolist(), rel=1e-7)
    ahead = batch.hindcast.at_horizon
    assert np.abs(ahead.habitual - ahead.physical)[ahead.targets == 431].max() > 0


def test_offset_free_a_probe_s_offset_leaves_no_error(calibration, tmp_path):
    steady = ident.Estimator(calibration).state
    readings = {name: steady[name] for name in calibration.sensor_means} | {"S_NO_2": 9.0}
    errors = {}
    for mode in (False, True):
        estimator = ident.Estimator(calibration, offset_free=mode)
        for row in range(200):
            estimator.update(row / 96, readings)
        estimator.save(tmp_path / "estimator.json")
        ahead = ident.Estimator.load(tmp_path / "estimator.json").forecast({"time": [3.0]})
        errors[mode] = abs(ahead["S_NO_2_unclipped"].item() - 9.0)
    assert errors[True] < 0.25 < errors[False] / 2


@pytest.fixture
def tagged(field):
    """The field fit, as if read from the example's export: its flows are in L/s and m³/h."""
    description = ident.Description.load(ROOT / "datasets" / "field" / "plant.toml")
    (data,) = ident.read(ROOT / "datasets" / "field" / "export.csv", description)
    return replace(field.calibration, reading=description.reading, file_units=data.file_units)


def test_a_row_of_the_plant_s_tags_is_a_row_of_the_model_s_names(tagged):
    ours, theirs = ident.Estimator(tagged), ident.Estimator(tagged)
    for row in range(3):
        ours.update(row / 96, {"Q_in": 86.4 * 250, "Q_a": 24 * 2000, "S_NH_5": 6.0})
        tags = {"FT101 influent flow": 250, "ft301 internal recycle (m3/h)": 2000}
        theirs.update(row / 96, tags | {"AT252 NH4 tank 5": 6.0})
    pd.testing.assert_frame_equal(
        theirs.forecast({"FT301 internal recycle": 1000}), ours.forecast({"Q_a": 24_000})
    )


def test_a_tag_that_the_fit_lacks_is_named_once(tagged):
    estimator, row = ident.Estimator(tagged), {"FT101 influent flow": 900, "AT252 NH4 tnk 5": 6.0}
    with pytest.warns(UserWarning, match='Did you mean "AT252 NH4 tank 5"') as caught:
        estimator.update(0.0, row)
        estimator.update(0.01, row)
    assert len(caught) == 1
