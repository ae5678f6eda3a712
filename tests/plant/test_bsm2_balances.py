"""COD, nitrogen and water over each unit of BSM2 and over the plant, through a storm that is
bypassed in part, with every handle moved and the storage tank emptied and refilled."""

import numpy as np
import pandas as pd
import pytest

import plant
from plant.bsm2 import adm1
from plant.bsm2 import indexing as at
from plant.bsm2.interfaces import to_adm1
from plant.influent.record import COMPONENTS

VOLUMES = dict(enumerate([1500, 1500, 3000, 3000, 3000], 1))
SOLIDS = ["X_I", "X_S", "X_BH", "X_BA", "X_P"]
# Nitrate counts by the oxygen that it stands for on its way to nitrogen gas.
COD = dict.fromkeys(["S_I", "S_S", *SOLIDS], 1.0) | {"S_O": -1.0, "S_NO": -2.86}
NITROGEN = dict.fromkeys(["S_NO", "S_NH", "S_ND", "X_ND"], 1.0)
NITROGEN |= {"X_BH": 0.08, "X_BA": 0.08, "X_I": 0.06, "X_P": 0.06}
ORGANISMS = ["X_su", "X_aa", "X_fa", "X_c4", "X_pro", "X_ac", "X_h2"]
INORGANIC = ("S_IC", "S_IN", "S_cat", "S_an")
ADM1_COD = {name: 1e3 for name in adm1.LIQUID if name not in INORGANIC}
ADM1_NITROGEN = {"S_IN": 14e3, "S_aa": 98, "X_pr": 98, "X_c": 37.6, "S_I": 60, "X_I": 60}
ADM1_NITROGEN |= dict.fromkeys(ORGANISMS, 80)
HANDLES = {"KLa_1": 5, "KLa_2": 10, "KLa_3": 150, "KLa_4": 130, "KLa_5": 80}
HANDLES |= {f"Q_EC_{k}": 0.2 * k for k in VOLUMES} | {"Q_a": 50000, "Q_r": 22000, "Q_w": 420}

UNITS = {
    "inlet": (["in", "returned"], ["primary_feed", "bypass"]),
    "primary": (["primary_feed"], ["primary_effluent", "primary_underflow"]),
    "line": (["primary_effluent", "bypass"], ["effluent", "wastage"]),
    "thickener": (["wastage"], ["thickener_overflow", "thickener_underflow"]),
    "digester": (["primary_underflow", "thickener_underflow"], ["digested"]),
    "dewatering": (["digested"], ["cake", "reject"]),
    "storage": (["reject", "thickener_overflow"], ["returned"]),
    "plant": (["in"], ["effluent", "cake"]),
}


@pytest.fixture(scope="module")
def run():
    """A row a minute of every stream and content. The line starts at 15 °C and ends at 11."""
    time = np.linspace(0, 3, 289)
    flow, concentrations = plant.seasonal_influent(3).at(time)
    wet = flow + 70000 * np.exp(-(((time - 1) / 0.15) ** 2))
    diluted = concentrations * np.sqrt(flow / wet)[:, None]
    influent = plant.Influent("storm", time, wet, diluted, np.interp(time, [0, 1], [15, 11]))
    simulator, rows = plant.BSM2Simulator(influent, sample_minutes=1), []
    while simulator.time < 3:
        simulator.advance(HANDLES | {"Q_st": 400 if simulator.time < 1.5 else 20})
        rows.append(simulator._x.copy())
    states = np.array(rows).T
    places = at.STREAMS | {"primary": at.PRIMARY, "storage": at.STORAGE}
    columns = {name: states[j] for name, j in at.STATES.items()}
    for place, first in places.items():
        columns |= {f"{name}_{place}": states[first + j] for j, name in enumerate(at.STREAM)}
    return pd.DataFrame(dict(simulator.trajectory().iloc[1:].reset_index().items()) | columns)


def content(run, weights, place):
    return sum(weight * run[f"{name}_{place}"] for name, weight in weights.items())


def in_line(run, weights):
    solid = {name: weight for name, weight in weights.items() if name.startswith("X")}
    soluble = {name: weight for name, weight in weights.items() if name.startswith("S")}
    layers = [f"layer_{j}" for j in range(1, 11)]
    sludge = sum(run[f"TSS_{j}"] for j in layers) * content(run, solid, "u") / run["TSS_u"]
    settler = 600 * (sludge + sum(content(run, soluble, j) for j in layers))
    return settler + sum(V * content(run, weights, k) for k, V in VOLUMES.items())


def nitrogen_gas(run):
    total = 0
    for k, V in VOLUMES.items():
        S_S, S_O, S_NO, X_BH = (run[f"{name}_{k}"] for name in ("S_S", "S_O", "S_NO", "X_BH"))
        mu_H = 4 * (4 / 3) ** ((run[f"T_{k}"] - 15) / 5)
        growth = mu_H * 0.8 * S_S / (10 + S_S) * 0.2 / (0.2 + S_O) * S_NO / (0.5 + S_NO) * X_BH
        total += V * growth * (1 - 0.67) / (2.86 * 0.67)
    return total


