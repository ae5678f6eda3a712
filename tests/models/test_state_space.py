import json
from dataclasses import replace
from pathlib import Path

import control
import numpy as np
import pandas as pd
import pytest
from nfoursid.nfoursid import NFourSID
from scipy.linalg import solve_discrete_are

import ident
from ident.numerics.kalman import kalman_gains
from ident.support.files import csv_bytes
from tests.models import linear

ROOT = Path(__file__).parents[2]


def fitted(data, **settings):
    return ident.fit(data, settings=ident.FitSettings(model="state-space", **settings))


def poles_and_gains(calibration):
    A, B, C = (np.array(calibration.arrays[name]) for name in "ABC")
    assert calibration.signals == tuple(linear.USUAL)
    return np.sort_complex(np.linalg.eigvals(A)), control.dcgain(control.ss(A, B, C, 0))


def assert_recovered(calibration, name):
    poles, gains = poles_and_gains(calibration)
    assert poles == pytest.approx(
        np.sort_complex(np.linalg.eigvals(linear.SYSTEMS[name][0])), rel=0.02
    )
    assert gains == pytest.approx(linear.gains(name), rel=0.02)


@pytest.mark.parametrize("objective", ["free-run", "forecast"])
@pytest.mark.parametrize("gaps", [0.0, 0.1])
@pytest.mark.parametrize("name", linear.SYSTEMS)
def test_known_poles_and_gains_are_recovered_within_two_percent(name, gaps, objective):
    order = len(linear.SYSTEMS[name][0])
    assert_recovered(
        fitted(linear.record(name, 1, gaps=gaps), order=order, objective=objective), name
    )


@pytest.mark.parametrize("name", linear.SYSTEMS)
def test_the_data_choose_the_true_order(name):
    assert len(fitted(linear.record(name, 2, days=10)).arrays["A"]) == len(linear.SYSTEMS[name][0])


def test_several_records_with_lost_rows_give_one_model():
    first, second = linear.record("real", 3, days=10), linear.record("real", 4, days=10)
    second = replace(second, frame=second.frame.drop(index=range(300, 360)))
    assert_recovered(fitted([first, second], order=2), "real")


def test_it_agrees_with_a_library_on_data_that_one_can_take():
    data = linear.record("complex", 5, days=14)
    frame = data.frame.drop(columns="time")
    library = NFourSID(
        (frame - frame.mean()) / frame.std(), [*linear.LEVELS], [*linear.USUAL], num_block_rows=12
    )
    library.subspace_identification()
    theirs = np.log(np.linalg.eigvals(library.system_identification(rank=3)[0].a)) / linear.STEP
    assert poles_and_gains(fitted(data, order=3))[0] == pytest.approx(
        np.sort_complex(theirs), rel=0.03
    )


def test_the_gain_is_that_of_the_riccati_equation():
    rng = np.random.default_rng(0)
    Phi = 0.3 * rng.normal(size=(4, 4))
    C = rng.normal(size=(2, 4))
    root = rng.normal(size=(4, 2))
    R = np.array([0.5, 2.0])
    P = solve_discrete_are(Phi.T, C.T, root @ root.T, np.diag(R))
    found = kalman_gains(Phi[None], C[None], (root @ root.T)[None], R[None])[0]
    assert found == pytest.approx(P @ C.T @ np.linalg.inv(C @ P @ C.T + np.diag(R)))


def test_data_from_an_unstable_system_give_a_stable_model():
    data = linear.record("real", 6, days=5)
    growing = data.frame.assign(S_NH_5=data.frame["S_NH_5"] + np.exp(data.time))
    assert poles_and_gains(fitted(replace(data, frame=growing), order=3))[0].real.max() < 0


@pytest.mark.long
def test_order_three_predicts_unseen_steps_of_santins_experiment():
    recipe = ident.Recipe.load(ROOT / "experiments" / "santin_identification.toml")
    data, unseen = (ident.generate(recipe, seed=seed) for seed in (1, 2))
    assert np.diff(data.time) == pytest.approx(20 / 86400)
    assert data.frame["Q_in"].iloc[[0, -1]].tolist() == pytest.approx([18446, 1.1 * 18446])
    assert data.frame[["S_O_5", "S_NO_2"]].iloc[0].tolist() == pytest.approx([2, 1], rel=0.05)
    metrics = ident.validate(ident.fit(data, recipe.plant, settings=recipe.fit), unseen).metrics
    assert metrics["r2"].min() > 0.9


