from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ident
import plant
from ident.assess.fitness import graded
from ident.calibrate.calibration import Judgement
from ident.data.generation import traced
from ident.jobs.reduce import PAPER, full_plant_records
from ident.models.families import model_of
from ident.models.piecewise import points
from ident.models.tracker import Rows
from plant.bsm1.traced import USUAL, FullPlant, SeparatorPlant

pytestmark = pytest.mark.long


def test_the_traced_plant_has_the_compiled_ones_steady_state():
    full = FullPlant()
    compiled = plant.Simulator(plant.synthetic_influent("constant")).read(full.states)
    assert len(full.states) == 145
    assert traced.steady_state(full, USUAL) == pytest.approx([*compiled.values()], rel=1e-3)


def test_the_traced_plant_follows_the_compiled_one_through_a_storm():
    influent, time = plant.synthetic_influent("storm"), np.arange(96 * 10 + 1) / 96
    handles = {
        "KLa_5": 84 + 60 * np.sign(np.sin(9 * time)),
        "Q_EC_2": np.full(len(time), 1.0) * (time > 1),
    }
    compiled = plant.Simulator(influent).run(
        10, **{name: own[:-1] for name, own in handles.items()}
    )
    found = traced.simulated(FullPlant(), influent, time, handles)
    for name in ("S_O_5", "S_NH_e", "N_tot_e", "TSS_e", "solids_held"):
        assert np.abs(found[name] - compiled[name]).mean() < 0.01 * compiled[name].mean(), name


def test_the_separator_lets_out_no_solids_and_loses_none():
    separator = SeparatorPlant()
    found = separator.describe(traced.steady_state(separator, USUAL), {})
    assert len(separator.states) == 78 and found["TSS_e"] == 0
    assert found["X_I_u"] * found["Q_w"] == pytest.approx(found["X_I_in"] * found["Q_in"])
    assert found["S_I_e"] == pytest.approx(found["S_I_in"])


def test_algorithm_1_walks_along_a_line_at_its_spacing():
    line = np.arange(11.0)[None]
    assert points.covering(line, 2.5) == [0, 3, 6, 9]
    assert points.spaced(line, 3) == [0, 5, 10]
    clusters = np.array([[0.0, 1, 2, 10, 11, 12]])
    assert [own.tolist() for own in points.regions(clusters, [0, 1])] == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize("method", ["tpwl", "tpwl-pod"])
def test_its_steps_solve_the_papers_equation(reductions, method):
    """Equations 26 and 33 with algorithm 3's weights, written out from the stored arrays."""
    model = model_of(reductions[method])
    A, B, c, metric, centres = (model.arrays[name] for name in ("A", "B", "c", "metric", "points"))
    v = model.usual * np.where(np.array(model.signals) == "KLa_4", 0.7, 1.0)

    def slopes(_, x):
        distances = np.linalg.norm(centres - metric @ x, axis=1)
        weights = np.exp(-25 * distances / distances.min())
        return weights @ ((A @ x + B @ v).reshape(c.shape) + c) / weights.sum()

    assert model.slopes(model.guess, v) == pytest.approx(slopes(0, model.guess), rel=1e-6, abs=1e-6)
    exact = solve_ivp(slopes, (0, 0.1), model.guess, "LSODA", rtol=1e-7, atol=1e-9).y[:, -1:]
    stepped = model.advance(model.guess[:, None], v[:, None], v[:, None], 0.1)
    assert model.read(stepped) == pytest.approx(model.read(exact), rel=0.02, abs=0.02)


@pytest.mark.parametrize("method", ["tpwl", "tpwl-pod"])
def test_a_reduction_forecasts_nearly_as_its_source_does(reductions, calibration, storm, method):
    own, source = (
        ident.validate(model, storm).metrics for model in (reductions[method], calibration)
    )
    assert own["r2_forecast"].mean() > source["r2_forecast"].mean() - 0.15


def test_the_command_reduces_a_calibration_without_data(command, calibration, tmp_path):
    calibration.save(tmp_path / "source.json")
    code, printed, _ = command(
        "reduce", tmp_path / "source.json", "--points", 3, "--out", tmp_path / "out"
    )
    reduction = ident.Calibration.load(tmp_path / "out" / "parameters.json")
    assert code == 0 and "unseen steps" in printed
    assert (reduction.model, len(reduction.arrays["points"])) == ("tpwl", 3)
    assert reduction.verdict.unseen and reduction.verdict.r2 > 0.7


def test_full_bsm1_is_reduced_and_then_follows_the_compiled_plant():
    recipe = ident.Recipe(record={"weather": "dry", "days": 5}, excitation={"period_days": 0.25})
    reduction = ident.reduce(recipe=recipe, method="tpwl-pod", points=6)
    assert len(model_of(reduction).embedding.names) == 145
    assert (
        ident.validate(reduction, ident.generate(recipe, seed=2).noise_free()).metrics["r2"].mean()
        > 0.8
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "pod"}, "tpwl-pod"),
        ({"order": 5}, "keeps all states"),
        ({"method": "tpwl-pod", "order": 150}, "Give fewer"),
        ({"points": 0}, "points"),
        ({"settler": "ideal"}, "for the full plant"),
    ],
)
def test_bad_settings_are_refused(calibration, storm, options, words):
    with pytest.raises(ident.InputError, match=words):
        ident.reduce(calibration, storm, **options)


def test_fit_points_to_reduce(storm):
    with pytest.raises(ident.InputError, match="wwtp-ident reduce --method tpwl"):
        ident.fit(storm, settings=ident.FitSettings(model="tpwl"))


def test_on_the_papers_plant_ten_points_beat_four_and_reach_its_sensors(reference_data):
    influent = reference_data / "bsm1"
    unseen = full_plant_records(ident.Recipe(**PAPER).given(influent=influent), "ideal")[1]
    four, ten, projected = (
        ident.reduce(settler="ideal", influent=influent, **own)
        for own in ({"points": 4}, {}, {"method": "tpwl-pod"})
    )

    def error(reduction):
        model = model_of(reduction)
        states = model.path(model.guess, Rows(unseen["time"], unseen["time"], unseen))
        return np.sqrt(np.mean((states - [unseen[name] for name in model.states]) ** 2))

    assert error(ten) < error(four) and len(model_of(projected).states) == 35
    assert min(ten.verdict.r2, projected.verdict.r2) > 0.9 and ten.verdict.unseen


def test_a_reduction_without_data_is_trusted_no_more_than_its_source(calibration):
    uses = graded({"feedback", "mistaken_description"})
    doubted = replace(calibration, verdict=Judgement("Good fit", "Good", 1, 1, True, (), uses))
    found = ident.reduce(doubted, points=2).verdict.uses["what-if"]
    assert found.grade == "no" and {"made_up_inputs", "feedback"} <= set(found.reasons)


def test_where_newton_finds_no_rest_a_long_run_gives_it(reductions, monkeypatch):
    def fail(*_):
        raise ident.ComputationError("no steady state")

    model = model_of(reductions["tpwl"])
    exact = model.read(model.steady_state({})[:, None])
    monkeypatch.setattr(type(model.dynamics), "steady_state", fail)
    assert model.read(model.steady_state({})[:, None]) == pytest.approx(exact, rel=0.05, abs=0.02)
