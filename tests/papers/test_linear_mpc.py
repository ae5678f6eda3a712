import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.signal import cont2discrete

import ident
from ident.control.controller import Context
from ident.models.model import Linear
from ident.papers.santin.linear_mpc import Settings, build, experiment
from ident.papers.santin.linear_mpc.law import LinearMPC
from plant.bsm1.indexing import HANDLES, HIGHEST
from plant.errors import InputError
from plant.kinetics import S_O_SATURATION
from plant.layout import BSM1

CONTEXT = Context("bsm1", BSM1, HANDLES | {"KLa_5": 131.65, "Q_a": 16486.0}, HIGHEST)
MODEL = Linear(
    signals=["KLa_5", "Q_a", "Q_in"],
    outputs=["S_O_5", "S_NO_2"],
    A=np.array([[-200.0, 10.0], [5.0, -60.0]]),
    B=np.array([[6.0, -1e-3, -0.01], [0.1, 5e-3, -2e-3]]),
    C=np.array([[1.0, 0.1], [0.0, 1.0]]),
    v0=np.array([130.0, 16000.0, 18000.0]),
    y0=np.array([2.0, 1.0]),
)
TWO_LOOPS = Settings(
    measured={"S_O_5": {"setpoint": 2}, "S_NO_2": {"setpoint": 1, "weight": 2}},
    sets={
        "KLa_5": {"limits": [50, 200], "move_weight": 1e-3, "also": {"KLa_4": 1.5}},
        "Q_a": {"limits": [0, 40000], "move_weight": 1e-5},
    },
    feedforward=["Q_in"],
    moves=3,
    estimator_gain=0.8,
    unless=["off"],
)
OXYGEN = {
    "measured": {"S_O_5": {"setpoint": 2}},
    "sets": {"KLa_5": {"limits": [0, 360], "move_weight": 1e-3}},
    "feedforward": ["Q_in"],
    "experiment": {"days": 2},
}
PHI, GAMMA, *_ = cont2discrete((MODEL.A, MODEL.B, MODEL.C, np.zeros((2, 3))), 1 / 1440)


def readings(u, Q_in, y, setpoints=(2, 1), off=0):
    names = ("KLa_5", "Q_a", "Q_in", "S_O_5", "S_NO_2", "S_O_5_setpoint", "S_NO_2_setpoint", "off")
    return dict(zip(names, (*u, Q_in, *y, *setpoints, off), strict=True))


@pytest.mark.parametrize("setpoints", [(2.05, 1.02), (3.0, 1.02), (1.9, 0.2), (0.0, 3.0)])
def test_the_move_is_that_of_bounded_least_squares_on_a_simulation(setpoints):
    u, Q_in, scale = MODEL.v0[:2], 21000.0, np.tile([1e2, 1e4], 3)

    def residuals(scaled):
        plan, x, found = (scale * scaled).reshape(3, 2), np.zeros(2), []
        for k in range(7):
            x = PHI @ x + GAMMA @ ([*plan[min(k, 2)], Q_in] - MODEL.v0)
            found.append((MODEL.y0 + MODEL.C @ x - setpoints) * [1, 2])
        return np.ravel([*found, *np.diff([u, *plan], axis=0) * [1e-3, 1e-5]])

    at_zero = residuals(np.zeros(6))
    slopes = np.transpose([residuals(unit) - at_zero for unit in np.eye(6)])
    bounds = np.tile([[50, 0], [200, 40000]], 3) / scale
    KLa, Q_a = (scale * lsq_linear(slopes, -at_zero, tuple(bounds), "bvls").x)[:2]
    law = LinearMPC(TWO_LOOPS, CONTEXT, MODEL)
    assert law.act(0.0, readings(u, 18000.0, MODEL.y0, off=1)) == {}
    found = law.act(1 / 1440, readings(u, Q_in, MODEL.y0, setpoints))
    assert found == pytest.approx({"KLa_5": KLa, "KLa_4": 1.5 * KLa, "Q_a": Q_a}, abs=1e-3)


def test_a_wrong_gain_and_a_lasting_disturbance_leave_no_offset():
    law, x, u = LinearMPC(TWO_LOOPS, CONTEXT, MODEL), np.zeros(2), MODEL.v0[:2]
    for minute in range(600):
        y = MODEL.y0 + MODEL.C @ x + (np.array([0.5, -0.3]) if minute > 5 else 0)
        found = law.act(minute / 1440, readings(u, 20000.0, y))
        u = found["KLa_5"], found["Q_a"]
        x = PHI @ x + 1.3 * GAMMA @ ([*u, 20000.0] - MODEL.v0)
    assert y == pytest.approx([2, 1], abs=1e-6)


def test_the_identified_model_obeys_the_oxygen_balance():
    """At first, oxygen rises by the step in KLa times the deficit, and more flow lowers it."""
    model = experiment.model_for(Settings(**OXYGEN), CONTEXT)
    A, B, C = model.A, model.B, model.C
    assert (C @ B)[0, 0] == pytest.approx(S_O_SATURATION - 2, rel=0.2)
    assert (C @ np.linalg.solve(A, -B))[0, 1] < 0


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    settings, path = Settings(**OXYGEN), tmp_path_factory.mktemp("fit") / "parameters.json"
    record = experiment.record_of(experiment.plan_for(settings, CONTEXT))
    ident.fit(record, settings=experiment.fit_settings(settings.experiment)).save(path)
    return path


def test_the_laws_own_model_is_the_one_that_fit_stores(stored):
    own = experiment.model_for(Settings(**OXYGEN), CONTEXT)
    loaded = experiment.model_for(Settings(**OXYGEN, parameters=stored), CONTEXT)
    for name in ("A", "B", "C", "v0", "y0"):
        assert getattr(own, name) == pytest.approx(getattr(loaded, name), rel=1e-6)


def test_a_model_without_the_laws_signals_is_refused(stored):
    with pytest.raises(InputError, match="needs Q_a, and this model has only KLa_5, Q_in"):
        build(TWO_LOOPS.model_copy(update={"parameters": stored}), CONTEXT)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sets": {"KLa_1": OXYGEN["sets"]["KLa_5"]}}, "KLa_1 starts at zero"),
        ({"sets": {"KLa5": OXYGEN["sets"]["KLa_5"]}}, 'Did you mean "KLa_5"'),
        ({"feedforward": ["Q_po"]}, 'there is no "Q_po"'),
        ({"parameters": "tests/fixtures/format-1/bsm1-parameters.json"}, "no linear model"),
    ],
)
def test_settings_that_give_no_model_are_refused(changes, message, monkeypatch, request):
    monkeypatch.chdir(request.config.rootpath)
    with pytest.raises(InputError, match=message):
        build(Settings(**OXYGEN | changes), CONTEXT)
