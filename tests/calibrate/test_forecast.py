"""Fitting to forecast, on the full plant made as awkward as a real one."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ident
from ident.assess.verdict import verdict
from ident.calibrate.problem import Problem
from ident.data.site.reading import Reading
from ident.models.sludge.setup import SludgeSetup

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "fixtures" / "format-1"


def quick(**changes):
    return ident.FitSettings(
        **{"objective": "forecast", "optimizer": "lsq", "iterations": 3} | changes
    )


@pytest.fixture(scope="module")
def validation(field):
    return ident.validate_fit(field.calibration, field.dataset)


@pytest.fixture(scope="module")
def short(field):
    return field.dataset.head(0.4)


def test_unseen_days_are_forecast_better_than_by_either_baseline(validation):
    unseen = validation.metrics.query("dataset == 'holdout'").mean(numeric_only=True)
    assert unseen["r2_forecast"] > max(0.85, unseen["r2_regression"], unseen["r2_persistence"])


def test_the_air_gains_and_the_nitrogen_load_are_found(field, validation):
    truth = field.dataset.truth
    for name in ("air_gain_3", "air_gain_4", "air_gain_5"):
        assert field.calibration.values[name] == pytest.approx(truth[name].mean(), rel=0.25)
    assert validation.estimates["NH_load"].corr(truth["NH_load"]) > 0.8


def test_the_diffuser_that_fouls_most_loses_most_transfer(validation):
    transfer = validation.estimates.filter(like="transfer_")
    assert (transfer[-96:].mean() / transfer[96:192].mean()).idxmin() == "transfer_4"


def test_the_regression_is_the_ridge_fit_of_its_definition(field, validation):
    frame, sensors = field.dataset.frame, list(field.calibration.sensor_means)
    split = field.dataset.rows_in(0.7)
    inputs = frame[list(field.calibration.signals)]
    inputs = (inputs - inputs[96:split].mean()) / inputs[96:split].std()
    past = [frame[sensors].shift(8 + lag) for lag in (0, 1, 2, 4, 8, 88)]
    X = np.hstack([*past, *(inputs.shift(lag) for lag in range(1, 13))])[96:]
    X, y, rows = np.column_stack([X, np.ones(len(X))]), frame["S_NH_5"].to_numpy()[96:], split - 96
    penalty = np.sqrt(10) * np.eye(X.shape[1])[:-1]
    weights = np.linalg.lstsq(np.vstack([X[:rows], penalty]), [*y[:rows], *[0] * len(penalty)])[0]
    found = validation.metrics.set_index(["dataset", "variable"]).loc["holdout", "S_NH_5"]
    assert found["mse_regression"] == pytest.approx(np.mean((X @ weights - y)[rows:] ** 2))


def test_the_scores_are_those_of_the_written_forecasts_at_any_horizon(field):
    found = ident.validate(field.calibration, field.dataset, skip_days=7, horizon_hours=6)
    rows, scores = found.predictions[7 * 96 :], found.metrics.set_index("variable").loc["S_O_4"]
    assert scores["mse_forecast"] == pytest.approx(
        ((rows["S_O_4"] - rows["S_O_4_forecast"]) ** 2).mean()
    )
    changes = field.dataset.frame["S_O_4"].diff(24)[7 * 96 :]
    assert scores["mse_persistence"] == pytest.approx((changes**2).mean())
    assert found.skill["hours"].unique().tolist() == [0.25, 0.5, 1, 2, 4, 8, 12, 24]
    with pytest.raises(ident.InputError, match="horizon-hours"):
        ident.validate(field.calibration, field.dataset, horizon_hours=0)


def test_validate_on_the_fitted_record_starts_where_the_fit_did(field, validation):
    again = ident.validate(field.calibration, field.dataset).predictions
    pd.testing.assert_frame_equal(again, validation.predictions)


def test_the_swarms_cost_is_the_polishs_with_limits_gaps_and_two_records(field, short):
    frame = short.frame.copy()
    frame.loc[100:120, "S_NO_5"] = frame.loc[200:230, "Q_a"] = np.nan
    records = [replace(short, frame=frame), short.head(0.6)]
    setup = SludgeSetup(records, field.recipe.plant, quick(loss="soft_l1"), {})
    problem = Problem(setup, setup.objective())
    assert problem.probes["S_NH_5"].high == pytest.approx(8, abs=0.05)
    middle = problem.space.point({})
    points = (middle + np.random.default_rng(0).uniform(-0.1, 0.1, (5, len(middle)))).clip(0, 1)
    squares = (problem.residuals(points) ** 2).sum(axis=1)
    assert problem.costs(points) == pytest.approx(squares, rel=1e-3)


def test_a_reading_at_its_limit_is_no_error_of_a_model_above_it(field, short):
    plant, costs = field.recipe.plant, []
    for cap in (3.0, 4.0):  # with so little air, the model's ammonium is far above both
        frame = short.frame.assign(S_NH_5=np.where(np.arange(len(short.time)) % 96, cap, cap - 1))
        settings = quick(
            weights=dict.fromkeys(field.calibration.sensor_means, 0) | {"S_NH_5": 1}, scaling="none"
        )
        setup = SludgeSetup([replace(short, frame=frame)], plant, settings, {})
        problem = Problem(setup, setup.objective())
        starved = problem.space.point(
            dict.fromkeys(("air_gain_3", "air_gain_4", "air_gain_5"), 0.3)
        )
        errors = problem.linearised(starved).errors[:, -1]
        costs.append(np.count_nonzero(errors))
    assert costs == [3, 3]  # after the warm-up, the one reading a day that is under the limit


def test_held_out_rows_reach_neither_the_model_nor_the_estimator(field, short):
    frame = short.frame.copy()
    frame.loc[short.rows_in(0.8) :, ["S_NH_5", "S_O_3", "Q_in"]] *= 1.5
    one, other = (
        ident.fit(data, field.recipe.plant, settings=quick(), holdout=0.2)
        for data in (short, replace(short, frame=frame))
    )
    assert (one.values, one.estimator, one.plant) == (other.values, other.estimator, other.plant)


def test_ties_constants_and_stated_responses_reach_the_parameter_file(field, short, tmp_path):
    frame = short.frame.drop(columns="Q_a")
    true = short.frame["Q_a"].mean()
    plant = replace(field.recipe.plant, constants={"Q_r": 18446.0, "Q_a": true / 2})
    changes = {"air_gain_3": {"same_as": "air_gain_4"}, "Q_a": {"fitted": True}}
    reading = Reading(signals={"S_NO_5": {"column": "x", "lag": "45 min"}})
    description = ident.Description(
        plant, reading, quick(iterations=8, parameters=changes, bootstrap=2)
    )
    ident.fit(replace(short, frame=frame), description).save(tmp_path / "p.json")
    found = ident.Calibration.load(tmp_path / "p.json")
    values = found.values
    assert values["air_gain_3"] == values["air_gain_4"] != 5
    assert values["air_exponent_3"] == values["air_exponent_4"]
    assert values["Q_a"] == found.plant.constants["Q_a"] == pytest.approx(true, rel=0.3)
    assert (
        values["lag_S_NO_5"] == pytest.approx(45 / 1440) and found.parameters["delay_S_NO_5"].fitted
    )
    first, second = found.uncertainty.ensemble
    assert first["Q_a"] != second["Q_a"] and "Q_a" in found.uncertainty.intervals


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"air_gain_3": {"same_as": "air_gain_9"}}, 'has no "air_gain_9"'),
        ({"air_gain_3": {"same_as": "air_gain_3"}}, "Name a free one"),
        ({"air_gain_3": {"same_as": "mu_A"}}, "another unit"),
        ({"air_gain_3": {"same_as": "air_gain_4", "lower": 1}}, "no settings of its own"),
        ({"Q_a": {"fitted": True}}, 'there is no "Q_a"'),
    ],
)
def test_impossible_ties_and_constants_are_refused(field, short, parameters, complaint):
    with pytest.raises(ident.InputError, match=complaint):
        ident.fit(short, field.recipe.plant, settings=quick(parameters=parameters))


def test_a_probe_that_is_wrong_for_days_is_named_and_left_out(field):
    frame = field.dataset.frame.copy()
    frame.loc[3 * 96 : 5 * 96, "S_O_4"] += 9
    spoilt = replace(field.dataset, frame=frame)
    found = ident.fit(spoilt, field.recipe.plant, settings=quick())
    assert found.sensor_means["S_O_4"] < 4
    (line,) = (line for line in found.verdict.cautions if "probably wrong" in line)
    assert line.startswith("S_O_4") and "The fit left that out" in line


def test_the_verdict_judges_twice_and_knows_the_cap_and_the_feedback(field, validation):
    found = verdict(field.calibration, validation)
    assert found.forecast_grade == "Good forecast" != found.grade and not found.mistakes
    cautions = " ".join(found.cautions)
    assert "S_NH_5 is clipped at about 8 " in cautions and "probably wrong" not in cautions
    assert "Q_air_3, Q_air_4, Q_air_5 moved with the load" in cautions


def test_an_interrupted_fit_resumes_to_the_same_result(field, short, tmp_path):
    settings = quick(optimizer="cpso+lsq", evaluations=200)

    def stop(progress):
        if progress.stage == "least squares" and progress.done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ident.fit(short, field.recipe.plant, settings=settings, checkpoint=tmp_path, progress=stop)
    assert ident.Estimator(ident.Calibration.load(tmp_path / "best-so-far.json")).state.min() >= 0
    free = settings.model_copy(update={"objective": "free-run"})
    with pytest.raises(ident.InputError, match="in: objective"):
        ident.fit(short, field.recipe.plant, settings=free, checkpoint=tmp_path, resume=True)
    resumed = ident.fit(
        short, field.recipe.plant, settings=settings, checkpoint=tmp_path, resume=True
    )
    assert resumed == ident.fit(short, field.recipe.plant, settings=settings)


def test_a_stored_checkpoint_of_a_described_plant_keeps_the_free_run(command, tmp_path):
    """Version 0.2.0 was stopped in its polish. It had masked the hours at the sensor's cap."""
    shutil.copy(STORED / "capped-checkpoint.npz", tmp_path / "checkpoint.npz")
    arguments = (STORED / "capped.csv", "--plant", STORED / "capped.toml", "--out", tmp_path)
    code, _, errors = command("fit", *arguments, "--resume")
    assert code == 0 and "has kept it" in errors
    content = json.loads((tmp_path / "parameters.json").read_text("utf-8"))
    assert content["settings"]["objective"] == "free-run" and len(content["parameters"]) == 21
    assert ident.Description.load(STORED / "capped.toml").fit.objective == "forecast"


@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        (lambda c: c["estimator"]["values"].pop("load_memory"), "load_memory is missing"),
        (lambda c: c["estimator"]["values"].update(transfer_time=0), "cannot be 0"),
        (lambda c: c["estimator"]["bands"]["S_O_3"].pop(), "bands.S_O_3"),
        (lambda c: c["parameters"].pop("air_usual_3"), "air_usual_3 is missing"),
        (lambda c: c["plant"]["flow_pattern"].pop(), "flow_pattern"),
    ],
)
def test_a_damaged_estimator_is_refused(field, tmp_path, edit, complaint):
    content = json.loads(field.calibration.to_json())
    edit(content)
    (tmp_path / "p.json").write_text(json.dumps(content))
    with pytest.raises(ident.InputError, match=complaint):
        ident.Calibration.load(tmp_path / "p.json")
