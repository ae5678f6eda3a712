"""The economic MPCs, and the planner and load forecast behind them."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import ident
import plant
from ident.control.controller import Context
from ident.control.mpc.loads import LoadForecast
from ident.control.mpc.planner import InputPlanner
from ident.numerics.quadratic import solve_qp
from ident.papers.library import LIBRARY
from tests.export.consumers import module

pytestmark = [
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning", "ignore:The verdict"),
]


def test_the_planner_finds_what_a_general_solver_finds():
    def evaluate(plans):
        a, b = plans
        return (np.exp(-a) + 0.2 * a + 0.01 * (b - 30) ** 2 / 10).sum(axis=0), a.cumsum(
            axis=0
        ) / 4 - b / 20

    def total(flat):
        plan = flat.reshape(2, 3)
        cost, residuals = evaluate(np.repeat(plan, [1, 1, 2], axis=1)[..., None])
        moves = np.diff(plan, prepend=[[1.0], [10.0]]) / [[4], [20]]
        return cost[0] + (residuals**2).sum() + ([[0.5], [2.0]] * moves**2 / [1, 1, 2]).sum()

    best = minimize(total, [1.0] * 3 + [10.0] * 3, bounds=[(0, 4)] * 3 + [(0, 20)] * 3)
    plan = InputPlanner([1, 1, 2], [0, 0], [4, 20], [0.5, 2.0], solve_qp, 50).solve(
        evaluate, [1, 10]
    )
    assert total(plan[:, :3].ravel()) == pytest.approx(best.fun, rel=1e-3)
    assert plan[1].max() == 20 and (plan[:, 2] == plan[:, 3]).all()
    assert (
        InputPlanner([1], [0], [1], [1], solve_qp).solve(lambda p: (np.nan * p[0, 0], p[0]), [0.5])
        is None
    )


def test_loads_hold_at_first_and_then_follow_the_day_before():
    forecast, ahead = LoadForecast(1), np.arange(25) / 96

    def flow(day):
        return 10 + 4 * np.sin(2 * np.pi * day)

    for day in np.arange(130) / 96:
        forecast.update(day, np.array([flow(day)]), 1 / 96)
        if day == 0.25:
            assert forecast.ahead(ahead) == pytest.approx(14)
    assert forecast.ahead(ahead)[0] == pytest.approx(flow(day + ahead))
    forecast.update(day := day + 1 / 96, np.array([40.0]), 1 / 96)
    surplus = forecast.ahead(ahead)[0] - flow(day + ahead)
    assert surplus[0] == pytest.approx(40 - flow(day)) and (np.diff(surplus) < 0).all()


@pytest.fixture(scope="module")
def day(calibration):
    return ident.close_loop(calibration, "empc", days=1, nominal=False)


def test_within_a_day_it_takes_less_energy_than_pi_for_a_like_effluent(day):
    own, pi = day.results, day.pi.results
    assert own["AE"] + own["PE"] < 0.92 * (pi["AE"] + pi["PE"]) and own["EQI"] < 1.05 * pi["EQI"]
    assert (own["solves"], own["failed_solves"]) == (192, 0)
    assert day.law.sets == ["KLa_3", "KLa_4", "KLa_5", "Q_a"]
    assert set(day.law.reads) == {
        "Q_in",
        "S_NH_in",
        *day.trajectory.filter(like="_sensor").columns.str.removesuffix("_sensor"),
    }


def test_it_moves_the_air_more_gently_than_the_thesiss(day, calibration):
    thesis = ident.close_loop(calibration, "ec-empc", days=0.5, nominal=False)
    own, theirs = (loop.trajectory["KLa_5"].diff().abs().mean() for loop in (day, thesis))
    assert own < 0.6 * theirs


def test_a_tariff_moves_the_air_out_of_the_dear_hours(day, calibration):
    tariff = [0.1] * 12 + [0.4] * 4 + [0.1] * 8
    changes = {"prices": {"electricity": tariff}}
    priced = ident.close_loop(calibration, "empc", days=1, nominal=False, changes=changes)
    air, usual = (
        loop.trajectory[["KLa_3", "KLa_4", "KLa_5"]].sum(axis=1) for loop in (priced, day)
    )
    assert air[48:64].mean() < 0.8 * usual[48:64].mean() and air[68:84].mean() > usual[68:84].mean()


def test_it_runs_on_a_state_space_model_that_knows_no_tanks():
    recipe = ident.Recipe(record={"weather": "dry", "days": 7}, excitation={"period_days": 0.2})
    model = ident.fit(
        ident.generate(recipe), settings=ident.FitSettings(model="state-space", order=6)
    )
    assert not model.plant.tanks
    loop = ident.close_loop(model, "empc", days=0.5)
    assert loop.nominal is None and loop.results["failed_solves"] == 0
    assert (
        loop.results["AE"] < loop.pi.results["AE"]
        and loop.results["EQI"] < 1.15 * loop.pi.results["EQI"]
    )


@pytest.mark.parametrize("format", ["casadi", "do-mpc"])
def test_the_exported_controller_makes_the_products_moves(calibration, storm, tmp_path, format):
    ident.export_model(calibration, format, tmp_path)
    problem, exported = json.loads((tmp_path / "empc.json").read_text()), module(tmp_path, "empc")
    about, controller = exported.ABOUT, exported.Controller()
    limits = {handle["name"]: (handle["lower"], handle["upper"]) for handle in problem["handles"]}
    file, u = LIBRARY.load("empc", {"handles": limits}), about["u0"]
    own = LIBRARY.built(
        file,
        Context("", plant.BSM1, dict(zip(about["inputs"], u, strict=True)), {}, calibration, file),
    )
    for row in storm.frame[: 3 if format == "casadi" else 1].to_dict("records"):
        signals = [*u, *(row[name] for name in about["disturbances"])]
        u = controller.make_step(row["time"], signals, [row[name] for name in about["outputs"]])
        assert u == pytest.approx(
            [*own.act(row["time"], {n: row[n] for n in own.reads}).values()], rel=1e-4
        )
    assert np.abs(u / about["u0"] - 1).max() > 0.05


def test_the_exported_example_runs_for_a_plant_with_patterns(field, tmp_path, monkeypatch, capsys):
    ident.export_model(field.calibration, "casadi", tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    try:
        runpy.run_path(str(tmp_path / "empc_example.py"))
    finally:
        module(tmp_path, "week")  # leaves none of the folder's modules behind
    assert len(capsys.readouterr().out.splitlines()) == 9


def test_a_model_without_ammonium_is_refused_and_exported_without_it(storm, tmp_path):
    data = replace(storm, frame=storm.frame.drop(columns="S_NH_5"))
    model = ident.fit(data, settings=ident.FitSettings(model="state-space", order=2))
    with pytest.raises(ident.InputError, match="predicts no ammonium"):
        ident.close_loop(model, "empc", days=0.125)
    assert "empc.py" not in [path.name for path in ident.export_model(model, "casadi", tmp_path)]


def paper_cost(results):
    return results["EQI"] + 0.3 * (results["OCI"] - results["ME"])


def test_on_the_separator_plant_it_beats_constant_inputs_and_a_reduction_costs_little_more(
    calibration,
):
    steps = {"period_days": 0.2, "ranges": {"KLa_5": (0, 240), "Q_a": (0, 92230)}}
    recipe = ident.Recipe(record={"weather": "dry", "days": 4}, excitation=steps)
    reduction = ident.reduce(settler="ideal", recipe=recipe, method="tpwl-pod", points=6)
    exact = ident.close_loop(None, "empc-nonlinear", days=1.5)
    reduced = ident.close_loop(reduction, "empc-tpwl", days=1.5)
    assert paper_cost(exact.results) < paper_cost(exact.pi.results)
    assert paper_cost(reduced.results) < 1.15 * paper_cost(exact.results)
    assert exact.results["failed_solves"] == reduced.results["failed_solves"] == 0
    with pytest.raises(ident.InputError, match="no reduction of the plant with a separator"):
        ident.close_loop(calibration, "empc-tpwl", days=0.125)


def test_in_dry_weather_it_meets_its_targets_on_the_official_influent(reference_data):
    influent = reference_data / "bsm1"
    loop = ident.close_loop(
        ident.run(influent=influent).calibration, "empc", influent=influent, nominal=False
    )
    own, pi = loop.results, loop.pi.results
    assert own["OCI"] <= 15850 and own["EQI"] <= pi["EQI"]
    assert all(own[name] <= pi[name] for name in own if name.endswith("_violation_days"))
    assert own["failed_solves"] < 0.005 * own["solves"]
