"""Santín's controllers in closed loop. Published figures are from his thesis of 2015."""

from dataclasses import replace

import numpy as np
import pytest

import ident
import plant
from ident.control.controller import Context
from ident.control.plants.bench import Bench, parts_of
from ident.papers.library import LIBRARY
from plant.bsm2.influent import constant_influent

pytestmark = pytest.mark.long

UPPER_LEVELS = ("cascade-mpc", "affine", "fuzzy", "affine-3", "fuzzy-3")
REMOVALS = {
    f"{name}{kind}": limits
    for name, limits in {
        "no-nitrogen-violations": ["N_tot"],
        "no-ammonium-violations": ["S_NH"],
        "no-violations": ["N_tot", "S_NH"],
    }.items()
    for kind in ("", "-fuzzy")
}


def quick(name):
    """Changes that shorten each linear MPC's experiment."""
    laws = LIBRARY.load(name).laws
    linear = (own for own in laws if laws[own].get("law") == "linear-mpc")
    return {"laws": {own: {"experiment": {"days": 2}} for own in linear}}


def short(name):
    return ident.close_loop(None, name, days=1, protocol="direct", changes=quick(name))


@pytest.mark.parametrize("name", ["mpc-ff", "tight-pi"])
def test_the_tight_loops_cut_the_default_loops_squared_errors(name):
    loop = short(name)
    assert loop.results["S_NO_2_ISE"] < 0.05 * loop.pi.results["S_NO_2_ISE"]
    assert loop.results["S_O_5_ISE"] < 0.15 * loop.pi.results["S_O_5_ISE"]


@pytest.mark.parametrize("name", [*UPPER_LEVELS, *REMOVALS])
def test_oxygen_rises_with_ammonium(name):
    oxygen = short(name).trajectory.sort_values("S_NH_5")["S_O_5"]
    assert oxygen.tail(20).mean() > 2 * oxygen.head(20).mean()


def test_the_affine_level_gives_three_tanks_its_set_point():
    rows = short("affine-3").trajectory.iloc[4:]
    wanted = (rows["S_NH_5"] + 0.08).clip(0, 4.5)  # equation 4.1 and table 4.5
    for k in (3, 4, 5):
        free = rows[f"KLa_{k}"] < 359
        assert (rows[f"S_O_{k}"] - wanted)[free].abs().median() < 0.05


def cold_surge(name):
    """BSM2 at 11 °C, where flow and load surge for the second day's first six hours."""
    time = np.arange(2 * 96 + 1) / 96
    flow, concentrations = constant_influent().at(time)
    surge = flow * np.where((time > 1) & (time <= 1.25), 2.5, 1)
    record = plant.Influent("surge", time, surge, concentrations, np.full(len(time), 11.0))
    file = LIBRARY.load(name, quick(name))
    bench = Bench("bsm2", [record], 0.5, plant.ASM1(), True, 1)
    law = LIBRARY.built(file, Context("bsm2", parts_of("bsm2")[1], bench.handles(file), {}))
    return bench.run(file, law).trajectory.set_index("time")


def test_on_bsm2_each_strategy_waits_for_a_surge_and_keeps_its_limit():
    alone, nitrogen, ammonium = map(cold_surge, ("bsm2-fuzzy", "bsm2-nitrogen", "bsm2-ammonium"))
    for strategy, effluent, limit in ((nitrogen, "N_tot_e", 18), (ammonium, "S_NH_e", 4)):
        assert strategy[:0.99].equals(alone[:0.99])
        assert strategy[effluent].max() < limit < alone[effluent].max()
    assert (alone["KLa_3"] == alone["KLa_4"]).all() and (alone["Q_EC_1"] == 0.5).all()


def test_no_law_sees_the_influent_ahead():
    record = plant.synthetic_influent("dry").repeated(1)
    wetter = replace(record, flow=record.flow * np.where(record.time > 0.5, 2, 1))
    file, runs = LIBRARY.load("no-violations", quick("no-violations")), []
    for influent in (record, wetter):
        bench = Bench("bsm1", [influent], 0.5, plant.ASM1(), True, 1)
        law = LIBRARY.built(file, Context("bsm1", parts_of("bsm1")[1], bench.handles(file), {}))
        runs.append(bench.run(file, law).trajectory.set_index("time"))
    assert runs[0][:0.499].equals(runs[1][:0.499]) and not runs[0].equals(runs[1])


def test_mpc_ff_and_the_default_loops_reproduce_table_3_1(reference_data):
    loop = ident.close_loop(None, "mpc-ff", influent=reference_data / "bsm1")
    own, pi = loop.results, loop.pi.results
    assert (pi["EQI"], pi["OCI"]) == pytest.approx((6116, 16382), rel=1e-3)
    assert (own["EQI"], own["OCI"]) == pytest.approx((6048, 16383), rel=3e-3)
    assert own["S_NO_2_ISE"] < 0.05 * pi["S_NO_2_ISE"] and own["S_O_5_ISE"] < 0.15 * pi["S_O_5_ISE"]


@pytest.mark.parametrize("name", UPPER_LEVELS)
def test_the_trade_offs_gain_on_pi_what_tables_4_4_and_4_7_gain(name, reference_data):
    from santin_trade_offs import SWEEPS, curve, distance

    points = curve(name, reference_data / "bsm1")
    for published in SWEEPS[name].published:
        effect = max(6116 / published[0], 16382 / published[1]) - 1
        assert distance(points, published) < min(effect / 3, 0.01)


@pytest.mark.parametrize("name", REMOVALS)
def test_the_violations_are_removed_as_cheaply_as_in_chapter_5(name, reference_data):
    loop = ident.close_loop(None, name, influent=reference_data / "bsm1")
    published = loop.file.published.results["dry"]
    assert not any(loop.results[f"{limit}_violation_days"] for limit in REMOVALS[name])
    assert all(loop.results[index] < 1.02 * published[index] for index in ("EQI", "OCI"))
