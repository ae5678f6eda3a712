"""The extended model against the manual's equations, conservation laws and SciPy's solvers."""

from itertools import pairwise

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from plant import BSM1, ReducedModel
from plant.parameters import model_parameters
from plant.reduced.batch import COARSE, BatchSimulator
from plant.reduced.forcing import drive
from plant.reduced.model import converged_readings
from tests.reference_model import BSM1_REST, NOMINAL, Reference

ROWS = model_parameters(BSM1, "extended")
VALUES = {row.name: row.nominal for row in ROWS} | {"dilution": 1.2, "flush_load": 0.3}
MODEL = ReducedModel(BSM1, VALUES, model="extended")
TANKS = np.tile([3.0, 70, 2500, 150, 1, 6, 5], 5) * np.random.default_rng(0).uniform(0.8, 1.2, 35)
STATE = np.array([*TANKS, 110, 5200, 310, 8, 2, 9, 3, 1.3, 0.7])
WET = BSM1_REST | {"Q_in": 50000, "S_NH_in": 14}
pytestmark = pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning")


def as_in_the_manual(y, signals, p):
    """The thesis's model from the independent reference, with the differences added by hand."""
    x = y[:35].reshape(5, 7)
    (held, blanket, settled, (memory, deposit)) = np.split(y[35:], [3, 5, 7])
    Q_in, Q_r, V = signals["Q_in"], 18446, 5999
    q, n = Q_in / 18446, signals["S_NH_in"] / 31.56

    def power(v, e):
        return ((1 + e) * v + 1 - e) / ((1 - e) * v + 1 + e)

    scouring = 48 * q**8 / (q**8 + p["flush_flow"] ** 8)
    soluble = n * power(n, p["dilution"] - 1)
    solid = soluble * power(memory, p["solids_past"] / 2) ** 2 / power(q * n, p["solids_present"])
    solid += p["flush_load"] * deposit * scouring / q
    influent = (69.5 * soluble, 202.32 * solid, 28.17 * solid, 0, 0, 0, 31.56)
    kinetic = {name: p[name] for name in NOMINAL}
    fed = signals | {"S_NH_in": signals["S_NH_in"] + p["i_SS"] * influent[0]}

    def tanks(**changes):
        reference = Reference(kinetic | changes, influent=influent, scaled=False)
        return reference.slope_between(fed, fed)(0, y[:35]).reshape(5, 7)

    dx = tanks()
    dx[:, 6] += p["i_XS"] * (dx - tanks(k_h=0.0))[:, 0]
    gamma = (Q_in + Q_r - V / 7.3155) / Q_r
    dx[0, 1:4] += Q_r / 1000 * (held - gamma * x[4, 1:4])
    dx[0, 5:] += Q_r / 1000 * (settled - x[4, 5:])
    stored = Q_r * (gamma * x[4, 1:4] - held) - p["washout"] * V * q * (q - 1) * x[4, 1:4]
    half = Q_r / (p["settler_solubles"] * V / 2)
    return [
        *dx.ravel(),
        *stored / (p["settler_solids"] * V),
        *half * (x[4, 5:] - blanket),
        *half * (blanket - settled),
        (q * n - memory) / p["solids_lag"],
        (1 - deposit) / 7 - scouring * deposit,
    ]


def swarm_on(frame, sensors=MODEL.states):
    signals = {name: frame[name].to_numpy() for name in BSM1.required}
    driven = drive(BSM1, frame["time"].to_numpy(), signals, BSM1_REST, "scaled")
    return BatchSimulator(BSM1, [driven], sensors, "extended")


@pytest.fixture(scope="module")
def traced():
    x, u = casadi.SX.sym("x", len(STATE)), casadi.SX.sym("u", len(BSM1_REST))
    slope = casadi.vertcat(*MODEL.derivatives(x, {n: u[j] for j, n in enumerate(BSM1_REST)}))
    return casadi.Function("f", [x, u], [slope, casadi.jacobian(slope, casadi.vertcat(x, u))])


def test_bsm1_gets_at_most_45_states():
    assert 35 < len(MODEL.states) == len(MODEL.state_units) <= 45


@pytest.mark.parametrize("signals", [BSM1_REST, WET])
def test_derivatives_are_the_equations_of_the_manual(signals):
    expected = as_in_the_manual(STATE, signals, VALUES)
    assert MODEL.derivatives(STATE, signals) == pytest.approx(expected, rel=1e-4, abs=0.01)


def test_with_its_additions_off_it_rests_where_the_thesis_model_does():
    off = VALUES | NOMINAL | dict.fromkeys(("i_SS", "i_XS", "flush_load"), 0.0)
    found = ReducedModel(BSM1, off, model="extended").steady_state(BSM1_REST)
    assert found[:35] == pytest.approx(Reference().steady(BSM1_REST), rel=2e-3)


def test_tanks_and_settler_together_lose_solids_only_as_the_sludge_age_says():
    inert = VALUES | dict.fromkeys(("mu_A", "b_A", "washout"), 0.0)
    model = ReducedModel(BSM1, inert, model="extended")
    slope = dict(zip(model.states, model.derivatives(STATE, WET), strict=True))
    change = sum(tank.volume * slope[f"X_BA_{k}"] for k, tank in enumerate(BSM1.tanks, 1))
    change += VALUES["settler_solids"] * 5999 * slope["X_BA_settler"]
    assert change == pytest.approx(-5999 / 7.3155 * STATE[31])


def test_measured_composition_leaves_the_sewer_without_effect():
    measured = WET | {"S_S_in": 30, "X_S_in": 100, "X_BH_in": 12}
    other = VALUES | {"dilution": 0.3, "solids_past": 1.5, "flush_load": 0.9}
    other = ReducedModel(BSM1, other, model="extended")
    assert other.derivatives(STATE, measured) == MODEL.derivatives(STATE, measured)
    assert other.derivatives(STATE, WET) != MODEL.derivatives(STATE, WET)


def test_slopes_stay_finite_without_flow_or_load(traced):
    still = list((BSM1_REST | {"Q_in": 0, "S_NH_in": 0}).values())
    assert np.isfinite(traced([*STATE[:-2], 0, 0], still)[1].full()).all()


def test_the_kernel_agrees_with_lsoda_through_a_storm(storm, traced):
    frame = storm.frame[50:130]
    states = [MODEL.steady_state(BSM1_REST)]
    for start, end in pairwise(frame[["time", *BSM1_REST]].to_numpy()):

        def slope(t, y, start=start, end=end):
            u = start + (t - start[0]) / (end[0] - start[0]) * (end - start) * (np.arange(7) < 3)
            return traced(y, u[1:])[0].full().ravel()

        span = (start[0], end[0])
        states.append(solve_ivp(slope, span, states[-1], "LSODA", rtol=1e-6, atol=1e-7).y[:, -1])
    error = np.abs(converged_readings(swarm_on(frame), VALUES) - states).max(axis=0)
    assert (error < 0.003 * (np.mean(states, axis=0) + 0.1)).all()
    assert np.min(states, axis=0)[-1] < 0.5  # the storm did flush the sewer


def test_it_stays_finite_and_non_negative_in_the_corners_of_the_box(storm):
    corners = np.random.default_rng(5).random((len(ROWS), 320)) < 0.5
    values = {r.name: np.where(c, r.lower, r.upper) for r, c in zip(ROWS, corners, strict=True)}
    states = swarm_on(storm.frame).readings(values, COARSE, single=True)
    assert np.isfinite(states).all() and states.min() >= 0 and states.max() < 1e5
