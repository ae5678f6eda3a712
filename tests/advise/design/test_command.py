from dataclasses import replace

import pandas as pd
import pytest


def test_a_design_is_written_and_can_be_tried_on_the_full_plant(command, tmp_path):
    limits = ("--limit", "KLa_5=60:180", "--limit", "Q_r=600:1000 m3/h")
    code, output, _ = command("design", *limits, "--days", 3, "--evaluations", 9, "--out", tmp_path)
    assert code == 0 and "default excitation" in output and "best sensor to add" in output
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 2
    schedule = pd.read_csv(tmp_path / "schedule.csv")
    assert list(schedule) == ["day", "clock", "KLa_5 (1/d)", "Q_r (m3/h)"]
    assert command("generate", tmp_path / "trial.toml", "--out", tmp_path / "trial")[0] == 0
    tried, foreseen = (pd.read_csv(tmp_path / n) for n in ("trial/dataset.csv", "forecast.csv"))
    for name in ("Q_in", "S_NH_in", "KLa_5", "Q_r"):
        assert tried[name].to_numpy() == pytest.approx(foreseen[name].to_numpy())


def test_a_plants_name_stays_text_on_the_page(command, calibration, storm, tmp_path):
    named = replace(calibration, plant=replace(calibration.plant, name="<b>Works</b>"))
    named.save(tmp_path / "parameters.json")
    storm.save(tmp_path / "recent.csv")
    arguments = ("--days", 2, "--evaluations", 2, "--max-ammonium", 40, "--out", tmp_path / "out")
    code, _, notes = command("design", tmp_path, tmp_path / "recent.csv", *arguments)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert code == 0 and "No --limit was given" in notes
    assert "&lt;b&gt;Works" in page and "recent, 2 days from day 1" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--limit", "KLa_5=40"], "NAME=LOWER:UPPER"),
        (["--limit", "KLa_5=40:1,5"], "NAME=LOWER:UPPER"),
        (["--limit", "KLa_5=200:40"], "lower limit first"),
        (["--limit", "KLa_5=1:2", "--limit", "KLa_5=1:3"], "given twice"),
        (["--limit", "Qa=1:2"], 'Did you mean "Q_a"'),
        (["--limit", "Q_a=1:2 kg"], "not a unit that converts"),
        (["--limit", "KLa_5=1:2000"], "up to 1000"),
        (["--sensor", "S_NH_9"], "no state of this plant"),
        (["--sensor", "S_NH_5=0"], "not allowed"),
        (["--focus", "muA"], 'Did you mean "mu_A"'),
        (["--at", "08:10"], "quarter of an hour"),
        (["--days", 1], "days"),
        (["--max-ammonium", "nan"], "max_ammonium"),
        (["--weather", "snow"], "weather"),
        (["missing.json"], "Check the path"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(command, tmp_path, arguments, message):
    code, output, errors = command("design", *arguments, "--quiet", "--out", tmp_path / "out")
    assert (code, output) == (2, "") and message in errors and errors.count("\n") == 1
    assert not (tmp_path / "out").exists()
