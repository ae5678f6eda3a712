"""What a fit to forecast adds to the model reaches every export."""

import ctypes
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
from ident.models.uncertainty import Uncertainty
from plant import week
from tests.export import cases
from tests.export.cases import FORECAST_CASES, describe, worst
from tests.export.consumers import CONSUMERS, C, Casadi, Octave, about, module

pytestmark = pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning")


@pytest.mark.parametrize("case", FORECAST_CASES)
def test_the_python_model_rests_at_its_steady_state(case):
    calibration = FORECAST_CASES[case]()
    model, signals = calibration.reduced_model(), calibration.operating_point | {"Q_in": 15e3}
    assert np.abs(model.derivatives(model.steady_state(signals), signals)).max() < 1e-6


@pytest.mark.parametrize("case", FORECAST_CASES)
def test_both_systems_rest_at_a_users_point(case, tmp_path):
    ident.export_model(FORECAST_CASES[case](), "casadi", tmp_path, at={"Q_in": 15e3})
    for tool in (Casadi(tmp_path), Casadi(tmp_path, "augmented_")):
        rest = [tool.about[key] for key in ("x0", "u0", "d0", "p")]
        assert abs(tool.dynamics(*rest).full()).max() < 1e-6
        assert tool.output(*rest).elements() == pytest.approx(tool.about["y0"])
    estimator = module(tmp_path, "estimator").Estimator()
    assert estimator.x == pytest.approx(tool.about["x0"], rel=1e-7)


@pytest.mark.parametrize("case", FORECAST_CASES)
def test_a_weekend_agrees_with_the_product(exported, case, record_property):
    tool, weekly = C(exported(case, "c")), module(exported(case, "casadi"), "week")
    model = tool.about | {"d0": tool.about["d0"][: len(weekly.MEASURED)]}
    u, d = (rows[: 7 * 24] for rows in cases.fortnight(model))
    expected = cases.product_readings(FORECAST_CASES[case](), model, u, d)
    x, found, parts = np.array(model["x0"]), np.zeros(expected.shape), 12
    days = model["sample_time"] / parts
    for sample, y in enumerate(found):
        for middle in (sample * parts + np.arange(parts) + 0.5) * days:
            held = weekly.disturbances(middle, d[sample])
            assert tool.call("step", x, u[sample], held, model["p"], days) == 0
        tool.call("outputs", x, model["p"], y)
    record_property("error", float(worst(found, expected)))
    assert expected.std(axis=0).min() > 0.1 and worst(found, expected) < 0.005


@pytest.mark.parametrize("format", CONSUMERS)
@pytest.mark.parametrize("case", FORECAST_CASES)
def test_other_parameters_give_the_model_of_a_fit_that_found_them(exported, case, format):
    """The reference is a fresh export, whose storage is at the steady state for these signals."""
    folder, calibration = exported(case, format), FORECAST_CASES[case]()
    model = about(folder)
    p = np.array(model["p"]) * np.random.default_rng(3).uniform(0.9, 1.0, (2, len(model["p"])))
    rests = []
    for values in p:
        names = [name.removeprefix("fitted_") for name in model["parameters"]]
        rows = {
            n: replace(calibration.parameters[n], value=v)
            for n, v in zip(names, values, strict=True)
        }
        rests.append(describe(replace(calibration, parameters=calibration.parameters | rows))["x0"])
    u, d = (np.tile(model[key], (2, 1)) for key in ("u0", "d0"))
    tool = CONSUMERS[format](folder)
    assert abs(tool.slopes(np.array(rests), u, d, p)).max() < 1e-6
    assert abs(tool.slopes(np.array(rests[::-1]), u, d, p)).max() > 1


def test_a_sensor_gets_only_the_stages_that_matter_and_survives_a_lag_of_zero(exported):
    tool = Casadi(exported("patterned", "casadi"))
    model, late = tool.about, tool.about["states"][22:]
    counts = [sum(name.endswith(sensor) for name in late) for sensor in model["outputs"]]
    assert counts == [4, 0, 0, 2, 5]
    none = np.where([n.startswith(("lag", "delay")) for n in model["parameters"]], 0, model["p"])
    signals = (0.5 * np.array(model["u0"]), model["d0"], none)
    x = tool.step(model["x0"], *signals)
    true = x[model["states"].index("S_NH_3")]
    assert float(tool.output(x, *signals)[-1]) == pytest.approx(float(true), rel=0.005)


