"""The casadi export's control problem, compiled and solved by acados itself."""

import importlib
import os
import runpy
import sys
from pathlib import Path
from unittest import mock

import casadi
import numpy as np
import pytest
from scipy.optimize import least_squares

from ident.export.formats import export_model
from tests.export import cases
from tests.export.cases import CASES, worst
from tests.export.consumers import Casadi, about, missing, require, run

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning")]


@pytest.fixture
def build():
    """The folder that `make acados` fills."""
    folder = Path(os.environ.get("WWTP_IDENT_ACADOS") or Path(sys.prefix, "acados"))
    if not (folder / "acados").is_dir():
        missing("acados is not installed: run `make acados`, or set WWTP_IDENT_ACADOS")
    require("make", "gcc")
    return folder


@pytest.fixture
def controller(build, monkeypatch):
    """Compiles the controller of an export. `held` pins the inputs."""

    def compiled(folder, *arguments, held=None, **model):
        # The build comes last, so that the CasADi inside it stays unused.
        monkeypatch.setattr(sys, "path", [str(folder), *sys.path, str(build)])
        module = importlib.import_module("acados_ocp")
        del sys.modules["acados_ocp"], sys.modules["acados_model"]
        ocp = module.acados_ocp(*arguments, **model)
        ocp.solver_options.ext_fun_compile_flags = "-O0"
        if held is not None:
            ocp.constraints.lbu, ocp.constraints.ubu = held - 1e-3, held + 1e-3
        return module.Controller(ocp, about=model.get("about", module.ABOUT))

    with mock.patch.dict(os.environ):
        yield compiled


def test_the_symbols_hold_the_products_equations_without_acados(exported):
    folder = exported("works", "casadi")
    module = runpy.run_path(str(folder / "acados_model.py"))
    model = module["symbols"]()
    symbols = [model[name] for name in ("x", "xdot", "u", "p")]
    function = casadi.Function("f", symbols, [model["f_expl_expr"], model["f_impl_expr"]])
    x, u, *_ = (rows[0] for rows in cases.seeded_points(about(folder)).values())
    d, p = about(folder)["d0"], about(folder)["p"]
    expected = cases.product_slopes(CASES["works"](), about(folder), x, u, d, p)
    explicit, implicit = function(x, expected, u, module["parameter_values"]())
    np.testing.assert_allclose(explicit.elements(), expected, rtol=1e-9)
    assert abs(implicit.full()).max() < 1e-6


@pytest.mark.parametrize("case", CASES)
def test_negative_oxygen_always_returns_towards_zero(exported, case):
    module = runpy.run_path(str(exported(case, "casadi") / "acados_model.py"))
    model, names = module["symbols"](), module["ABOUT"]["states"]
    slopes = casadi.Function("f", [model["x"], model["u"], model["p"]], [model["f_expl_expr"]])
    oxygen = np.array([name.startswith("S_O_") for name in names])
    for level in (-0.1, -1.0, -268.0):
        x = np.where(oxygen, level, module["ABOUT"]["x0"])
        assert slopes(x, 0, module["parameter_values"]()).full()[oxygen].min() > 0


def test_your_own_acados_is_preferred_and_none_gets_a_remedy(exported, monkeypatch):
    module = runpy.run_path(str(exported("works", "casadi") / "acados_model.py"))
    monkeypatch.setitem(sys.modules, "acados", None)
    monkeypatch.setitem(sys.modules, "acados_template", None)
    with pytest.raises(ModuleNotFoundError, match=r"acados is not installed.*comma-deps-acados"):
        module["acados_model"]()
    monkeypatch.setitem(sys.modules, "acados_template", own := mock.Mock())
    assert module["acados_model"]() is own.AcadosModel.return_value


def test_the_ocp_predicts_halved_aeration_as_scipy_does(exported, controller, record_property):
    folder = exported("bsm1", "casadi", 15)
    model, u = about(folder), np.array([120.0, 120.0, 84.0, 55338.0])
    assert model["u0"] == [240, 240, 84, 55338]
    mpc = controller(folder, held=u)
    mpc.make_step(model["x0"])
    error = worst(mpc.prediction(), cases.product_states(CASES["bsm1"](), model, [u] * 8))
    record_property("error", float(error))
    assert error < 0.001


@pytest.mark.parametrize(
    ("case", "minutes"),
    [*((case, 15) for case in CASES), ("bsm1", 1), ("bsm1", 5), ("measured", 60), ("works", 240)],
)
def test_large_steps_agree_with_cvodes(exported, controller, case, minutes, record_property):
    folder = exported(case, "casadi", minutes)
    simulator, tool = controller(folder).simulator(), Casadi(folder)
    x, d, p = (np.array(tool.about[key]) for key in ("x0", "d0", "p"))
    errors = []
    for u, flow in zip(cases.large_steps(tool.about), [1, 1, 1, 1, 2.5, 0.5, 2, 1], strict=True):
        d[0] = flow * tool.about["d0"][0]
        for name, value in {"x": x, "u": u, "p": np.append(d, p)}.items():
            simulator.set(name, value)
        assert simulator.solve() == 0
        x = tool.step(x, u, d, p).full().ravel()
        errors.append(worst(simulator.get("x"), x))
    record_property("error", float(np.max(errors)))
    assert np.max(errors) < 0.005


