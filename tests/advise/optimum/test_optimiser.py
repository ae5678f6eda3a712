from dataclasses import replace

import numpy as np
import pytest

import plant
from ident.advise.optimum.optimiser import Infeasible, Problem, minimise
from ident.advise.optimum.process import Process
from ident.advise.optimum.settings import OptimumFile
from ident.papers.francisco.bsm1_economy import economy_of_bsm1
from ident.papers.francisco.combinations import Controlled, Local
from ident.papers.francisco.holding import held_at_setpoints
from ident.papers.francisco.pairing import relative_gains
from plant.influent.record import constant_influent

BOX = {"a": (0.1, 4.0), "b": (0.1, 4.0)}


def lagged(describe, **usual):
    """Each state follows a signal, the first within a day and the second within half of one."""

    def slopes(x, signals):
        return [(k + 1) * (signals[name] - x[k]) for k, name in enumerate(usual)]

    guess = np.array([*usual.values()])
    return Process(slopes, lambda x, _: describe(*x), [-np.inf] * len(usual), guess, usual, 100)


@pytest.fixture(scope="module")
def pair():
    def describe(a, b):
        return {"left": 1 / (a * b), "sum": a + b, "ratio": a / b, "weighted": a + 3 * b}

    return lagged(describe, a=3.0, b=3.0).steady({})


def test_the_optimum_and_its_shadow_price_are_lagranges(pair):
    # 4a + b with 1/(ab) ≤ L is least at b = 4a, where it is 4/√L.
    problem = Problem(BOX, {"a": 4, "b": 1}, limits={"left": 1.0, "sum": 7.0})
    best = minimise(problem, [pair])
    assert best.of(["a", "b"]) == pytest.approx([0.5, 2.0], abs=1e-4)
    local = Local(problem, best, {}, {"a": 1.0})
    assert local.limits == ["left"] and local.multipliers == pytest.approx([2.0], abs=1e-3)


def test_only_the_limits_that_conflict_are_named(pair):
    # ab ≥ 1 needs a + b ≥ 2.
    problem = Problem(BOX, {"a": 1}, limits={"left": 1.0, "ratio": 5.0, "sum": 1.5})
    with pytest.raises(Infeasible, match=r"left ≤ 1 and sum ≤ 1.5 together") as caught:
        minimise(problem, [pair])
    assert caught.value.conflict == ("left", "sum")


def test_a_limit_beyond_the_handles_names_their_bounds(pair):
    with pytest.raises(Infeasible, match=r"0.0625, .* a \(upper\), b \(upper\)"):
        minimise(Problem(BOX, {"a": 1}, limits={"left": 0.05}), [pair])


def test_relative_gains_are_bristols_at_any_frequency(pair):
    # 1 / (1 − g₁₂g₂₁ / g₁₁g₂₂), in which the handles' lags cancel.
    controlled = Controlled(["sum", "weighted"], ["sum", "weighted"], np.eye(2), np.zeros(2))
    for omega in (0, 3.0):
        found = relative_gains(controlled, ["a", "b"], pair, omega)
        assert found == pytest.approx(np.array([[1.5, -0.5], [-0.5, 1.5]]))
    assert pair.gains(["sum"], ["b"], 2.0).item() == pytest.approx(1 / (1 + 1j))


def test_losses_are_those_worked_out_by_hand():
    # J = (u − d)². Holding y = gu + hd, with a unit error, loses ((g + h)² + 1) / g².
    def describe(u, d):
        gap = u - d
        return {"J": gap * gap, "y1": 0.1 * gap, "y2": 20 * u, "y3": 10 * u - 5 * d, "y4": u}

    problem, names = Problem({"u": (0.0, 4.0)}, {"J": 1}), ["y1", "y2", "y3", "y4"]
    best = minimise(problem, [lagged(describe, u=2.0, d=1.0).steady({})])
    local = Local(problem, best, {"d": 1.0}, dict.fromkeys(names, 1.0))
    assert [local.mean_loss([name]) for name in names] == pytest.approx([100, 1.0025, 0.26, 2])
    *_, (two, loss), (one, _) = local.best_subsets()
    assert (one, two) == (["y3"], ["y2", "y3"]) and loss == pytest.approx(426 / 10500)
    assert local.loss(["y3"], {"d": 2.0}) == pytest.approx(0.25)
    after = held_at_setpoints(local.controlled(["y3"]), problem.handles, best, {"d": 2.0})
    assert after["J"] == pytest.approx(0.25, abs=1e-4)
    assert held_at_setpoints(local.controlled(["y3"]), problem.handles, best, {"d": 9.0}) is None


def test_bsm1s_optimum_is_the_papers_table_3_and_the_simulator_agrees():
    economy = economy_of_bsm1(OptimumFile())
    problem, best = economy.cheapest()
    handles = dict(zip(problem.handles, best.of([*problem.handles]), strict=True))
    air = {"KLa_1": 133.98, "KLa_2": 122.12, "KLa_3": 97.95, "KLa_4": 90.11, "KLa_5": 91.08}
    assert handles == pytest.approx(air | {"Q_a": 0, "Q_r": 20320, "Q_w": 172.05}, rel=1e-3)
    assert economy.cost(best) == pytest.approx(406.54, abs=0.01)
    assert {*problem.active_limits(best), *problem.active_bounds(best)} == {
        "Q_a",
        "TSS_e",
        "S_NH_e",
    }
    simulated = plant.Simulator(constant_influent(), start=handles).observe()
    assert [simulated["S_NH_e"], simulated["TSS_e"]] == pytest.approx([4, 30], rel=2e-3)


def test_a_tank_gets_just_enough_air_where_that_is_cheaper_than_its_mixer():
    # KLa 20 takes 89 kWh/d in 1000 m³, and the mixer 120.
    economy = economy_of_bsm1(OptimumFile(handles={"KLa_1": (0, 100)}, prices={"sludge": 0}))
    assert economy.cheapest()[1]["KLa_1"] == 20
    assert replace(economy, mixers={}).cheapest()[1]["KLa_1"] == 0
