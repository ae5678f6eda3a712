from dataclasses import replace

import numba
import numpy as np
import pytest

import ident
from ident import FitSettings
from ident.calibrate.problem import Problem
from ident.models.sludge.setup import SludgeSetup
from plant import BSM1
from tests.reference_model import BSM1_REST, NOMINAL, Reference

SENSORS = ["S_NO_2", "S_O_3", "S_O_4", "S_O_5", "S_NO_5", "S_NH_5"]
TRUE = {"mu_H": 5.0, "K_S": 14.0, "K_OH": 0.3, "K_NO": 0.35, "b_H": 0.25, "eta_g": 0.7, "Y_H": 0.62}
TRUE |= {"mu_A": 0.65, "K_NH": 1.4, "K_OA": 0.55, "b_A": 0.07, "Y_A": 0.21, "k_h": 2.4, "K_X": 0.07}
TRUE |= {"eta_h": 0.65, "i_XB": 0.07, "f_P": 0.1, "alpha_3": 0.03}
QUICK = FitSettings(optimizer="lsq", iterations=8)


def only(*names, **settings):
    """Least squares on some parameters, with the others fixed at the truth."""
    fixed = {n: {"value": v, "fitted": False} for n, v in TRUE.items() if n not in names}
    return FitSettings(optimizer="lsq", parameters=fixed, **settings)


@pytest.fixture(scope="module")
def exact(storm):
    truth = Reference(TRUE).simulate(storm.frame, BSM1_REST, "LSODA", 1e-8)
    return ident.Dataset(storm.frame.assign(**truth[SENSORS]))


def changed(dataset, **columns):
    return replace(dataset, frame=dataset.frame.assign(**columns))


def test_noise_free_data_give_back_the_identifiable_parameters(exact):
    found = ident.fit(exact, settings=FitSettings(evaluations=800)).values
    for name in ("K_OH", "K_NO", "K_NH", "K_OA", "mu_A", "Y_H", "eta_h", "k_h"):
        assert found[name] == pytest.approx(TRUE[name], rel=0.05), name


def test_noisy_data_are_fitted_down_to_the_noise_floor(exact):
    clean = exact.frame[SENSORS]
    noise = np.random.default_rng(3).normal(0, 0.055 * clean.mean(), clean.shape)
    noisy = changed(exact, **(clean + noise))
    floor = ((noise**2).mean(axis=0) / (clean + noise).var(ddof=0)).mean()
    calibration = ident.fit(noisy, settings=FitSettings(evaluations=800))
    assert 0.95 * floor < calibration.cost < floor
    assert ident.validate(calibration, exact).metrics["r2"].min() > 0.999


def test_the_polish_lowers_the_swarms_cost_and_both_are_reported(calibration, storm):
    swarm, polish = calibration.stages
    assert (swarm.method, swarm.evaluations) == ("cooperative PSO", 320)
    assert calibration.cost == polish.cost < swarm.cost
    r2 = ident.validate(calibration, storm).metrics["r2"]
    assert calibration.cost == pytest.approx(1 - r2.mean(), rel=1e-6)
    assert {name for name, row in calibration.parameters.items() if row.fitted} == set(NOMINAL)


@pytest.mark.parametrize("optimizer", ["cpso", "pso", "lsq"])
def test_each_optimizer_alone_beats_the_nominal_model(storm, optimizer):
    settings = FitSettings(optimizer=optimizer, evaluations=640, iterations=5, scaling="none")
    calibration = ident.fit(storm, settings=settings)
    metrics = ident.validate(calibration, storm).metrics
    assert len(calibration.stages) == 1
    assert calibration.cost == pytest.approx(metrics["mse"].mean(), rel=1e-6)
    assert calibration.cost < 0.9 * metrics["mse_uncalibrated"].mean()