def oxygen(run):
    total = 0
    for k, V in VOLUMES.items():
        T, kelvin = run[f"T_{k}"], (run[f"T_{k}"] + 273.15) / 100
        solubility = 56.12 * 6791.5 * np.exp(-66.7354 + 87.4755 / kelvin) * kelvin**24.4526
        deficit = 0.9997743214 * 8 / 10.5 * solubility - run[f"S_O_{k}"]
        total += V * run[f"KLa_{k}"] * 1.024 ** (T - 15) * deficit
    return total


def nitrified(run):
    total = 0
    for k, V in VOLUMES.items():
        S_NH, S_O, X_BA = (run[f"{name}_{k}"] for name in ("S_NH", "S_O", "X_BA"))
        mu_A = 0.5 * (0.5 / 0.3) ** ((run[f"T_{k}"] - 15) / 5)
        total += V * mu_A * S_NH / (1 + S_NH) * S_O / (0.4 + S_O) * X_BA / 0.24
    return total


def unaccounted(run, unit, weights, in_digester, sources):
    """What the balance misses, as a share of what came in."""
    held = {
        "primary": 900 * content(run, weights, "primary"),
        "line": in_line(run, weights),
        "digester": in_digester,
        "storage": run["V_st"] * content(run, weights, "storage"),
    }
    held, sources = (terms | {"plant": sum(terms.values())} for terms in (held, sources))
    entering, leaving = (
        sum(run[f"Q_{place}"] * content(run, weights, place) for place in places)
        for places in UNITS[unit]
    )
    gained = held[unit].iloc[-1] - held[unit].iloc[0] if unit in held else 0
    net = np.trapezoid(entering - leaving + sources.get(unit, 0), run["time"])
    return abs(net - gained) / np.trapezoid(entering, run["time"])


def test_the_run_has_a_bypass_and_a_tank_that_empties_and_fills(run):
    assert run["Q_bypass"].max() == pytest.approx(run["Q_in"].max() - 60000)
    assert run["V_st"].min() == pytest.approx(16)
    assert run["V_st"].iloc[-1] == pytest.approx(144, abs=0.2)


@pytest.mark.parametrize("unit", UNITS)
def test_cod_balances(run, unit):
    gas = 1e3 * (run["G_h2_digester"] + run["G_ch4_digester"])
    vented = gas * run["methane"] / (0.25 * run["G_ch4_digester"])
    escaped = 1e3 * run["Q_digested"] * (run["S_h2_digester"] + run["S_ch4_digester"])
    carbon = 4e5 * run.filter(like="Q_EC").sum(axis=1)
    # Of nitrification's 4.57 g of oxygen, the nitrate gives 2.86 back.
    line = carbon - oxygen(run) + (4.57 - 2.86) * nitrified(run)
    held = 3400 * content(run, ADM1_COD, "digester") + 300 * gas
    assert unaccounted(run, unit, COD, held, {"line": line, "digester": -vented - escaped}) < 2e-4


@pytest.mark.parametrize("unit", UNITS)
def test_nitrogen_balances(run, unit):
    denitrified = run["Q_digester_feed"] * run["S_NO_digester_feed"]
    held = 3400 * content(run, ADM1_NITROGEN, "digester")
    # The benchmark's settler follows only the mass of its solids, and gives them the make-up of
    # the last tank's at once. That makes or removes nitrogen, 0.3 % of the inflow in this run.
    bound = {name: weight for name, weight in NITROGEN.items() if name.startswith("X")}
    make_up = content(run, bound, "u") / run["TSS_u"]
    remade = 600 * run.filter(like="TSS_layer").sum(axis=1) * np.gradient(make_up, run["time"])
    sources = {"line": remade - nitrogen_gas(run), "digester": -denitrified}
    assert unaccounted(run, unit, NITROGEN, held, sources) < 2e-4


def test_water_balances(run):
    net = run["Q_in"] + run.filter(like="Q_EC").sum(axis=1) - run["Q_e"] - run["Q_cake"]
    stored = run["V_st"].iloc[-1] - run["V_st"].iloc[0]
    assert np.trapezoid(net, run["time"]) == pytest.approx(stored, abs=0.5)  # m³ of 80,000


@pytest.mark.parametrize("seed", range(20))
def test_the_interface_conserves_cod_and_nitrogen_of_any_sludge(seed):
    rng, feed = np.random.default_rng(seed), np.empty(adm1.N_LIQUID)
    sludge = dict(zip(COMPONENTS, 10 ** rng.uniform(-1, 3, 13), strict=True))
    sludge["X_BA"] += 3000  # more than oxygen and nitrate can consume
    to_adm1(np.array([*sludge.values()]), 1e-7, feed)
    made = dict(zip(adm1.LIQUID, feed, strict=True))

    def total(weights, values):
        return sum(weight * values[name] for name, weight in weights.items())

    assert total(ADM1_COD, made) == pytest.approx(total(COD | {"S_NO": -40 / 14}, sludge))
    assert total(ADM1_NITROGEN, made) == pytest.approx(total(NITROGEN | {"S_NO": 0}, sludge))
    assert min(made[name] for name in ADM1_COD) >= 0