@pytest.mark.parametrize(
    ("case", "minutes", "setpoints"),
    [
        ("bsm1", 15, {"S_O_5": 2.0, "S_NO_2": 1.0}),
        ("works_extended", 5, {"S_O_2": 2.0}),
        ("single", 60, {"S_NH_1": 3.0}),
    ],
)
def test_the_loop_reaches_its_set_points_and_holds_them_in_rain(
    exported, controller, case, minutes, setpoints
):
    folder = exported(case, "casadi", minutes)
    mpc, plant = controller(folder, setpoints), Casadi(folder)
    model, aims = plant.about, list(setpoints.values())
    tracked = [model["outputs"].index(name) for name in setpoints]
    low, high = np.transpose([model["limits"][name] for name in model["inputs"]])
    x, d = model["x0"], np.array(model["d0"])
    assert abs(np.take(model["y0"], tracked) - aims).min() > 0.4
    for flow in (1.0, 1.5):
        d[0] *= flow
        for _ in range(6):
            u = mpc.make_step(x, d)
            x = plant.step(x, u, d, model["p"])
            assert (low <= u).all() and (u <= high).all()
        assert plant.output(x, u, d, model["p"]).full()[tracked, 0] == pytest.approx(aims, abs=0.05)


def test_the_first_move_under_a_forecast_is_the_optimum_that_scipy_finds(exported, controller):
    folder, horizon = exported("works", "casadi", 15), 3
    tool = Casadi(folder)
    model = tool.about
    forecast = np.array(model["d0"]) * [[1.0, 1.0], [2.0, 1.0], [2.0, 0.8]]
    high = np.array([model["limits"][name][1] for name in model["inputs"]])
    usual = np.tile(model["u0"] / high, horizon)

    def residuals(shares):
        u = (shares.reshape(horizon, -1) * high).T
        x = tool.step.mapaccum(horizon)(model["x0"], u, forecast.T, model["p"])
        y = tool.output(x, u, forecast.T, model["p"]).full().T
        return np.append(
            (y - model["y0"]) / np.maximum(model["y0"], 1), 0.1**0.5 * (shares - usual)
        )

    best = least_squares(residuals, usual, bounds=(0, 1), diff_step=1e-4).x[: len(high)]
    found = controller(folder, None, horizon).make_step(model["x0"], forecast) / high
    assert abs(best - usual[: len(high)]).max() > 0.05 and found == pytest.approx(best, abs=0.005)


def test_the_builders_take_another_models_description_and_its_limits(exported, controller):
    other, equations = cases.two_lags()
    mpc = controller(exported("bsm1", "casadi"), {"level": 4.0}, about=other, equations=equations)
    x = other["x0"]
    for _ in range(10):
        u, x = mpc.make_step(x), mpc.prediction()[1]
    assert u == pytest.approx([2.5], abs=1e-3)
    with pytest.raises(RuntimeError, match=r"acados predicts level = -.*below 0"):
        mpc.make_step(x, [100.0])


def test_the_controller_stops_at_a_users_lower_limit(controller, tmp_path):
    export_model(CASES["works"](), "casadi", tmp_path, limits={"Q_air_2": ("1500 m3/h", 9e4)})
    u = controller(tmp_path, {"S_O_2": 0.1}).make_step(about(tmp_path)["x0"])
    assert u[0] == pytest.approx(36000, rel=1e-3)


def test_bad_input_is_refused_and_the_controller_goes_on(exported, controller):
    folder = exported("works", "casadi", 15)
    with pytest.raises(ValueError, match=r"S_O_9.*Choose from.*S_O_2"):
        controller(folder, {"S_O_9": 2.0})
    mpc, model = controller(folder), about(folder)
    x = np.array(model["x0"])
    for arguments, place in [((x[1:],), "x:"), ((x * np.nan,), "x:"), ((x, [1.0]), "d:")]:
        with pytest.raises(ValueError, match=place):
            mpc.make_step(*arguments)
    with pytest.raises(RuntimeError, match="acados failed with status"):
        mpc.make_step(1e200 * x)
    assert mpc.u.tolist() == model["u0"]
    assert mpc.make_step(x) == pytest.approx(model["u0"], rel=0.01)


def test_the_example_runs_on_the_builds_own_older_casadi(exported, build, tmp_path):
    folder = exported("works_extended", "casadi", 15)
    before, env = {*folder.glob("*.*")}, os.environ | {"PYTHONPATH": str(build)}
    output = run(sys.executable, str(folder / "acados_example.py"), cwd=tmp_path, env=env)
    minute, *values = map(float, output.splitlines()[-1].split())
    assert minute == 240 and len(values) == 6 and min(values) > 0
    assert values[4] == pytest.approx(about(folder)["y0"][1], rel=0.03)
    assert {*folder.glob("*.*")} == before and not any(tmp_path.iterdir())
