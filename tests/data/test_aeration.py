"""Telling oxygen under a loop from air on a timer, and finding a blower's limits."""

import numpy as np
import pandas as pd
import pytest

import ident
from ident.assess.operation import following_inputs
from ident.data import aeration
from plant import Plant, Tank

TIME = np.arange(8 * 96) / 96
UPTAKE = 900 * (1 + 0.3 * np.sin(2 * np.pi * TIME))  # g/m³/d


def noisy(values, size, seed=1):
    return pd.Series(values + np.random.default_rng(seed).normal(0, size, len(TIME)))


def under_a_loop(setpoint=2.0, lowest=0.0, highest=np.inf):
    """The oxygen and KLa of a tank whose balance is always steady."""
    KLa = (UPTAKE / (8 - setpoint)).clip(lowest, highest)
    return noisy(8 - UPTAKE / KLa, 0.08), noisy(KLa, 1.5, 2)


@pytest.mark.parametrize(
    "loop",
    [{}, {"setpoint": 0.8}, {"setpoint": 1.5 + (TIME > 3)}, {"lowest": 115, "highest": 185}],
    ids=["plain", "low", "changed", "limited"],
)
def test_oxygen_under_a_loop_is_held(loop):
    assert aeration.is_held(*under_a_loop(**loop), TIME)


@pytest.mark.parametrize(
    "KLa",
    [np.full(len(TIME), 220.0), 170 + 0.08 * UPTAKE * np.cos(TIME), 200 + 40 * (TIME // 1 % 2)],
    ids=["fixed", "wandering", "stepped"],
)
def test_oxygen_that_follows_its_air_or_the_load_is_not(KLa):
    assert not aeration.is_held(noisy((8 - UPTAKE / KLa).clip(0.1), 0.05), noisy(KLa, 2, 2), TIME)


@pytest.mark.parametrize(("on", "off"), [(10, 10), (30, 20), (60, 60), (180, 120)])
def test_air_on_a_timer_is_neither_a_loop_nor_feedback(on, off):
    running = pd.Series(np.arange(8 * 1440) % (on + off) < on, dtype=float)
    oxygen, air = (
        values.groupby(values.index // 15).mean()
        for values in (2 * running.ewm(halflife=4).mean(), 100 * running)
    )
    assert not aeration.is_held(oxygen, air, TIME)
    frame = pd.DataFrame({"time": TIME, "Q_in": UPTAKE, "Q_air_1": air, "S_O_1": oxygen})
    assert not following_inputs(Plant("timer", (Tank(17.0, "air"),)), [frame])


def test_a_blower_s_limits_and_the_set_point_behind_them_are_found():
    oxygen, KLa = (own.to_numpy() for own in under_a_loop(lowest=120, highest=175))
    limits = aeration.blower_limits(oxygen, KLa, TIME)
    assert limits == pytest.approx((120, 175), rel=0.01) and np.ptp(oxygen) > 1.4
    assert np.abs(aeration.setpoint(oxygen, KLa, TIME, limits) - 2).max() < 0.3


def test_the_crests_of_free_air_are_no_limits():
    oxygen, KLa = (own.to_numpy() for own in under_a_loop())
    assert aeration.blower_limits(oxygen, KLa, TIME) == (None, None)


@pytest.fixture
def export(tmp_path):
    """Tank 2 is under a loop, and tank 3 has fixed air."""
    oxygen, KLa = under_a_loop()
    columns = {
        "time": pd.date_range("2024-03-04", periods=len(TIME), freq="15min"),
        "influent flow (m3/h)": UPTAKE / 3,
        "air tank 2 (Nm3/h)": 8 * KLa,
        "DO tank 2": oxygen,
        "air tank 3 (Nm3/h)": noisy(1800, 10),
        "DO tank 3": noisy(8 - UPTAKE / 220, 0.05),
        "NH4 tank 3": noisy(UPTAKE / 400, 0.1),
    }
    pd.DataFrame(columns).to_csv(tmp_path / "export.csv", index=False)
    return tmp_path / "export.csv"


def test_init_takes_held_oxygen_for_the_input_and_inspect_names_the_line(export, command):
    text, path = ident.starter_description(export), export.with_name("plant.toml")
    path.write_text(text, "utf-8")
    description = ident.Description.load(path)
    assert [tank.aeration for tank in description.plant.tanks] == ["none", "oxygen", "air"]
    assert not any("loop" in note for note in ident.inspect(export, description).notes)
    path.write_text(text.replace('aeration = "oxygen"', 'aeration = "air"'), "utf-8")
    errors = command("inspect", export, "--plant", path, "--out", export.parent / "out")[2]
    assert 'set aeration = "oxygen" for tank 2 ("tank 2").' in " ".join(errors.split())


@pytest.mark.parametrize(
    ("factors", "shares"), [((1, 1), (1, 1)), ((0.5, 0.5), (0.5, 0.5)), ((0.1, 0.3), (0.25, 0.75))]
)
def test_air_from_one_column_is_one_meter(tmp_path, factors, shares):
    lines = [f'Q_air_{k} = {{ column = "air", factor = {f} }}' for k, f in enumerate(factors, 1)]
    (tmp_path / "plant.toml").write_text(
        """sludge_age = 12
        tanks = [{ volume = 500, aeration = "oxygen" }, { volume = 500, aeration = "oxygen" }]
        influent = { COD = 400, TKN = 45 }
        [signals]
        Q_in = 3000
        Q_r = 3000
        S_O_1 = { column = "DO" }
        S_O_2 = { column = "DO" }
        """
        + "\n".join(lines)
    )
    (meter,) = ident.Description.load(tmp_path / "plant.toml").plant.shared_meters
    assert meter == pytest.approx({"Q_air_1": shares[0], "Q_air_2": shares[1]})