def test_a_user_with_only_columns_fits_validates_and_exports(command, tmp_path):
    names = {
        "KLa_5": "Lüfter 2 [%]",
        "Q_a": "int",
        "Q_in": "flow",
        "S_O_5": "<b>DO",
        "S_NH_5": "ORP (mV)",
    }
    for seed in (1, 2):
        frame = linear.record("real", seed, days=6).frame.rename(columns=names).set_index("time")
        (tmp_path / f"{seed}.csv").write_bytes(
            csv_bytes(frame.assign(**{"ORP (mV)": frame["ORP (mV)"] - 200}).reset_index())
        )
    roles = (
        "--input",
        "Lüfter 2",
        "--input",
        "int",
        "--disturbance",
        "flow",
        "--output",
        "<b>DO",
        "--output",
        "ORP",
    )
    fit, check, export = (tmp_path / name for name in ("fit", "check", "export"))
    code, _, errors = command(
        "fit", tmp_path / "1.csv", "--model", "state-space", "--order", 2, *roles, "--out", fit
    )
    assert code == 0, errors
    assert command("validate", fit, tmp_path / "2.csv", "--out", check)[0] == 0
    metrics = pd.read_csv(check / "metrics.csv", index_col="variable")
    assert metrics.index.tolist() == ["y_b_DO", "y_ORP"] and metrics["r2"].min() > 0.95
    assert "<b>DO" not in (check / "report.html").read_text("utf-8")
    assert command("export", fit, "--format", "c", "--out", export)[0] == 0
    about = json.loads((export / "model.json").read_text("utf-8"))
    assert about["inputs"] == ["u_Lufter_2", "u_int"] and about["y0"][1] == pytest.approx(
        -195, abs=0.5
    )
    assert about["tags"]["u_int"] == {"tag": "int", "unit": None, "scale": 1.0, "offset": 0.0}


def test_a_description_needs_no_tanks_for_it_and_says_so_for_the_others(command, tmp_path):
    linear.record("real", 1, days=4).save(tmp_path / "data.csv")
    signals = "\n".join(f'{n} = {{ column = "{n}" }}' for n in (*linear.USUAL, *linear.LEVELS))
    (tmp_path / "plant.toml").write_text(f"[signals]\n{signals}\n")
    words = (
        "fit",
        tmp_path / "data.csv",
        "--plant",
        tmp_path / "plant.toml",
        "--out",
        tmp_path / "out",
    )
    code, _, message = command(*words)
    assert code == 2 and "no [[tanks]]" in message and "--model state-space" in message
    code, _, notes = command(*words, "--model", "state-space", "--order", 2, "--bootstrap", 5)
    assert code == 0 and "no use for bootstrap" in notes


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        (lambda frame: frame.assign(KLa_5=1.0, Q_a=2.0), {}, "no input moves"),
        (
            lambda frame: frame.drop(columns=[*linear.LEVELS]),
            {},
            "which are inputs and which are sensors",
        ),
        (lambda frame: frame[:120], {"order": 8}, "needs 180"),
        (lambda frame: frame, {"order": 18}, "can show"),
        (lambda frame: frame, {"weights": {"S_O_9": 1}}, 'no "S_O_9"'),
    ],
)
def test_data_that_cannot_give_a_model_are_refused(change, settings, words):
    data = linear.record("real", 1, days=5)
    with pytest.raises(ident.InputError, match=words):
        fitted(replace(data, frame=change(data.frame)), **settings)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("tilburg", "*[nt].[cx][sl]*"),
        ("boulder", "*.csv"),
    ],
)
def test_on_real_plants_the_forecast_is_about_as_good_as_the_regression(
    name, pattern, reference_data
):
    file = "plant-air.toml" if name == "boulder" else "plant.toml"
    description = ident.Description.load(ROOT / "datasets" / name / file)
    paths = [
        path for path in sorted((reference_data / name).glob(pattern)) if "lab" not in path.name
    ]
    data = ident.read(paths, description, holdout=0.3)
    settings = description.fit.model_copy(update={"model": "state-space"})
    metrics = ident.validate_fit(
        ident.fit(data, description, settings=settings, holdout=0.3), data
    ).metrics
    means = metrics.query("dataset == 'holdout'").mean(numeric_only=True)
    assert means["r2_forecast"] > means["r2_regression"] - 0.03
