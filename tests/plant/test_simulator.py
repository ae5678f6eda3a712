import copy

import numpy as np
import pandas as pd
import pytest

import plant
from plant.bsm1.settler import decay

DRY = plant.synthetic_influent("dry", 1)
CONSTANT = plant.synthetic_influent("constant", 2)


@pytest.mark.parametrize("control", ["open", "pi"])
def test_stepping_one_sample_at_a_time_equals_one_run(control):
    KLa = np.random.default_rng(0).uniform(100, 300, 48)
    sensors = {"S_NH_5": plant.Sensor("B1", 0, 20), "S_O_3": plant.Sensor("D", 0, 10)}
    stepped, whole = (plant.Simulator(DRY, control, sensors=sensors, seed=4) for _ in range(2))
    seen = [stepped.step(KLa_3=value) for value in KLa]
    expected = whole.run(0.5, KLa_3=KLa)
    pd.testing.assert_frame_equal(stepped.trajectory(), expected, rtol=1e-12)
    assert seen[-1] == pytest.approx(expected.iloc[-1][list(seen[-1])].to_dict())


def test_a_handle_keeps_its_value_until_it_is_set_again():
    simulator = plant.Simulator(DRY)
    simulator.step(Q_a=30000)
    simulator.step(KLa_5=10)
    assert simulator.trajectory()[["Q_a", "KLa_5"]].to_numpy()[:2].tolist() == [
        [30000, 84],
        [30000, 10],
    ]


def test_the_pi_loops_reach_new_set_points():
    simulator = plant.Simulator(CONSTANT, "pi")
    late = simulator.run(S_O_5_setpoint=1.0, S_NO_2_setpoint=2.0).iloc[96:]
    assert late[["S_O_5", "S_NO_2"]].mean().tolist() == pytest.approx([1.0, 2.0], abs=0.08)


def test_the_actuator_delays_air_by_its_two_time_constants():
    def oxygen(actuator):
        simulator = plant.Simulator(CONSTANT, actuator=actuator, sample_minutes=1)
        return simulator.run(0.05, KLa_5=88)["S_O_5"].to_numpy()

    prompt, lagged = oxygen(False), oxygen(True)
    delay = (prompt - lagged).sum() / (prompt[-1] - prompt[0])
    assert delay == pytest.approx(2 * 4 / 3.89, rel=0.05)


def test_slow_nitrifiers_wash_out():
    # They need mu_A - b_A above 1 / sludge age, which is 0.14 a day.
    state = plant.Simulator(CONSTANT, parameters=plant.ASM1(mu_A=0.15)).observe()
    assert state["X_BA_5"] < 1e-3 and state["S_NH_5"] > 30


def test_the_steady_state_stays_where_it_is_even_near_washout():
    influent = plant.synthetic_influent("constant", 10)
    for mu_A in (0.3, 0.36):
        run = plant.Simulator(influent, parameters=plant.ASM1(mu_A=mu_A)).run()
        tanks = run.filter(regex=r"^[SX]_\w+_[1-5]$").to_numpy()
        assert tanks[-1] == pytest.approx(tanks[0], rel=1e-5, abs=1e-6)
    assert run["X_BA_5"].iloc[0] > 50  # without nitrifiers it would be at rest too, but unstably


def test_the_settlers_exponential_equals_the_librarys():
    for y in np.linspace(0, 40, 161):
        assert decay(y) == pytest.approx(np.exp(-y), abs=1e-11)


def test_air_and_carbon_switched_hard_leave_no_negative_concentration():
    on = np.random.default_rng(0).integers(2, size=(4, 1440))
    simulator = plant.Simulator(DRY, sample_minutes=1)
    run = simulator.run(KLa_1=360 * on[0], KLa_5=360 * on[1], Q_a=9e4 * on[2], Q_EC_3=5 * on[3])
    assert run.filter(regex=r"^S_(S|O|NO)_[1-5]$").min().min() >= 0


def test_a_long_run_that_would_drain_the_settler_late_is_refused_at_once():
    simulator = plant.Simulator(CONSTANT)
    with pytest.raises(plant.InputError, match="would drain"):
        simulator.run(Q_w=np.repeat([385, 50000], [191, 1]))
    assert simulator.time == 0


def test_very_stiff_parameters_do_not_blow_up():
    stiff = plant.ASM1(mu_H=10, K_S=2, K_OH=0.05)
    tanks = plant.Simulator(DRY, parameters=stiff).run().filter(regex=r"^[SX]_\w+_[1-5]$")
    assert tanks.min().min() > -1e-9 and tanks.filter(like="S_O_").max().max() < 8


@pytest.mark.parametrize(
    ("control", "handles", "message"),
    [
        ("open", {"KLa_6": 1}, "not a free handle"),
        ("pi", {"KLa_5": 1}, "not a free handle"),
        ("open", {"Q_a": -1}, "0 or more"),
        ("open", {"Q_a": np.nan}, "finite"),
        ("open", {"Q_w": 50000}, "would drain"),
    ],
)
def test_a_bad_handle_is_refused_and_changes_nothing(control, handles, message):
    simulator = plant.Simulator(DRY, control)
    with pytest.raises(plant.InputError, match=message):
        simulator.step(**handles)
    assert simulator.step() == plant.Simulator(DRY, control).step()


def test_running_past_the_influent_is_refused():
    with pytest.raises(plant.InputError, match="ends on day 1"):
        plant.Simulator(DRY).run(1.5)


def test_a_copy_of_a_running_simulator_goes_on_as_it_does():
    simulator = plant.Simulator(plant.synthetic_influent("dry"))
    simulator.advance({})
    twin = copy.deepcopy(simulator)
    assert twin.step(KLa_5=100) == simulator.step(KLa_5=100)
