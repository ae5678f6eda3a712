"""A known linear plant, which ages in known ways."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
from ident.assess.verdict import verdict
from tests.models import linear

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def model():
    settings = ident.FitSettings(model="state-space", order=2)
    return ident.fit(linear.record("real", 1, days=10), settings=settings)


def aged(first, last, days=150):
    """From day `first` to `last`, ammonium reads higher by twice its spread."""
    data = linear.record("real", 2, days=days)
    shift = 2 * data.frame["S_NH_5"].std() * ((data.time >= first) & (data.time < last))
    return replace(data, frame=data.frame.assign(S_NH_5=data.frame["S_NH_5"] + shift))


def said(model, data):
    judged = verdict(model, ident.validate(model, data))
    return " ".join([*judged.findings, *judged.details, *judged.cautions])


def test_each_months_scores_are_those_of_its_own_rows(model):
    validation = ident.validate(model, aged(60, 150))
    rows = validation.predictions.query("60 <= time < 90")
    month = validation.months.set_index(["month", "variable"]).loc["days 60–90", "S_NH_5"]
    for score, column in (("r2", "S_NH_5_model"), ("r2_forecast", "S_NH_5_forecast")):
        unexplained = np.mean((rows["S_NH_5"] - rows[column]) ** 2) / rows["S_NH_5"].var(ddof=0)
        assert month[score] == pytest.approx(1 - unexplained)
    assert month["bias"] == pytest.approx(2 * rows["S_NH_5"].std(), rel=0.15)


@pytest.mark.parametrize(
    ("first", "last", "words", "not_words"),
    [
        (0, 0, "the free run shows no lasting loss", "efit"),
        (60, 90, "the free run shows no lasting loss", "Refit"),
        (120, 150, "worse in the last month, days 120–150", "Refit"),
        (60, 150, "Refit for the free run, which is worn from days 60–90", "recovers"),
        (30, 90, "It recovers later", "free run shows no lasting loss"),
    ],
)
def test_only_a_lasting_loss_calls_for_a_refit(model, first, last, words, not_words):
    text = said(model, aged(first, last))
    assert words in text and not_words not in text


def test_a_signal_beyond_its_fitted_range_is_named(model):
    data = aged(60, 150)
    flow = data.frame["Q_in"] * np.where(data.time >= 60, 1.2, 1)
    assert "such values of Q_in." in said(model, replace(data, frame=data.frame.assign(Q_in=flow)))


def test_dated_files_are_pooled_by_calendar_month_in_any_order(model, command, tmp_path):
    frame = linear.record("real", 2, days=70).frame
    frame["time"] = pd.date_range("2025-01-10", periods=len(frame), freq="15min")
    frame[: 96 * 35].to_csv(tmp_path / "b.csv", index=False)
    frame[96 * 35 :].to_csv(tmp_path / "a.csv", index=False)
    model.save(tmp_path / "parameters.json")
    out = tmp_path / "out"
    assert (
        command("validate", tmp_path, tmp_path / "a.csv", tmp_path / "b.csv", "--out", out)[0] == 0
    )
    months = pd.read_csv(out / "months.csv")
    assert months["month"].unique().tolist() == ["2025-01", "2025-02", "2025-03"]
    assert "Month by month" in (out / "report.html").read_text("utf-8")
    assert command("validate", tmp_path, tmp_path / "a.csv", "--out", out)[0] == 0
    assert not (out / "months.csv").exists()