def test_a_fitted_flow_that_is_an_input_gets_its_own_name_and_stays_positive(exported):
    model = about(exported("clashing", "table"))
    assert {"Q_a", "Q_r"} <= {*model["inputs"]} and "Q_a" not in model["parameters"]
    assert model["p"][model["parameters"].index("fitted_Q_a")] == 2e4
    assert model["limits"]["Q_a"][0] == 28e3 - 2e4 and model["limits"]["Q_r"][0] == 0


def test_a_tied_parameter_follows_its_leader_in_the_ensemble():
    members = Uncertainty(intervals={}, ensemble=({"air_gain_2": 4.0}, {"air_gain_2": 7.0}))
    model = describe(replace(FORECAST_CASES["patterned"](), uncertainty=members))
    column = model["parameters"].index("air_gain_3")
    assert [member[column] for member in model["ensemble"]] == [4, 7]
    assert model["ties"] == {"air_gain_3": "air_gain_2"}


def test_every_export_has_the_weeks_patterns(exported):
    calibration, clock = FORECAST_CASES["patterned"](), np.array([-0.3, 0, 2.377, 5.6, 7, 706.99])
    swing, flow, weekend, _, sin1, cos2, *_ = week.calendar(calibration.plant.flow_pattern, clock).T
    patterns = [1 + 0.5 * flow + 0.1 * cos2, 1 - 0.2 * weekend + 0.2 * sin1, swing]
    expected = pytest.approx(np.column_stack(patterns), rel=1e-9)
    for format in ("casadi", "do-mpc", "linear"):
        weekly = module(exported("patterned", format), "week")
        assert np.array([weekly.disturbances(time)[1:] for time in clock]) == expected
    assert weekly.week_clock(pd.Timestamp("2025-01-04 06:00")) == 5.25
    in_c = np.zeros((len(clock), 4))
    for time, d in zip(clock, in_c, strict=True):
        C(exported("patterned", "c")).call("patterns", time, d)
    script = "d = cell2mat(arrayfun(@wwtp_disturbances, times', 'UniformOutput', false))"
    in_octave = Octave(exported("patterned", "matlab")).evaluate(script, times=clock)["d"].T
    table = pd.read_csv(exported("patterned", "table") / "week.csv", index_col="clock")
    in_table = np.column_stack([np.interp(clock % 7, table.index, table[name]) for name in table])
    assert in_c[:, 1:] == expected and in_octave[:, 1:] == expected and in_table == expected


def test_the_augmented_system_is_the_same_in_every_tool(exported, tmp_path):
    tool = Casadi(exported("patterned", "casadi"), "augmented_")
    model = tool.about
    x, u, d = (np.array(model[key]) for key in ("x0", "u0", "d0"))
    x *= np.random.default_rng(1).uniform(0.8, 1.2, len(x))
    x[-5:] = [-0.3, 0.2, -0.1, 0.4, -0.5]  # biases may be negative
    p = model["p"]
    slopes, later = (function(x, u, d, p).full().ravel() for function in (tool.dynamics, tool.step))
    in_python = module(exported("patterned", "do-mpc"), "augmented").equations(x, u, d, p)[0]
    assert list(map(float, in_python.values())) == pytest.approx(slopes, rel=1e-9)

    shutil.copytree(exported("patterned", "c"), tmp_path / "c", ignore=lambda *_: ["model.so"])
    in_c, found = C(tmp_path / "c", ("model.c", "augmented.c")), x.copy()
    assert in_c.call("augmented_step", found, u, d, p, model["sample_time"]) == 0
    script = "x = wwtp_augmented_step(x, u); y = wwtp_augmented_output(x, u)"
    in_octave = Octave(exported("patterned", "matlab")).evaluate(script, x=x, u=np.append(u, d))
    assert later[-1] < -0.3 and worst(found, later) < 1e-4 and worst(in_octave["x"], later) < 0.005
    assert in_octave["y"] == pytest.approx(tool.output(later, u, d, p).elements(), rel=0.005)
    assert (ctypes.c_double * len(x)).in_dll(in_c.library, "wwtp_augmented_x0")[:] == model["x0"]


@pytest.mark.long
def test_a_forecast_fit_of_the_benchmark_runs_in_closed_loop(storm):
    settings = ident.FitSettings(objective="forecast", optimizer="lsq", iterations=5, patterns=True)
    calibration = ident.fit(storm, settings=settings)
    assert "NH_pattern" in describe(calibration)["disturbances"]
    own = ident.close_loop(calibration, "nmpc", days=0.5, nominal=False)
    # The controller weighs ammonium most, and its set point is 1.73 g/m³.
    errors = [abs(run.trajectory["S_NH_5"] - 1.73).mean() for run in (own, own.pi)]
    assert not own.trajectory["solve_failed"].any() and errors[0] < errors[1]
