"""What a model is called fit for, and the scores as far ahead as a controller plans."""

import re
from dataclasses import replace

import numpy as np
import pytest

import ident
from ident.assess import fitness
from ident.assess.verdict import verdict
from ident.calibrate.calibration import Judgement


def test_each_use_has_the_worst_grade_of_its_reasons():
    uses = fitness.graded({"feedback", "no_skill_at_8_hours"})
    assert [own.grade for own in uses.values()] == ["yes", "with care", "with care", "no"]
    assert uses["control"].reasons == ("no_skill_at_8_hours", "feedback")
    assert fitness.headline(uses) == (
        "Fit for forecasts. Fit, with care, for what-if studies and savings. Not fit for control."
    )


def test_a_good_forecast_with_a_poor_free_run_is_not_called_poor(looped, tmp_path):
    frame = looped.dataset.frame.eval("Q_w = 1.6 * Q_w")  # so the free run loses its nitrifiers
    validation = ident.validate(looped.calibration, replace(looped.dataset, frame=frame))
    judged = verdict(looped.calibration, validation)
    assert judged.grade == "Poor fit" and judged.headline.startswith("Fit for forecasts")
    ident.write_report(looped.calibration, validation, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert 'class="verdict good"' in page and "poor fit" not in page.lower()


def test_a_verdict_stored_without_uses_is_judged_by_its_grades_and_sentences(calibration):
    caution = "Q_a moved with the load, as under feedback, so these data hardly tell"
    stored = Judgement("Good fit", "Good forecast", 0.9, 0.9, True, (caution,))
    uses = fitness.fitness_of(replace(calibration, verdict=stored))
    assert uses["forecast"].grade == "yes" and uses["saving"].reasons == ("feedback",)


@pytest.mark.long
def test_a_loop_s_air_as_the_input_is_named_and_gives_no_saving(looped):
    tanks = [
        t if t.aeration == "none" else replace(t, aeration="air") for t in looped.recipe.plant.tanks
    ]
    settings = ident.FitSettings(objective="forecast", optimizer="lsq", iterations=4)
    plant = replace(looped.recipe.plant, tanks=tuple(tanks))
    calibration = ident.fit(looped.dataset, plant, settings=settings, holdout=0.25)
    judged, metrics = calibration.verdict, ident.validate_fit(calibration, looped.dataset).metrics
    assert "loop_as_input" in judged.uses["what-if"].reasons and judged.uses["saving"].grade == "no"
    assert re.search('set aeration = "oxygen" for tanks? [3, ]*4', " ".join(judged.cautions))
    rows = metrics.query("dataset == 'holdout'").set_index("variable")
    assert not rows["in_mean"]["S_O_4"] and rows["in_mean"]["S_NH_5"]
    assert judged.r2_forecast == pytest.approx(rows["r2_forecast"][rows["in_mean"]].mean())
    savings = ident.estimate_savings(calibration, looped.dataset, "pi", days=3, members=1)
    assert any("takes that loop's air for a cause" in line for line in savings.objections)


def test_yesterday_is_the_reading_24_hours_before_the_target(looped):
    found = ident.validate(looped.calibration, looped.dataset, skip_days=2, horizon_hours=8)
    table = found.predictions.assign(yesterday=found.predictions["S_NO_5"].shift(96))[2 * 96 :]
    row, measured = found.metrics.set_index("variable").loc["S_NO_5"], table["S_NO_5"]
    errors, left = measured - table["S_NO_5_forecast"], measured - table["yesterday"]
    assert row["r2_yesterday"] == pytest.approx(1 - (left**2).mean() / measured.var(ddof=0))
    assert row["bias_forecast"] == pytest.approx(errors.mean())
    assert row["rmse_forecast"] == pytest.approx(np.sqrt((errors**2).mean()))
    sampled = found.skill.query("variable == 'S_NO_5'").set_index("hours")
    assert sampled["rmse_forecast"][8] == pytest.approx(row["rmse_forecast"], rel=0.15)
    assert sampled["r2_yesterday"][24] == pytest.approx(sampled["r2_persistence"][24])
