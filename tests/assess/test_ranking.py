from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
from tests.models import linear


def fitted(data, order, **options):
    return ident.fit(data, settings=ident.FitSettings(model="state-space", order=order), **options)


def test_the_command_ranks_a_stored_model_and_a_fitted_one_on_rows_that_neither_saw(
    command, calibration, tmp_path
):
    data = ident.generate(
        ident.Recipe(record={"days": 5}, excitation={"period_days": 0.25}), seed=4
    )
    data.save(tmp_path / "data.csv")
    calibration.save(stored := tmp_path / "<i>.json")
    out = tmp_path / "out"
    code, printed, errors = command(
        "compare",
        tmp_path / "data.csv",
        "--model",
        stored,
        "--model",
        "state-space",
        "--order",
        2,
        "--out",
        out,
    )
    assert code == 0, errors
    table = pd.read_csv(out / "models.csv")
    alone = ident.validate(calibration, data, skip_days=data.time[data.rows_in(0.7)]).metrics
    assert table.columns.tolist() == ["model", *alone.columns]
    assert set(table["n"]) == {len(data.time) - data.rows_in(0.7)}
    assert table["r2"][:6].tolist() == pytest.approx(alone["r2"].tolist(), abs=1e-3)
    assert f"Take {stored}" in printed.replace("\n  ", " ")
    assert ident.Calibration.load(out / "models" / "state-space.json").provenance.holdout == 0.3
    page = (out / "report.html").read_text("utf-8")
    assert "Step responses" in page and "<i>" not in page


def test_a_model_with_a_wrong_sign_is_passed_over_and_named():
    data = linear.record("real", 1, days=6)
    wrong = replace(data, frame=data.frame.assign(S_NH_5=10 - data.frame["S_NH_5"]))
    models = {"wrong": fitted(wrong, 2, holdout=0.3), "sound": fitted(data, 2, holdout=0.3)}
    found = ident.compare_models(data, models)
    assert found.recommended == "sound" and found.advice[0].startswith("Take sound:")
    assert "has gains of unphysical sign: more KLa_5 raises S_NH_5." in found.advice[1]


def test_a_sound_model_that_does_not_follow_the_plant_is_not_recommended():
    data = linear.record("real", 1, days=6)
    wrong = replace(data, frame=data.frame.assign(S_NH_5=10 - data.frame["S_NH_5"]))
    models = {
        "exact": fitted(wrong, 2, holdout=0.3),
        "sound": fitted(linear.record("real", 2, days=6), 2),
    }
    found = ident.compare_models(wrong, models)
    assert found.summary["r2_forecast"]["sound"] < 0.5
    assert found.advice[0].startswith("Take exact for forecasts only")
    alone = ident.compare_models(wrong, {"exact": models["exact"]})
    assert "not to control" in alone.advice[1] and "unphysical sign" in alone.advice[2]


def test_data_that_a_model_was_fitted_to_are_said_to_flatter_it():
    data = linear.record("real", 1, days=4)
    found = ident.compare_models(data, {"one": fitted(data, 1), "two": fitted(data, 2)})
    assert not found.unseen and "flatters" in found.advice[-1] and found.recommended == "two"
    assert np.isnan(found.summary["fit_seconds"].astype(float)).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--model", "statespace"), 'Did you mean "state-space"'),
        (("--model", "gone.json"), "gone.json"),
        (("--model", "extended", "--holdout", 0), "leaves nothing"),
        (("--model", "extended", "--optimizer", "lsq"), "for comparing optimisers"),
    ],
)
def test_bad_input_is_refused_before_any_fit(command, storm, tmp_path, words, message):
    storm.save(tmp_path / "data.csv")
    code, _, errors = command(
        "compare", tmp_path / "data.csv", "--model", "reduced", *words, "--out", tmp_path / "out"
    )
    assert code == 2 and message in errors


def test_where_no_model_follows_the_plant_none_is_recommended():
    data = linear.record("real", 1, days=6)
    noise = np.random.default_rng(0).normal(5, 1, (len(data.time), 2))
    sensors = data.frame.filter(regex="^S_(O|NH)_5").columns
    other = replace(data, frame=data.frame.assign(**dict(zip(sensors, noise.T, strict=True))))
    found = ident.compare_models(other, {"stray": fitted(linear.record("real", 2, days=6), 2)})
    assert not found.is_fit and found.advice[0].startswith("Take none of them")
