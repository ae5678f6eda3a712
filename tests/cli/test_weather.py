"""A command that names rain or a storm either meets it, or says that it does not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ident
import plant
from ident.control.plants.bench import Bench, Trial
from ident.support.files import csv_bytes

pytestmark = pytest.mark.long

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
DRY_PEAK = 32180  # m³/d, in BSM1


def records_of(monkeypatch, weather, days, influent=None):
    """The two records that a closed loop runs through, and its notes."""
    seen, trial = [], Trial(pd.DataFrame(), {})
    monkeypatch.setattr(Bench, "run", lambda bench, *_: seen.extend(bench.records) or trial)
    model = ident.Calibration.load(STORED / "bsm1-parameters.json")
    found = ident.close_loop(model, "pi", weather, days=days, influent=influent)
    return *seen, found


@pytest.mark.parametrize("official", [False, True])
@pytest.mark.parametrize("weather", ["rain", "storm"])
def test_the_scored_half_of_any_closed_loop_is_wet(monkeypatch, request, weather, official):
    influent = request.getfixturevalue("reference_data") / "bsm1" if official else None
    for days in (0.125, 0.5, 1, 2, 3, 7, 8.5, 9, 14, 21, 22, 30):
        before, record, _ = records_of(monkeypatch, weather, days, influent)
        assert before.days == record.days == days
        assert record.flow[record.time >= days / 2].max() > 1.1 * DRY_PEAK, days
        assert before.flow.max() <= DRY_PEAK + 1
        if days < 8:
            assert before.flow[-1] == pytest.approx(record.flow[0], rel=0.01), days


@pytest.mark.parametrize("weather", ["dry", "rain", "storm"])
def test_the_benchmarks_fortnight_is_not_moved(monkeypatch, weather):
    _, record, found = records_of(monkeypatch, weather, 14)
    assert np.array_equal(record.flow, plant.synthetic_influent(weather).flow) and not found.notes


def test_a_short_storm_in_closed_loop_says_from_which_day(command, tmp_path):
    options = ("--controller", "pi", "--weather", "storm", "--days", 3, "--out", tmp_path)
    output = command("control", STORED / "bsm1-parameters.json", *options)[1]
    assert pd.read_csv(tmp_path / "trajectory.csv").query("time >= 1.5")["Q_in"].max() > 55000
    for text in (output, (tmp_path / "report.html").read_text("utf-8")):
        assert "taken from its day 7 on" in text


@pytest.mark.parametrize("options", [("--days", 3), ("--days", 0.25), ("--days", 2, "--seed", 3)])
def test_a_short_influent_holds_its_storm(command, tmp_path, options):
    notes = command("influent", "--weather", "storm", *options, "--out", tmp_path)[2]
    record = pd.read_csv(tmp_path / "influent.csv")
    assert record["Q"].max() > 1.2 * DRY_PEAK and record["time"].iloc[-1] == options[1]
    assert "taken from its day" in notes


def test_a_short_design_meets_its_storm_and_so_does_its_trial(command, tmp_path):
    options = ("--weather", "storm", "--days", 2, "--evaluations", 1, "--limit", "KLa_5=84:240")
    assert "taken from its day 8 on" in command("design", *options, "--out", tmp_path)[2]
    assert "Caution" not in command("generate", tmp_path / "trial.toml", "--out", tmp_path / "t")[1]
    foreseen, tried = (pd.read_csv(tmp_path / n)["Q_in"] for n in ("forecast.csv", "t/truth.csv"))
    assert foreseen.max() > 55000 and tried.to_numpy() == pytest.approx(foreseen.to_numpy())
    assert "a Tuesday" in (tmp_path / "report.html").read_text("utf-8")


def test_a_recipe_keeps_its_days_and_is_told_what_they_miss(command, tmp_path):
    (tmp_path / "r.toml").write_text(
        "record = {days = 1, move_events = false}\nfit = {optimizer = 'lsq', iterations = 1}\n"
        "validation = {days = 1, skip_days = 0, weathers = ['dry', 'storm']}"
    )
    record = "[record] Days 0 to 1 of the rain influent hold little or no rain; that takes 9 days"
    assert record in command("generate", tmp_path / "r.toml", "--out", tmp_path / "g")[1]
    assert pd.read_csv(tmp_path / "g" / "truth.csv")["Q_in"].max() <= DRY_PEAK + 1
    output = command("run", tmp_path / "r.toml", "--out", tmp_path / "r", "--quiet")[1]
    assert record in output and "[validation] Days 0 to 1 of the storm influent" in output
    assert output.count("Caution: [") == 2


@pytest.mark.parametrize("official", [False, True])
def test_the_default_recipe_gets_no_false_alarm(request, official):
    from ident.jobs.missed_weather import (
        missed_in_benchmark,
        missed_in_record,
        missed_in_validation,
    )

    influent = request.getfixturevalue("reference_data") / "bsm1" if official else None
    for seed in range(1, 11):
        assert not missed_in_record(ident.Recipe(seed=seed, influent=influent))
    assert not missed_in_validation(ident.Recipe(influent=influent))
    assert not any(missed_in_benchmark(weather, influent) for weather in ("dry", "rain", "storm"))


def test_a_dry_file_that_is_called_a_storm_is_questioned(command, tmp_path, monkeypatch):
    path = tmp_path / "storm.csv"
    path.write_bytes(csv_bytes(plant.synthetic_influent("dry").to_frame()))
    assert "perhaps no storm" in records_of(monkeypatch, None, 3, path)[2].notes[0]
    assert "perhaps no storm" in command("simulate", "--influent", path, "--out", tmp_path / "s")[1]
