"""The do-mpc export in do-mpc's own controller, estimator and simulator."""

import numpy as np
import pytest

from ident.export.formats import export_model
from tests.export import cases
from tests.export.cases import CASES, worst
from tests.export.consumers import Casadi, DoMpc

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning")]


def test_do_mpc_reaches_a_set_point_with_the_ensemble_as_scenarios(tmp_path):
    calibration = cases.with_ensemble(CASES["works"]())
    export_model(calibration, "do-mpc", tmp_path)
    tool = DoMpc(tmp_path)
    mpc = tool.module["build_mpc"](tool.model, {"S_O_2": 2.0}, horizon=4)
    simulator = tool.module["build_simulator"](tool.model)
    scenarios = mpc.p_fun(0)
    assert mpc.settings.n_robust == 1
    for name, shares in {"mu_A": (1, 0.9, 1.1), "K_NH": (1, 1 / 0.9, 1 / 1.1)}.items():
        found = [float(value) for value in scenarios["_p", :, name]]
        assert found == pytest.approx(calibration.values[name] * np.array(shares))
    oxygen = tool.about["outputs"].index("S_O_2")
    for _ in range(6):
        y = simulator.make_step(mpc.make_step(simulator.x0.cat.full()))
        assert mpc.solver_stats["success"] and mpc.solver_stats["iter_count"] < 50
    assert tool.about["y0"][oxygen] < 1.5 and y[oxygen, 0] == pytest.approx(2.0, abs=0.1)


@pytest.mark.parametrize("symbols", ["SX", "MX"])
def test_a_simulator_gives_the_inputs_too_only_for_estimation(exported, symbols):
    tool = DoMpc(exported("works", "do-mpc"))
    y0, u0 = tool.about["y0"], tool.about["u0"]
    plain = tool.module["build_model"](symbols)
    measured = tool.module["build_model"](symbols, estimation=True)
    assert (plain.n_v, plain.n_w, measured.n_v, measured.n_w) == (3, 0, 3, 21)
    for model, expected in [(plain, y0), (measured, y0 + u0)]:
        y = tool.module["build_simulator"](model).make_step(np.c_[u0])
        assert y.ravel() == pytest.approx(expected, rel=1e-5)
    with pytest.raises(ValueError, match="estimation=True"):
        tool.module["build_mhe"](plain)


@pytest.mark.parametrize(
    ("case", "minutes", "share"),
    [("bsm1", 15, 0.5), ("bsm1", 15, 0.0), ("works", 3, 0.0), ("single", 240, 0.0)],
)
def test_the_controller_predicts_a_large_step(exported, case, minutes, share, record_property):
    tool = DoMpc(exported(case, "do-mpc", minutes))
    model, u = tool.about, share * np.array(tool.about["u0"])
    mpc = tool.module["build_mpc"](tool.model, horizon=1)
    mpc.lb_opt_x["_u"] = mpc.ub_opt_x["_u"] = tool.model.u(u).cat
    assert mpc.make_step(np.array(model["x0"])).ravel() == pytest.approx(u)
    found = mpc.opt_x_num_unscaled["_x", 1, 0, -1].full().ravel()
    error = worst(found, cases.product_states(CASES[case](), model, [u])[-1])
    record_property("error", float(error))
    assert mpc.solver_stats["success"] and error < 0.005


@pytest.mark.parametrize(("case", "minutes"), [("bsm1", 15), ("works_extended", 5), ("single", 60)])
def test_the_mhe_follows_large_steps_and_knows_the_inputs(exported, case, minutes, record_property):
    tool = DoMpc(exported(case, "do-mpc", minutes))
    plant, model = Casadi(exported(case, "casadi", minutes)), tool.about
    inputs = cases.large_steps(model)[:4]
    d = np.tile(model["d0"], (4, 1))
    d[:, 0] *= [1.5, 0.6, 2.0, 1.0]

    def logged(time):
        assert 0 <= time <= now  # the estimator asks for nothing that has not been measured
        return d[round(time / model["sample_time"])]

    x, now, errors = model["x0"], 0.0, []
    mhe = tool.module["build_mhe"](tool.module["build_model"](estimation=True), logged, horizon=2)
    for k, u in enumerate(inputs):
        now, x = k * model["sample_time"], plant.step(x, u, d[k], model["p"]).full().ravel()
        found = mhe.make_step(np.append(plant.output(x, u, d[k], model["p"]), u)).ravel()
        assert mhe.solver_stats["success"] and found.min() > -1e-6
        errors.append((abs(found - x) / np.maximum(x, 1.0)).max())
    record_property("error", float(max(errors)))
    assert max(errors) < 0.01
    assert mhe.data["_u"] == pytest.approx(inputs, rel=1e-6, abs=1e-3)


def test_the_mhe_finds_unmeasured_states_from_noisy_sensors(exported, record_property):
    tool, plant = DoMpc(exported("works", "do-mpc", 15)), Casadi(exported("works", "casadi", 15))
    model, rng = tool.about, np.random.default_rng(7)
    mhe = tool.module["build_mhe"](tool.module["build_model"](estimation=True), horizon=4)
    nitrifiers = np.array([name.startswith("X_BA") for name in model["states"]])
    unmeasured = [model["states"].index(name) for name in ("S_NH_2", "X_BA_2", "X_BA_3")]
    x, free = np.where(nitrifiers, 0.7, 1.0) * model["x0"], model["x0"]
    for u in model["u0"] * rng.uniform(0.7, 1.3, (24, 3)):
        x, free = (plant.step(z, u, model["d0"], model["p"]).full().ravel() for z in (x, free))
        y = plant.output(x, u, model["d0"], model["p"]).full().ravel() + rng.normal(0, 0.05, 3)
        found = mhe.make_step(np.append(y, u)).ravel()
        assert mhe.solver_stats["success"]
    left = abs(found - x)[unmeasured] / abs(free - x)[unmeasured]
    record_property("error", float(left.max()))
    assert left.max() < 0.5


def test_the_builders_take_another_models_description(exported):
    module, (other, equations) = DoMpc(exported("bsm1", "do-mpc")).module, cases.two_lags()
    model = module["build_model"](estimation=True, about=other, equations=equations)
    mpc = module["build_mpc"](model, {"level": 4.0}, about=other)
    mhe = module["build_mhe"](model, horizon=3, spread=[0.01, 0.01, 1.0], about=other)
    simulator = module["build_simulator"](model, about=other)
    simulator.x0["bias"], estimate = -2.0, np.array(other["x0"])
    for _ in range(20):
        u = mpc.make_step(estimate)
        estimate = mhe.make_step(simulator.make_step(u))
    assert [u.item(), *estimate.flat] == pytest.approx([3.0, 6.0, 4.0, -2.0], abs=0.02)
