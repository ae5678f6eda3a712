"""Patterns, storage, sensors' responses and fitted constants, each against a known answer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from plant import BSM1, Tank, week
from plant.parameters import model_parameters
from plant.reduced.batch import BatchSimulator
from plant.reduced.forcing import drive
from plant.reduced.model import converged_readings

SENSORS = ["S_O_3", "S_NO_2", "S_NH_5"]
UNMEASURED = replace(BSM1, constant_load=True)


def run(works, frame, values, model="reduced", sensors=SENSORS):
    signals = {name: frame[name].to_numpy() for name in frame if name in works.signals}
    rest = {name: column[0] for name, column in signals.items()}
    way = drive(works, frame["time"].to_numpy(), signals, rest, "scaled")
    nominal = {row.name: row.nominal for row in model_parameters(works, model)}
    return converged_readings(BatchSimulator(works, [way], sensors, model), nominal | values)


def agree(found, expected, share):
    return (np.abs(found - expected).max(axis=0) < share * expected.mean(axis=0)).all()


def test_a_lag_and_a_delay_filter_the_true_value_as_their_transfer_function_does(storm):
    time = np.arange(0, 2, 1 / 1440)
    frame = storm.frame.set_index("time").reindex(time, method="ffill").reset_index()
    true = run(BSM1, frame, {})[:, 2]
    read = run(BSM1, frame, {"lag_S_NH_5": 0.03, "delay_S_NH_5": 0.04})[:, 2]
    chain = np.poly([-1 / 0.03, *[-4 / 0.04] * 4])
    expected = true[0] + signal.lsim(([chain[-1]], chain), true - true[0], time)[1]
    assert read == pytest.approx(expected, abs=0.01) and np.abs(read - true).max() > 1


def test_no_lag_and_no_delay_read_the_true_value(storm):
    none = {"lag_S_NH_5": 0.0, "delay_S_NH_5": 0.0}
    assert run(BSM1, storm.frame, none) == pytest.approx(run(BSM1, storm.frame, {}), rel=1e-9)


@pytest.mark.parametrize("model", ["reduced", "extended"])
def test_a_fitted_storage_is_a_stated_one(storm, model):
    frame = storm.frame.drop(columns="S_NH_in")
    stated = run(replace(UNMEASURED, storage=0.2), frame, {}, model)
    assert agree(run(UNMEASURED, frame, {"storage": 0.2}, model), stated, 0.03)
    assert not agree(run(UNMEASURED, frame, {}, model), stated, 0.3)


@pytest.mark.parametrize("model", ["reduced", "extended"])
@pytest.mark.parametrize("name", ["Q_a", "Q_r", "Q_w", "sludge_age"])
def test_a_fitted_constant_acts_as_the_same_constant_stated(storm, name, model):
    constants = {"Q_a": 5e4, "Q_r": 18446.0} | ({"Q_w": 385.0} if name == "Q_w" else {})
    works = replace(BSM1, constants=constants, sludge_age=None if name == "Q_w" else 8.0)
    frame, value = storm.frame.drop(columns="Q_a"), 1.3 * works.guessable[name]
    change = {name: value} if name == "sludge_age" else {"constants": constants | {name: value}}
    expected = run(replace(works, **change), frame, {}, model)
    assert agree(run(works, frame, {name: value}, model), expected, 1e-3)
    assert not agree(run(works, frame, {}, model), expected, 0.01)


def test_a_pattern_acts_as_the_same_ammonium_measured(storm):
    frame, time = storm.frame, storm.time
    shaped = frame["S_NH_in"] * (1 + 0.3 * np.sin(4 * np.pi * time))
    COD = {f"{name}_in": BSM1.influent[name] for name in ("S_S", "X_S", "X_BH")}
    expected = run(BSM1, frame.assign(S_NH_in=shaped, **COD), {})
    flat = replace(BSM1, flow_pattern=(1.0,) * 96)
    assert agree(run(flat, frame.assign(**COD), {"NH_sin2": 0.3}), expected, 0.02)


def test_the_daily_swing_does_not_dilute_but_rain_does():
    time = np.arange(14 * 96 + 1) / 96
    dry = 18446 * (1 + 0.4 * np.sin(2 * np.pi * time))
    wet = dry * np.where((time > 3) & (time < 4), 2.0, 1.0)
    works = replace(UNMEASURED, flow_pattern=week.flow_pattern(time, wet))
    frame = pd.DataFrame({"time": time, **BSM1.operating_point, "Q_in": wet})[: 6 * 96]
    expected = run(BSM1, frame.assign(S_NH_in=31.56 * (dry / wet)[: len(frame)]), {})
    split = {"storage": 0.005, "bypass": 1.0, "swing_share": 1.0}
    assert agree(run(works, frame.drop(columns="S_NH_in"), split), expected, 0.1)
    all_rain = run(works, frame.drop(columns="S_NH_in"), split | {"swing_share": 0.0})
    assert not agree(all_rain, expected, 0.5)


def test_no_shape_of_the_week_changes_the_mean_load():
    pattern = tuple(np.random.default_rng(0).uniform(0.5, 1.5, 96))
    swing, *shapes = week.calendar(pattern, np.arange(7 * 96) / 96 + 700).T
    assert np.array(shapes) @ swing == pytest.approx(0, abs=1e-9)
    weekend = shapes[week.SHAPES.index("weekend")].reshape(7, 96)[:, 48]
    assert (weekend > 0).tolist() == [False] * 5 + [True] * 2


def test_an_air_exponent_is_the_slope_of_kla_at_the_usual_air_flow(storm):
    works = replace(BSM1, tanks=(*BSM1.tanks[:4], Tank(1333.0, "air")), operating_point=None)
    frame, usual = storm.frame[:40], 20.0
    values = {"air_gain_5": 5.0, "air_exponent_5": 0.6, "air_usual_5": usual}
    for factor in (1.0, 1.02):
        air = frame.drop(columns="KLa_5").assign(Q_air_5=factor * usual * 1333)
        expected = run(BSM1, frame.assign(KLa_5=100 * factor**0.6), {}, sensors=["S_O_5"])
        assert agree(run(works, air, values, sensors=["S_O_5"]), expected, 2e-3)
