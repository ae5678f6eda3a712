from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
from ident.assess.metrics import look_ahead, scores
from ident.assess.verdict import verdict


def test_scores_match_a_calculation_by_hand():
    found = scores(np.array([1, 2, np.nan, 4, 5.0]), np.array([2, 2, 9, 3, 5.0]))
    assert found == pytest.approx((4, 1 - 2 / 10, 2 / 4, (1 + 1 / 4) / 4))


def test_mare_leaves_out_values_near_zero_and_r2_needs_variation():
    assert scores(np.array([0, 1e-5, 2, 4]), np.array([1, 1, 3, 4.0])).mare == pytest.approx(0.25)
    assert np.isnan(scores(np.full(3, 0.1), np.zeros(3)).r2)


def test_error_correction_removes_an_offset_and_looks_across_no_break():
    time, segment = np.arange(40) / 96, np.repeat([0, 1], 20)
    measured = np.sin(np.arange(40.0))
    corrected, persistence = look_ahead(time, segment, measured, measured + 3)
    usable = np.arange(40) % 20 >= 8
    assert corrected[usable] == pytest.approx(measured[usable])
    assert persistence[usable].tolist() == measured[np.flatnonzero(usable) - 8].tolist()
    assert np.isnan(corrected[~usable]).all()


def test_metrics_follow_from_the_predictions_past_the_skipped_days(calibration, storm):
    validation = ident.validate(calibration, storm, skip_days=1)
    table, row = validation.predictions, validation.metrics.set_index("variable").loc["S_NH_5"]
    assert list(table.columns[:3]) == ["time", "S_NO_2", "S_NO_2_model"]
    y, error = table["S_NH_5"], table["S_NH_5"] - table["S_NH_5_model"]
    assert row["n"] == 193
    assert row["r2"] == pytest.approx(1 - (error[96:] ** 2).mean() / y[96:].var(ddof=0))
    assert row["mse_training_mean"] == pytest.approx(((y[96:] - y.mean()) ** 2).mean())
    assert row["mse_2h"] == pytest.approx((error.diff(8)[96:] ** 2).mean())
    assert row["mse_2h_persistence"] == pytest.approx((y.diff(8)[96:] ** 2).mean())


def test_the_free_run_never_sees_a_measurement(calibration, storm):
    other = replace(storm, frame=storm.frame.assign(S_NH_5=1.0, S_O_3=7.0))
    one, two = (
        ident.validate(calibration, d).predictions.filter(like="model") for d in (storm, other)
    )
    assert one.equals(two)


def test_the_verdict_says_when_data_were_seen_before(calibration, storm):
    judged = verdict(calibration, ident.validate(calibration, storm))
    assert judged.grade == "Good fit" and "the fitted data" in judged.findings[0]
    assert not any("barely moved" in line or "does not beat" in line for line in judged.cautions)


def test_the_verdict_names_lost_baselines_and_idle_inputs(calibration, storm):
    frame = storm.frame.assign(Q_a=55338.0, S_O_3=storm.frame["S_O_3"].mean() + storm.time / 100)
    judged = verdict(calibration, ident.validate(calibration, replace(storm, frame=frame)))
    text = " ".join(judged.cautions)
    assert judged.grade == "Poor fit"
    assert "does not beat the training mean for S_O_3" in text
    assert "does not beat persistence (no change) for S_O_3" in text
    assert "Q_a barely moved" in text


def test_a_signal_that_the_fit_lacked_is_pointed_out(calibration, storm):
    (comparison,) = ident.validate(
        calibration, replace(storm, frame=storm.frame.assign(T=9))
    ).comparisons
    assert "storm has T, which the fit lacked." in comparison.notes


def test_a_later_export_that_overlaps_the_fitted_dates_is_not_called_unseen(storm):
    def dated(first, rows=slice(None)):
        moments = pd.date_range(first, periods=len(storm.frame), freq="15min")
        return ident.Dataset(storm.frame.assign(time=moments)[rows])

    calibration = ident.fit(
        dated("2024-05-01"), settings=ident.FitSettings(optimizer="lsq", iterations=2)
    )
    again, later = (
        verdict(calibration, ident.validate(calibration, data)).findings[0]
        for data in (dated("2024-05-01", slice(200)), dated("2024-06-01"))
    )
    assert "the fitted data" in again and "did not see" in later


def test_a_dead_sensor_is_neither_fitted_nor_judged(storm):
    settings = ident.FitSettings(optimizer="lsq", iterations=3, offsets=True)
    dead = replace(storm, frame=storm.frame.assign(S_NH_5=0.0))
    absent = replace(storm, frame=storm.frame.drop(columns="S_NH_5"))
    calibration = ident.fit(dead, settings=settings)
    assert calibration.values == pytest.approx(ident.fit(absent, settings=settings).values)
    assert "vary: S_NH_5" in " ".join(
        verdict(calibration, ident.validate(calibration, dead)).cautions
    )


def test_wrong_units_and_thin_evidence_are_pointed_out(calibration, storm):
    frame = storm.frame[:40].assign(Q_r=770.0)
    found = verdict(calibration, ident.validate(calibration, replace(storm, frame=frame)))
    text = " ".join([*found.mistakes, *found.cautions])
    assert "return ratio" in text and "Q_r averages 0.042 times" in text and "too few" in text
