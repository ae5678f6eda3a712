"""The swarm kernel against an independent statement of the model under SciPy's solvers."""

from dataclasses import replace

import numba
import numpy as np
import pytest

from plant import BSM1, InputError, Plant, Recycle, ReducedModel, Tank
from plant.parameters import KINETIC
from plant.reduced.batch import COARSE, BatchSimulator
from plant.reduced.block import Target
from plant.reduced.forcing import drive
from plant.reduced.model import converged_readings, finest_readings
from tests.reference_model import BSM1_REST, NOMINAL, Reference

SENSORS = ["S_NO_2", "S_O_3", "S_O_4", "S_O_5", "S_NO_5", "S_NH_5"]


def swarm_on(frame, works=BSM1, sensors=SENSORS, rest=BSM1_REST, composition="scaled"):
    signals = {name: frame[name].to_numpy() for name in frame if name in works.signals}
    return BatchSimulator(
        works, [drive(works, frame["time"].to_numpy(), signals, rest, composition)], sensors
    )


def worst_error(found, expected):
    """The largest error at any sample, over the variable's mean."""
    expected = np.asarray(expected)
    return (np.abs(found - expected).max(axis=0) / expected.mean(axis=0)).max()


def draws(count, corners=False):
    shares = np.random.default_rng(5).random((len(KINETIC), count))
    shares = shares.round() if corners else shares
    return {
        r.name: r.lower * (r.upper / r.lower) ** s for r, s in zip(KINETIC, shares, strict=True)
    }


@pytest.fixture(scope="module")
def exact(storm):
    return Reference().simulate(storm.frame, BSM1_REST)[SENSORS].to_numpy()


def test_it_agrees_with_radau_at_the_nominal_values(storm, exact):
    assert worst_error(swarm_on(storm.frame).readings(NOMINAL)[0], exact) < 0.01


def test_it_agrees_with_radau_at_fitted_values(storm, calibration):
    expected = Reference(calibration.values).simulate(storm.frame, BSM1_REST)[SENSORS]
    assert worst_error(swarm_on(storm.frame).readings(calibration.values)[0], expected) < 0.01


def test_the_reported_simulation_is_ten_times_closer_still(storm, exact):
    assert worst_error(converged_readings(swarm_on(storm.frame), NOMINAL), exact) < 0.001


def test_halving_the_step_quarters_the_error(storm):
    runs = [swarm_on(storm.frame).readings(NOMINAL, fineness)[0] for fineness in (16, 32, 512)]
    assert worst_error(runs[0], runs[2]) / worst_error(runs[1], runs[2]) == pytest.approx(
        4, rel=0.1
    )


@pytest.mark.parametrize("corners", [False, True])
def test_it_stays_finite_and_non_negative_over_the_whole_box(storm, corners):
    states = swarm_on(storm.frame, sensors=BSM1.states).readings(draws(400, corners), COARSE)
    assert np.isfinite(states).all() and states.min() >= 0
    assert states[:, :, [name.startswith("S_O") for name in BSM1.states]].max() < 8


def test_each_candidate_starts_where_a_long_simulation_ends(storm):
    candidates = draws(12)
    starts = swarm_on(storm.frame[:2], sensors=BSM1.states).readings(candidates)[:, 0]
    compared = 0
    for index, start in enumerate(starts):
        expected = Reference({n: v[index] for n, v in candidates.items()}).steady(BSM1_REST)
        if expected[6::7].min() > 0.5:  # the thesis's equations let ammonium go negative
            assert start == pytest.approx(expected, rel=2e-3, abs=1e-3)
            compared += 1
    assert compared >= 6


def test_the_cost_is_the_weighted_sum_of_squares_without_the_gaps(storm):
    measured = storm.frame[SENSORS].to_numpy(copy=True)
    measured[::3, 1] = measured[40:90] = np.nan
    scale, weights = np.arange(1.0, 7), np.arange(6.0, 0, -1)
    swarm = swarm_on(storm.frame)
    expected = np.nansum(
        weights * ((swarm.readings(draws(5)) - measured) / scale) ** 2, axis=(1, 2)
    )
    target = Target(np.ascontiguousarray(measured), scale, weights)
    assert swarm.costs(draws(5), target) == pytest.approx(expected, rel=2e-4)


def test_a_failed_candidate_costs_infinity_and_harms_no_other(storm, exact):
    target = Target(np.ascontiguousarray(exact), np.ones(6), np.ones(6))
    healthy = swarm_on(storm.frame).costs(draws(9), target)
    broken = draws(9)
    broken["K_S"][2], broken["Y_H"][5] = np.nan, 0.0
    costs = swarm_on(storm.frame).costs(broken, target)
    assert costs[[2, 5]].tolist() == [np.inf, np.inf]
    assert np.delete(costs, [2, 5]).tolist() == np.delete(healthy, [2, 5]).tolist()