def test_one_thread_gives_the_same_file(storm, calibration, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    assert ident.fit(storm, settings=calibration.settings).to_json() == calibration.to_json()


def test_parameters_can_be_fixed_rebounded_and_moved(storm):
    changes = {
        "Y_H": {"value": 0.6, "fitted": False},
        "mu_A": {"lower": 0.9, "upper": 1.0},
        "f_P": {"swarm": "mine"},
    }
    settings = FitSettings(optimizer="cpso", evaluations=192, parameters=changes)
    calibration = ident.fit(storm, settings=settings)
    assert calibration.values["Y_H"] == 0.6 and 0.9 <= calibration.values["mu_A"] <= 1.0
    assert len({r.swarm for r in calibration.history} | {"mine"}) == 6


def test_the_kernels_cost_is_the_sum_of_the_polishs_squared_residuals(storm):
    settings = FitSettings(loss="soft_l1", prior=0.3, offsets=True, weights={"S_O_3": 4})
    setup = SludgeSetup([storm, storm.head(0.5)], BSM1, settings, {})
    problem = Problem(setup, setup.objective())
    points = np.random.default_rng(0).random((5, 24))
    squares = (problem.residuals(points) ** 2).sum(axis=1)
    assert problem.costs(points) == pytest.approx(squares, rel=1e-5)  # float32 against float64


def test_held_out_rows_do_not_reach_the_fit(storm):
    late = storm.frame["time"] > 2.11
    spoilt = changed(storm, **storm.frame[[*SENSORS, "Q_in"]].mask(late, lambda f: 2 * f))
    one, other = (ident.fit(data, settings=QUICK, holdout=0.3) for data in (storm, spoilt))
    assert (one.values, one.sensor_means) == (other.values, other.sensor_means)
    counts = ident.validate_fit(one, storm).metrics.groupby("dataset")["n"].max()
    assert counts.to_dict() == {"fit": 202, "holdout": 87}


def test_sensor_offsets_are_recovered(exact):
    shifted = changed(exact, S_O_4=exact.frame["S_O_4"] + 0.3, S_NH_5=exact.frame["S_NH_5"] - 0.8)
    found = ident.fit(shifted, settings=only("mu_A", offsets=("S_O_4", "S_NH_5"))).values
    assert (found["offset_S_O_4"], found["offset_S_NH_5"]) == pytest.approx((0.3, -0.8), abs=0.01)


def test_a_robust_loss_or_a_zero_weight_keeps_a_bad_sensor_from_biasing_the_fit(exact):
    spoilt = changed(exact, S_NH_5=exact.frame["S_NH_5"] + 12 * (exact.frame.index % 12 == 0))

    def bias(**settings):
        return abs(ident.fit(spoilt, settings=only("mu_A", **settings)).values["mu_A"] - 0.65)

    assert max(bias(loss="soft_l1", loss_scale=0.05), bias(weights={"S_NH_5": 0})) < bias() / 5


def test_a_prior_pulls_towards_the_nominal_value(exact):
    found = [ident.fit(exact, settings=only("K_OA", prior=p)).values["K_OA"] for p in (0, 1, 1e4)]
    assert found[0] > found[1] > found[2]
    assert (found[0], found[2]) == pytest.approx((0.55, 0.4), rel=0.01)


def test_a_fit_can_go_on_from_an_earlier_one(storm, calibration):
    one_step = FitSettings(optimizer="lsq", iterations=1, parameters={"b_H": {"fitted": False}})
    resumed = ident.fit(storm, settings=one_step, start=calibration)
    assert resumed.cost == pytest.approx(calibration.cost, rel=0.01)
    assert resumed.values["b_H"] == calibration.values["b_H"]
    assert ident.fit(storm, settings=one_step).cost > 2 * calibration.cost


def test_records_with_different_sensors_are_fitted_together(exact):
    oxygen = replace(exact, frame=exact.frame.drop(columns=["S_NO_2", "S_NO_5", "S_NH_5"]))
    nitrogen = replace(exact, frame=exact.frame.drop(columns=["S_O_3", "S_O_4", "S_O_5"])[:150])
    calibration = ident.fit([oxygen, nitrogen], settings=only("mu_A", "K_NO"))
    assert calibration.values["K_NO"] == pytest.approx(0.35, rel=0.01)
    counts = ident.validate_fit(calibration, [oxygen, nitrogen]).metrics.set_index("variable")["n"]
    assert (counts["S_O_3"], counts["S_NH_5"]) == (289, 150)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"parameters": {"mu_a": {"lower": 0.3}}}, 'Did you mean "mu_A"'),
        ({"parameters": {"mu_A": {"lower": 2}}}, "not below the upper bound 1.2"),
        ({"parameters": {"mu_A": {"value": 2}}}, "outside the bounds"),
        ({"parameters": {"K_S": {"lower": 0}}}, "above zero"),
        ({"parameters": {name: {"fitted": False} for name in NOMINAL}}, "every parameter is fixed"),
        ({"weights": {"S_O_1": 2}}, 'no sensor "S_O_1"'),
        ({"weights": dict.fromkeys(SENSORS, 0)}, "every sensor"),
        ({"warm_up_days": 5}, "outlasts the warm-up"),
    ],
)
def test_impossible_settings_are_refused(storm, settings, message):
    with pytest.raises(ident.InputError, match=message):
        ident.fit(storm, settings=FitSettings(**settings))
