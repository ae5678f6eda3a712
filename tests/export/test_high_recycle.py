"""Two hours after the air is halved, at recycles up to a ditch's, against an independent solver."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ident
from ident.models.families import model_of
from ident.models.system import Setting
from tests.export.cases import bsm1
from tests.export.consumers import C, Casadi, DoMpc, Octave, about, module
from tests.export.estimators import ESTIMATORS
from tests.reference_model import BSM1_REST, Reference

pytestmark = pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning", "ignore:The verdict")
ratios = pytest.mark.parametrize("ratio", [3, 15, 50, 200])
SAMPLES, DAYS = 8, 1 / 96


@functools.cache
def case(ratio):
    """A model at that recycle, the signals after the step, and the true rise in ammonium."""
    before = BSM1_REST | {"Q_a": ratio * BSM1_REST["Q_in"]}
    after = before | {name: before[name] / 2 for name in ("KLa_3", "KLa_4", "KLa_5")}
    truth = Reference(bsm1().values)
    start, slope = truth.steady(before), truth.slope_between(after, after)
    end = solve_ivp(slope, (0, SAMPLES * DAYS), start, "Radau", rtol=1e-8, atol=1e-9).y[:, -1]
    calibration = replace(bsm1(), operating_point=bsm1().operating_point | before, ranges={})
    return calibration, after, (end - start)[truth.names.index("S_NH_5")]


def rise(paths, states, x0, v):
    v = np.tile(np.c_[v], (SAMPLES, 1, 1))
    return (paths(np.c_[x0], v, v, DAYS)[-1, :, 0] - x0)[states.index("S_NH_5")]


@ratios
def test_the_product_s_step(ratio):
    calibration, after, expected = case(ratio)
    system = model_of(calibration).augmented(Setting())
    v = [after[name] for name in (*system.inputs, *system.disturbances)]
    found = rise(system.paths, system.states, system.values["x"], v)
    assert expected > 1 and found == pytest.approx(expected, rel=0.02)


def stepped(format, folder, u, d):
    if format == "matlab":
        script = f"x = m.x0; for k = 1:{SAMPLES} x = wwtp_step(x, v, m.p); end; "
        script += "y = wwtp_output(x, v, m.p)"
        return Octave(folder).evaluate(script, v=np.append(u, d))["y"]
    tool = {"c": C, "casadi": Casadi, "do-mpc": DoMpc}[format](folder)
    return tool.readings(
        np.tile(u, (SAMPLES, 1)), np.tile(d, (SAMPLES + 1, 1))[: SAMPLES + (format == "do-mpc")]
    )[-1]


@ratios
@pytest.mark.parametrize("format", ["c", "casadi", "do-mpc", "matlab"])
def test_each_export_s_step_its_estimator_s_and_its_controller_s(ratio, format, tmp_path):
    calibration, after, expected = case(ratio)
    ident.export_model(calibration, format, tmp_path)
    model, expected = about(tmp_path), pytest.approx(expected, rel=0.02)
    u, d = (np.array([after[name] for name in model[kind]]) for kind in ("inputs", "disturbances"))
    j = model["outputs"].index("S_NH_5")
    assert stepped(format, tmp_path, u, d)[j] - model["y0"][j] == expected

    time, signals = DAYS * np.arange(SAMPLES + 1), np.tile([*u, *d], (SAMPLES + 1, 1))
    unread = np.full((SAMPLES + 1, len(model["y0"])), np.nan)
    estimates = ESTIMATORS[format](tmp_path, time, time, signals, unread, [0], 1)[0]
    assert np.ptp(estimates[:, model["estimates"].index("S_NH_5")]) == expected

    if format in ("casadi", "do-mpc"):
        own = module(tmp_path, "empc")
        assert rise(own.paths, own.ABOUT["states"], own.ABOUT["x0"], [*u, *d]) == expected