def test_results_depend_neither_on_threads_nor_on_neighbours(storm, monkeypatch):
    swarm, candidates = swarm_on(storm.frame), draws(11)
    together = swarm.readings(candidates)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    assert np.array_equal(swarm.readings(candidates), together)
    assert np.array_equal(swarm.readings({n: v[6] for n, v in candidates.items()})[0], together[6])


def test_constant_composition_agrees_with_the_reference(storm):
    frame = storm.frame[60:120]
    expected = Reference(scaled=False).simulate(frame, BSM1_REST, "LSODA")[SENSORS]
    found = converged_readings(swarm_on(frame, composition="constant"), NOMINAL)
    assert worst_error(found, expected) < 0.002


def test_another_layout_with_temperature_air_and_wastage_agrees_with_the_reference(storm):
    tanks = (Tank(400), Tank(1500), Tank(2500, "air"), Tank(1500, "air-saturating"))
    works = replace(
        BSM1, tanks=tanks, recycles=(Recycle(3, 2),), sludge_age=None, operating_point=None
    )
    frame = storm.frame[:130].assign(T=lambda f: 18 + 2 * f["time"])
    frame["Q_air_3"], frame["Q_air_4"] = 400 * frame["KLa_3"], 500 * frame["KLa_4"]
    frame["KLa_3"] = 6 * frame["Q_air_3"] / 2500
    frame["KLa_4"] = 3 * frame["Q_air_4"] / 1500 / (1 + frame["Q_air_4"] / 1500 / 80)
    rest = frame.iloc[0].drop("time").to_dict()
    reference = Reference(volumes=(400, 1500, 2500, 1500), recycle=(3, 2), Q_w=385)
    sensors = ["S_NO_2", "S_O_3", "S_O_4", "S_NH_4", "X_BH_1"]
    expected = reference.simulate(frame, rest, "LSODA")[sensors]
    values = NOMINAL | {"air_gain_3": 6, "air_gain_4": 3, "air_half_4": 80}
    assert (
        worst_error(converged_readings(swarm_on(frame, works, sensors, rest), values), expected)
        < 0.002
    )


def test_measured_oxygen_as_the_input_gives_the_same_nitrogen(storm):
    frame = storm.frame.drop(columns=SENSORS)
    dense = frame.reindex(np.arange(15 * 96 + 1) / 15).ffill().reset_index(drop=True)
    dense["time"] = np.arange(len(dense)) / 1440
    names = ["S_O_3", "S_O_4", "S_O_5", "S_NO_2", "S_NO_5", "S_NH_5"]
    aerated = converged_readings(swarm_on(dense, sensors=names), NOMINAL)
    dense[names[:3]] = aerated[:, :3]
    works = replace(
        BSM1, tanks=(*BSM1.tanks[:2], *[Tank(1333, "oxygen")] * 3), operating_point=None
    )
    rest = BSM1_REST | dict(zip(names[:3], aerated[0], strict=False))
    found = swarm_on(dense, works, names[3:], rest).readings(NOMINAL)[0]
    assert worst_error(found, aerated[:, 3:]) < 0.005


@pytest.mark.parametrize("count", [1, 20])
def test_one_and_twenty_tanks_come_to_rest(count):
    works = Plant(
        "any",
        (Tank(6000 / count, "KLa"),) * count,
        sludge_age=10,
        influent=BSM1.influent,
        constants={"Q_r": 18446, **{f"KLa_{k + 1}": 200 for k in range(count)}},
    )
    signals = {"Q_in": 18446, "S_NH_in": 31.56}
    reference = Reference(volumes=(6000 / count,) * count, recycle=(count, 1), sludge_age=10)
    expected = reference.steady({**signals, **works.constants, "Q_a": 0})
    assert ReducedModel(works, NOMINAL).steady_state(signals) == pytest.approx(expected, rel=2e-3)


def test_a_flow_in_the_wrong_unit_is_refused_not_simulated_for_ever(storm):
    with pytest.raises(InputError, match="Check the units"):
        swarm_on(storm.frame.assign(Q_a=1e12))


def test_readings_that_converge_slowly_are_given_with_their_error():
    class FirstOrder:
        def readings(self, values, fineness):
            return np.full((1, 3, 1), 1 + 2 / fineness)

    readings, error = finest_readings(FirstOrder(), {})
    assert error == pytest.approx(abs(readings[0, 0] - 1), rel=0.05) and error > 0.01
