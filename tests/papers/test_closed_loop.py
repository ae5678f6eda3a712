import json
from dataclasses import replace

import numpy as np
import pytest

import ident
import plant
from ident.control.plants import bench
from ident.jobs.control import close_loop, uncalibrated
from ident.papers.library import LIBRARY
from ident.papers.protoulis.thesis_mpc import solver
from ident.papers.protoulis.thesis_mpc.law import ThesisMPC, exported
from tests.papers.designs import DESIGNS

HANDLES = ["KLa_5", "Q_a"]
SENSORS = {"ec-nmpc": ["S_NO_2", "S_NO_5", "S_NH_5"], "ec-empc": ["S_NO_2", "S_O_5", "S_NO_5"]}


@pytest.fixture(scope="module")
def predictor(calibration):
    return exported(calibration)


def trial(name, predictor, days=0.125, influent=None, seed=1):
    record = (influent or plant.synthetic_influent("dry")).repeated(days)
    on = bench.Bench("bsm1", [record], days / 2, plant.ASM1(), False, seed)
    return on.run(LIBRARY.load(name), ThesisMPC(DESIGNS[name], predictor))


def test_pi_has_the_benchmarks_published_quality_and_cost(calibration, reference_data):
    published = json.loads((reference_data / "bsm1" / "reference.json").read_text())["pi"]["dry"]
    found = close_loop(calibration, "pi", influent=reference_data / "bsm1").results
    # Less tanks 3 and 4 at a KLa of 240, and the return and waste pumps.
    AE_5 = published["AE"] - 2 * 240 * 1333 * 8 / 1800
    PE_Qa = published["PE"] - 0.008 * 18446 - 0.05 * 385
    assert found["EQI"] == pytest.approx(published["EQI"], rel=1e-3)
    assert found["AE_5"] == pytest.approx(AE_5, rel=2e-3)
    assert found["PE_Qa"] == pytest.approx(PE_Qa, rel=2e-2)
    assert found["CI"] == pytest.approx(929, abs=2)


def test_pi_is_the_run_that_simulate_makes(calibration):
    found = close_loop(calibration, "pi", "storm", seed=3).results
    assert ident.simulate("storm", "pi", seed=3).results.items() <= found.items()


@pytest.mark.parametrize(
    ("name", "moves"), [("nmpc", (125, 3500)), ("ec-nmpc", (100, 2500)), ("ec-empc", (75, 2500))]
)
def test_a_day_keeps_the_thesis_limits_and_beats_constant_inputs(predictor, name, moves):
    found = trial(name, predictor, days=1)
    handles = found.trajectory[HANDLES].to_numpy()
    steps = np.abs(np.diff(np.vstack([[84, 55338], handles]), axis=0))
    assert (handles >= (20, 0)).all() and (handles <= (240, 92230)).all()
    assert (steps <= np.array(moves) * (1 + 1e-5)).all()
    assert (found.results["solves"], found.results["failed_solves"]) == (96, 0)
    still = plant.indices(plant.Simulator(plant.synthetic_influent("dry")).run(1), 0.5, 1)
    assert found.results["EQI"] < 0.97 * still["EQI"]


@pytest.mark.parametrize("name", DESIGNS)
def test_only_nmpc_notices_when_all_but_the_sensors_is_falsified(predictor, name, monkeypatch):
    honest = trial(name, predictor).trajectory[HANDLES]
    allowed = {"Q_in", "S_NH_in", *(f"{state}_sensor" for state in SENSORS.get(name, ()))}

    class Lying(plant.Simulator):
        def read(self, names):
            return {k: v if k in allowed else 1.5 * v for k, v in super().read(names).items()}

    monkeypatch.setattr(bench, "Simulator", Lying)
    assert trial(name, predictor).trajectory[HANDLES].equals(honest) == (name != "nmpc")


@pytest.mark.parametrize("name", DESIGNS)
def test_no_controller_sees_a_flood_coming(predictor, name):
    dry, last = plant.synthetic_influent("dry"), 6
    flood = replace(dry, flow=np.where(dry.time > (last + 0.5) / 96, 2 * dry.flow, dry.flow))
    calm, flooded = (trial(name, predictor, influent=i).trajectory[HANDLES] for i in (dry, flood))
    assert calm.loc[:last].equals(flooded.loc[:last])
    assert not calm.loc[last + 1 :].equals(flooded.loc[last + 1 :])


def test_the_seed_fixes_the_sensors_noise(predictor):
    first, again, other = (trial("ec-nmpc", predictor, seed=s).trajectory for s in (1, 1, 2))
    assert first.equals(again)
    assert not first[HANDLES].equals(other[HANDLES])


def test_a_failed_solve_holds_the_last_input_and_is_counted(predictor, monkeypatch):
    solve, calls = solver.Solver.solve, iter(range(100))

    def spoilt(self, guess, last, state, disturbances, correction):
        error = np.nan if next(calls) in (3, 4) else 0.0
        return solve(self, guess, last, state, disturbances, correction + error)

    monkeypatch.setattr(solver.Solver, "solve", spoilt)
    found = trial("ec-nmpc", predictor)
    handles = found.trajectory[HANDLES].to_numpy()
    assert found.results["failed_solves"] == 2
    assert np.flatnonzero(found.trajectory["solve_failed"]).tolist() == [3, 4]
    assert (handles[3:5] == handles[2]).all() and (handles[5] != handles[4]).any()


def test_nmpc_is_blind_to_a_scale_of_the_nitrifiers_that_no_sensor_shows(calibration, predictor):
    rows = uncalibrated(calibration).parameters
    fewer = replace(calibration, parameters=rows | {"Y_A": replace(rows["Y_A"], value=0.12)})
    models = exported(uncalibrated(calibration)), exported(fewer)
    usual, halved = (model.rest[model.states.index("X_BA_5")] for model in models)
    assert halved == pytest.approx(usual / 2, rel=0.1)
    air = [trial("nmpc", model, days=0.5).trajectory["KLa_5"].mean() for model in models]
    assert air[1] == pytest.approx(air[0], rel=0.05)


def test_a_model_fitted_to_measured_composition_infers_it_in_the_loop(calibration, predictor):
    informed = replace(calibration, signals=(*calibration.signals, "S_S_in", "X_S_in"))
    point = (predictor.rest, [84, 55338], [4e4, 15])
    assert exported(informed).advance(*point).elements() == predictor.advance(*point).elements()
