"""The supervised MPC on the full plant, while one thing or another is wrong."""

import numpy as np
import pytest
import sensor_faults
from sensor_faults import BEFORE, FAULTS, operated, outcome, raised

from ident.support.schema import updated

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def run(field):
    recipe = updated(field.recipe, {"seed": 5}, "recipe")
    return lambda days, *faults: operated(recipe, field.calibration, BEFORE + days, *faults)


@pytest.fixture(scope="module")
def healthy(run):
    return run(2)


def test_a_healthy_plant_raises_no_alarm(healthy):
    assert not raised(healthy) and set(healthy["mode"]) == {"mpc"}


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        ("S_NH_5", lambda *_: 1.1, "is frozen"),
        ("S_NO_5", FAULTS["top"], "is frozen"),
        ("S_O_4", FAULTS["missing"], "gives no reading"),
        ("Q_in", FAULTS["zero"], "is outside"),
    ],
)
def test_a_faulty_sensor_is_named_and_does_little_harm(run, healthy, name, fault, words):
    faulty = run(2, {name: fault})
    found = outcome(name, faulty, healthy)
    assert found["hours"] <= 6 and found["ammonium"] < 1.5 and set(faulty["mode"]) == {"mpc"}
    assert raised(faulty)[0][1].startswith(f"{name} {words}")


def test_a_weak_blower_is_noticed_by_its_tank_s_oxygen_within_six_hours(run):
    ((day, text), *_) = raised(run(1, {"Q_air_4": lambda air, *_: 0.6 * air}))
    assert BEFORE <= day <= BEFORE + 0.25 and text.startswith("S_O_4") and "blower" in text


def test_without_nitrogen_sensors_it_falls_back_and_returns_without_a_bump(run, field):
    lost = dict.fromkeys(["S_NO_2", "S_NO_5", "S_NH_5"], FAULTS["missing"])
    rows = run(1.5, lost, BEFORE + 1)
    fallen = rows[rows["mode"] == "fallback"]
    assert fallen["day"].iloc[0] < BEFORE + 0.1 and "Too few" in fallen["alarms"].iloc[0][-1]
    assert rows["mode"].iloc[-1] == "mpc" and not rows["alarms"].iloc[-1]
    assert fallen["S_O_4"].iloc[-48:].mean() == pytest.approx(2, abs=0.4)
    around = rows.loc[fallen.index[0] - 1 : fallen.index[-1] + 4, sensor_faults.AIR]
    spans = [np.ptp(field.calibration.ranges[name]) for name in around]
    assert (around.diff().abs().max() / spans).max() < 0.06
