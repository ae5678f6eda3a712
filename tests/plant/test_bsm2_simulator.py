"""Driving BSM2 from Python, and its synthetic influent."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import plant
from plant.bsm2.influent import constant_influent

INFLUENT = plant.seasonal_influent(2)


@pytest.mark.parametrize("control", ["open", "pi"])
def test_stepping_one_sample_at_a_time_equals_one_run(control):
    options = {"sensors": {"N_tot_e": plant.Sensor("B0", 0, 30)}, "seed": 3}
    stepped = plant.BSM2Simulator(INFLUENT, control, **options)
    for _ in range(96):
        stepped.step(Q_a=40000, Q_st=300)
    whole = plant.BSM2Simulator(INFLUENT, control, **options).run(1, Q_a=40000, Q_st=300)
    pd.testing.assert_frame_equal(stepped.trajectory(), whole, rtol=1e-9)


def test_samples_of_20_seconds_give_the_trajectory_of_15_minutes():
    fine = plant.BSM2Simulator(INFLUENT, sample_minutes=1 / 3, log_every=45).run(KLa_4=90)
    usual = plant.BSM2Simulator(INFLUENT).run(KLa_4=90)
    pd.testing.assert_frame_equal(fine, usual, rtol=2e-3, atol=1e-3)


def test_what_is_read_quickly_is_what_the_trajectory_holds(monkeypatch):
    names = ["S_NH_5", "Q_in", "T_in", "T_5", "Q_bypass", "Q_po", "S_NH_po", "S_NH_e", "pH"]
    simulator = plant.BSM2Simulator(replace(INFLUENT, flow=4 * INFLUENT.flow))
    last = simulator.run(0.5).iloc[-1]
    monkeypatch.delattr("plant.bsm1.driver.Driver.observe")
    assert simulator.read(names) == dict(last[names]) and last["Q_bypass"] > 0


def test_the_first_row_has_the_flows_of_the_influent():
    first = plant.BSM2Simulator(replace(INFLUENT, flow=0 * INFLUENT.flow + 70000)).observe()
    assert first["Q_bypass"] == 10000
    assert first["Q_po"] == pytest.approx(0.993 * (60000 + 269.1372 + 168.8853), rel=1e-6)


def test_the_timer_sets_the_wastage_while_a_controller_sets_the_rest():
    simulator = plant.BSM2Simulator(constant_influent(366), timer=True, sample_minutes=720)
    while simulator.time < 183:
        simulator.advance({"KLa_4": 130, "Q_a": 50000, "Q_EC_1": 1})
    days = simulator.run().set_index("time")
    assert list(days["Q_w"][[0, 181.5, 182, 363.5, 364]]) == [300, 300, 450, 450, 300]
    assert set(days["KLa_4"]) == {130}
    with pytest.raises(plant.InputError, match="Q_w is not a free handle"):
        simulator.step(Q_w=400)


def test_the_default_loop_holds_its_set_point_with_three_tanks():
    simulator = plant.BSM2Simulator(constant_influent(), "pi", ideal=True)
    last = simulator.run(1, S_O_4_setpoint=1.5).iloc[-1]
    assert last["S_O_4"] == pytest.approx(1.5, abs=1e-3)
    assert last["KLa_3"] == last["KLa_4"] == 2 * last["KLa_5"]


def test_a_step_in_temperature_arrives_after_the_retention_time():
    cold = replace(constant_influent(10), temperature=np.full(2, 10.0))
    run = plant.BSM2Simulator(cold).run()
    mean_delay = np.trapezoid((run["T_e"] - 10) / 4.8581, run["time"])
    assert mean_delay == pytest.approx((900 + 12000 + 6000) / 20648, rel=0.01)


def test_the_synthetic_influent_has_the_benchmarks_means_and_seasons():
    influent = plant.seasonal_influent(5 * 364, seed=2)
    table = influent.to_frame()
    assert table["Q"].mean() == pytest.approx(20648, rel=0.02)
    for name, mean in {"S_NH": 23.86, "X_S": 363.9, "S_ALK": 7, "T": 14.86}.items():
        assert np.average(table[name], weights=table["Q"]) == pytest.approx(mean, rel=0.02)
    assert (table["T"].min(), table["T"].max()) == pytest.approx((9.5, 20.5), abs=0.01)
    assert 0.001 < (table["Q"] > 60000).mean() < 0.02


def test_a_longer_synthetic_influent_begins_with_the_shorter():
    short, long = (plant.seasonal_influent(days, seed=5).to_frame() for days in (20, 40))
    pd.testing.assert_frame_equal(short.iloc[:-1], long.iloc[: len(short) - 1])


def test_bad_input_is_refused_with_its_remedy():
    with pytest.raises(plant.InputError, match=r"no temperature.*seasonal_influent"):
        plant.BSM2Simulator(plant.synthetic_influent())
    with pytest.raises(plant.InputError, match="temperature from -2 to 50"):
        replace(INFLUENT, temperature=INFLUENT.temperature + 273)
    with pytest.raises(plant.InputError, match="KLa_3 is not a free handle"):
        plant.BSM2Simulator(INFLUENT, "pi").step(KLa_3=100)
    with pytest.raises(plant.InputError, match="settler would drain"):
        plant.BSM2Simulator(replace(INFLUENT, flow=INFLUENT.flow / 100), "pi").run()
    with pytest.raises(plant.ComputationError, match="BSM2 broke down"):
        plant.BSM2Simulator(INFLUENT).step(Q_a=1e12)


def test_each_benchmarks_indices_refuse_the_others_trajectory():
    with pytest.raises(plant.InputError, match="Use bsm2_indices"):
        plant.indices(plant.BSM2Simulator(INFLUENT).run(), 0, 2)
    with pytest.raises(plant.InputError, match="use indices"):
        plant.bsm2_indices(plant.Simulator(INFLUENT).run(), 0, 2)
