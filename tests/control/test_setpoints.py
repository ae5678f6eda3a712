"""Oxygen set-points as handles: what-if, savings, the optimum and experiments."""

from dataclasses import replace

import numpy as np
import pytest

import ident
from ident.support.schema import updated
from plant import InputError

AIR = ["Q_air_3", "Q_air_4", "Q_air_5"]


def on_the_plant(looped, shift):
    """The changes in the full plant's means, under other set-points."""
    setpoints = (np.array(looped.recipe.loops.setpoints) + shift).tolist()
    other = ident.generate(updated(looped.recipe, {"loops": {"setpoints": setpoints}}, "recipe"))
    return other.truth.mean() - looped.truth.mean()


def test_the_fit_finds_the_diffusers_and_the_blower_s_limit(looped):
    assert looped.calibration.air_limits["Q_air_5"] == (None, pytest.approx(60_000, rel=0.02))
    rows = ident.validate_fit(looped.calibration, looped.dataset)
    for k in (3, 4, 5):
        true = looped.truth[f"air_gain_{k}"].mean()
        assert rows.estimates[f"air_gain_{k}"].mean() == pytest.approx(true, rel=0.25)
    air = rows.metrics.query("dataset == 'holdout' and variable in @AIR")
    assert (air["r2_forecast"] > air["r2_persistence"]).all() and not air["in_mean"].any()


@pytest.mark.long
@pytest.mark.parametrize("shift", [-0.8, 1.0])
def test_other_set_points_do_what_they_do_on_the_full_plant(looped, shift):
    """Tank 5's blower is often at its limit, where its oxygen does not follow."""
    found = ident.predict(looped.calibration, looped.dataset, shift={"oxygen": shift}, members=0)
    change, true = found.summary["change"], on_the_plant(looped, shift)
    assert change[AIR].sum() == pytest.approx(true[AIR].sum(), rel=0.25)
    assert change["S_NH_5"] == pytest.approx(true["S_NH_5"], rel=0.4)
    assert change["S_O_5"] == pytest.approx(true["S_O_5"], abs=0.15)
    assert abs(true["S_O_5"] - shift) > 0.1
    assert found.predictions["Q_air_5_scenario"].quantile(0.95) < 1.1 * 60_000


def test_air_that_is_an_effect_cannot_be_set(looped):
    for change in ({"air": 0.9}, {"Q_air_4": 0.9}):
        with pytest.raises(InputError, match=r"--shift oxygen=-0\.5"):
            ident.predict(looped.calibration, looped.dataset.head(0.1), scale=change, members=0)
    with pytest.raises(InputError, match="set-point S_O_4"):
        ident.optimum(looped.calibration, {"handles": {"Q_air_4": [1, 2]}})


@pytest.fixture(scope="module")
def mixed(looped):
    """The air of tank 3 is an input, that of tank 4 is not logged, and tank 5 has its meter."""
    tanks = list(looped.recipe.plant.tanks)
    tanks[2] = replace(tanks[2], aeration="air")
    data = replace(looped.dataset, frame=looped.dataset.frame.drop(columns="Q_air_4")[: 6 * 96])
    plant = replace(looped.recipe.plant, tanks=tuple(tanks))
    settings = ident.FitSettings(objective="forecast", optimizer="lsq", iterations=5)
    return ident.fit(data, plant, settings=settings), data


@pytest.mark.long
def test_no_aerated_tank_is_free(looped, mixed):
    calibration, data = mixed
    found = ident.predict(calibration, data, shift={"S_O_4": -1}, members=0)
    truth, means = looped.truth[: 6 * 96], found.summary["logged"]
    KLa = (truth["Q_air_4"] * truth["air_gain_4"] / 1333).mean()
    assert means["KLa_4"] == pytest.approx(KLa, rel=0.25)
    # 0.025 kWh a cubic metre of air, and 1.8 kg of oxygen a kWh into water that holds 8 g/m³.
    metered = 0.025 * truth[["Q_air_3", "Q_air_5"]].mean().sum()
    assert means["aeration"] == pytest.approx(metered + means["KLa_4"] * 1333 * 8 / 1800, rel=0.03)
    assert any("tank 4" in line and "1.8 kg O₂/kWh" in line for line in found.cautions)


@pytest.mark.long
def test_the_mpc_moves_set_points_and_asks_for_no_more_air_than_there_is(looped):
    changes = {"means": {"ammonium": 0.3}}  # at the peaks, more than these blowers can do
    found = ident.estimate_savings(
        looped.calibration, looped.dataset, days=3, members=1, changes=changes
    )
    assert [handle.name for handle in found.handles] == ["S_O_3", "S_O_4", "S_O_5", "Q_a"]
    assert list(found.trajectories) == ["logged", "oxygen PI", "ammonium PI", "empc"]
    assert not found.objections and not found.solves["failed_solves"]
    own, constant = found.trajectories["empc"], found.trajectories["oxygen PI"]
    within_reach = constant["Q_air_3"].between(20_000, 60_000)
    assert within_reach.sum() > 24 and constant["S_O_3"][within_reach].std() < 0.01
    assert own["S_O_3"].std() > 0.2 and own["ammonium"].mean() < 1.1 * constant["ammonium"].mean()
    assert own["Q_air_5"].quantile(0.95) < 1.1 * 60_000
    assert own["aeration"].tolist() == pytest.approx((0.025 * own[AIR].sum(axis=1)).tolist())


def test_the_optimum_prices_the_air_and_keeps_to_its_limit(looped):
    free = ident.optimum(looped.calibration, {"limits": {"ammonium": 4.0}})
    point = free.operation["optimal"]
    energy = 0.025 * point[AIR].sum() + 0.004 * point["Q_a"]
    assert free.cost == pytest.approx(0.15 * energy, rel=1e-4) and free.cost < free.present_cost
    assert point["S_NH_5"] <= 4.001
    tight = ident.optimum(looped.calibration, {"prices": {"ammonium": 1000.0}})
    assert tight.operation["optimal"]["Q_air_3"] > point["Q_air_3"]
    assert (tight.operation["optimal"][AIR] <= 1.001 * tight.operation["upper"][AIR]).all()


@pytest.mark.long
def test_an_experiment_steps_the_set_points_that_the_blowers_can_hold(looped):
    limits = {"S_O_3": (1.0, 3.0), "S_O_5": (1.0, 5.0)}
    found = ident.design_experiment(
        looped.calibration, looped.dataset, days=3, limits=limits, evaluations=20
    )
    assert found.schedule["S_O_3 (g/m³)"].nunique() > 1
    assert found.schedule["S_O_5 (g/m³)"].max() < 4.0
    assert any("Q_air_5 would often be at its limit" in note for note in found.notes)
