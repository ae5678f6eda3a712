"""The predictions against CVODES, and the plans against IPOPT on the problem written out anew."""

import casadi
import numpy as np
import pytest

from ident.export.casadi import dynamics
from ident.papers.protoulis.thesis_mpc import solver
from ident.papers.protoulis.thesis_mpc.law import exported
from tests.export.cases import describe
from tests.papers.designs import DESIGNS

WATCHED = ["S_NO_2", "S_O_5", "S_NO_5", "S_NH_5"]
AT_REST, PEAK, NIGHT = np.array([84.0, 55338.0]), np.array([3e4, 40.0]), np.array([1.1e4, 22.0])


@pytest.fixture(scope="module")
def predictor(calibration):
    return exported(calibration)


@pytest.fixture(scope="module")
def plan():
    rng = np.random.default_rng(1)
    return np.array([rng.uniform(20, 240, 8), rng.uniform(1e4, 9e4, 8)])


def test_two_hours_ahead_the_prediction_is_that_of_a_stiff_solver(calibration, predictor, plan):
    model = describe(calibration)
    x, u = casadi.SX.sym("x", len(model["states"])), casadi.SX.sym("u", 2)
    signals = {"KLa_3": 240, "KLa_4": 240, "KLa_5": u[0], "Q_a": u[1]}
    signals |= {"Q_in": PEAK[0], "S_NH_in": PEAK[1]}
    given = [casadi.vertcat(*map(signals.get, model[kind])) for kind in ("inputs", "disturbances")]
    ode = {"x": x, "u": u, "ode": dynamics(calibration)(x, *given, model["p"])}
    exact = casadi.integrator("exact", "cvodes", ode, 0, np.arange(1, 9) / 96, {"reltol": 1e-8})
    path = exact(x0=model["x0"], u=plan)["xf"].full()[[model["states"].index(n) for n in WATCHED]]
    predicted = predictor.outputs(WATCHED, 8)(plan, predictor.rest, PEAK).full()
    assert np.ptp(path, axis=1).min() > 1
    assert np.abs(predicted - path).max() < 0.15  # g/m³; the quietest sensor's noise is 0.25


def test_the_sensitivities_are_the_predictions_derivatives(predictor, plan):
    outputs, point = predictor.outputs(WATCHED, 8), (plan, predictor.rest, PEAK)
    exact = outputs.jacobian()(*point, 0)[0].full()
    found = predictor.sensitivities(WATCHED, 8)(*point).full()
    for output in range(len(WATCHED)):
        for handle in range(2):
            block = np.s_[output :: len(WATCHED), handle::2]
            assert np.linalg.norm((found - exact)[block]) < 0.06 * np.linalg.norm(exact[block])


def written_out(design, predictor, disturbances, correction):
    """The thesis's problem, with a slack for each soft limit."""
    opti, horizon = casadi.Opti(), design.horizon
    units = np.array([handle.unit for handle in design.handles])
    scaled = opti.variable(2, horizon)
    opti.set_initial(scaled, np.tile(AT_REST / units, (horizon, 1)).T)
    plan = casadi.diag(units) @ scaled
    outputs = predictor.outputs(list(design.outputs), horizon)(plan, predictor.rest, disturbances)
    cost = 0

    def excess(value, low, high):
        slack = opti.variable()
        opti.subject_to(slack >= 0)
        opti.subject_to(value - slack <= high)
        opti.subject_to(value + slack >= max(low, -1e3))
        return slack

    for i in range(horizon):
        for j, (low, high) in enumerate([(20, 240), (0, 92230)]):
            handle, move = design.handles[j], plan[j, i] - (plan[j, i - 1] if i else AT_REST[j])
            opti.subject_to(opti.bounded(low / units[j], scaled[j, i], high / units[j]))
            opti.subject_to(opti.bounded(-1, move / handle.move, 1))
            effort = plan[j, i] if design.economic else move
            cost += (handle.weight + i * handle.growth) * (effort / handle.unit) ** 2
        for j, output in enumerate(design.outputs.values()):
            y, aim = outputs[j, i] + correction[j], output.setpoint
            cost += design.penalty * excess(y, output.low, output.high) / output.unit
            if aim is not None:
                cost += output.weight * ((y - aim) / output.unit) ** 2
            if aim is not None and i == horizon - 1:
                cost += design.terminal * excess(y, aim, aim) / output.unit
    opti.minimize(cost)
    options = {"print_level": 0, "sb": "yes", "hessian_approximation": "limited-memory"}
    opti.solver(
        "ipopt", {"print_time": False}, options | {"tol": 1e-3, "limited_memory_max_history": 30}
    )
    return opti.solve().value(plan)


@pytest.mark.parametrize(
    ("name", "disturbances"), [("nmpc", PEAK), ("ec-nmpc", NIGHT), ("ec-empc", PEAK)]
)
def test_the_next_move_is_the_one_that_ipopt_finds(predictor, name, disturbances):
    design, correction = DESIGNS[name], np.array([0.4, -0.2, 0.3])
    guess = np.tile(AT_REST, (design.horizon, 1)).T
    search = solver.Solver(design, predictor)
    found = search.solve(guess, AT_REST, predictor.rest, disturbances, correction)
    best = written_out(design, predictor, disturbances, correction)
    largest = np.array([handle.move for handle in design.handles])
    assert (np.abs(best - guess)[:, 0] / largest).max() > 0.2
    assert (np.abs(found - best)[:, 0] / largest).max() < 0.03


def test_a_search_that_is_cut_short_fails(predictor, monkeypatch):
    monkeypatch.setattr(solver, "_MOST_STEPS", 1)
    search, guess = solver.Solver(DESIGNS["nmpc"], predictor), np.tile(AT_REST, (8, 1)).T
    assert search.solve(guess, AT_REST, predictor.rest, PEAK, np.zeros(3)) is None
