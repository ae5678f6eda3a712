"""Each command, as a user runs it."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

EXAMPLE = Path(__file__).parents[2] / "datasets" / "example"
QUICK = ("--set", "evaluations=160", "--set", "iterations=3")
RECIPE = "[record]\ndays = 2\n[validation]\ndays = 2\nskip_days = 1\nweathers = ['dry', 'storm']"


def test_run_writes_what_validate_and_a_second_run_reproduce(command, tmp_path):
    (tmp_path / "short.toml").write_text(RECIPE)
    first, again, check = tmp_path / "first", tmp_path / "again", tmp_path / "check"
    code, output, errors = command(
        "run", tmp_path / "short.toml", *QUICK, "--seed", 5, "--out", first
    )
    assert code == 0 and str(first / "report.html") in output and "synthetic rain" in output
    assert "cooperative PSO: 100 %, best cost" in errors
    metrics = pd.read_csv(first / "metrics.csv")
    assert list(metrics.columns[:6]) == ["dataset", "variable", "n", "r2", "mse", "mare"]
    assert list(metrics["dataset"].unique()) == ["fit", "dry", "storm"]

    assert command("run", first / "recipe.toml", "--quiet", "--out", again)[::2] == (0, "")
    for name in ("parameters.json", "metrics.csv", "fit.csv", "report.html"):
        assert (again / name).read_bytes() == (first / name).read_bytes(), name

    command(
        "validate", first / "parameters.json", first / "dry.csv", "--skip-days", 1, "--out", check
    )
    expected = metrics[metrics["dataset"] == "dry"]["r2"].tolist()
    assert pd.read_csv(check / "metrics.csv")["r2"].tolist() == pytest.approx(expected)


def test_generate_then_fit_with_flags(command, tmp_path):
    (tmp_path / "short.toml").write_text(RECIPE + "\n[fit]\nprior = 0.5")
    command("generate", tmp_path / "short.toml", "--out", tmp_path / "data")
    noisy, truth = (pd.read_csv(tmp_path / "data" / name) for name in ("dataset.csv", "truth.csv"))
    assert noisy["Q_a"].equals(truth["Q_a"]) and not noisy["S_O_3"].equals(truth["S_O_3"])
    assert "synthetic" in (tmp_path / "data" / "source.json").read_text()
    flags = ("--optimizer", "pso", "--fix", "Y_H=0.6", "--bounds", "mu_A=0.4:2", "--holdout", 0.25)
    code, _, _ = command(
        "fit",
        tmp_path / "data" / "dataset.csv",
        *QUICK,
        *flags,
        "--recipe",
        tmp_path / "short.toml",
        "--out",
        tmp_path,
    )
    saved = json.loads((tmp_path / "parameters.json").read_text("utf-8"))
    assert code == 0 and saved["stages"][0]["method"] == "global-best PSO"
    assert (saved["parameters"]["Y_H"]["value"], saved["parameters"]["mu_A"]["upper"]) == (0.6, 2)
    assert saved["settings"]["prior"] == 0.5
    assert set(pd.read_csv(tmp_path / "metrics.csv")["dataset"]) == {"fit", "holdout"}


def test_simulate_writes_the_benchmarks_keys_and_a_default_folder(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("simulate", "--weather", "constant", "--control", "pi")
    (steady,) = tmp_path.glob("reports/runs/simulate-*/benchmark.json")
    assert json.loads(steady.read_text())["tank_5"]["S_O"] == pytest.approx(2, rel=1e-5)
    command("influent", "--weather", "storm", "--out", "i")
    command("simulate", "--influent", "i/influent.csv", "--out", "s")
    results = json.loads(Path("s/benchmark.json").read_text())
    assert (
        results["IQI"] == pytest.approx(54061.5, rel=0.001)
        and "influent.csv" in results["influent"]
    )
    assert len(pd.read_csv("s/trajectory.csv")) == 14 * 96 + 1


@pytest.mark.long
def test_the_example_plant_from_inspect_to_recalibration(command, tmp_path):
    data = (EXAMPLE / "export.csv", "--plant", EXAMPLE / "plant.toml")
    _, output, _ = command("inspect", *data, "--out", tmp_path / "seen")
    assert re.search(r"S_NO_1 +export.csv: AT210 NO3 tank 1 .* 70 frozen", output)
    assert (
        command("fit", *data, "--optimizer", "lsq", "--holdout", 0.3, "--out", tmp_path / "a")[0]
        == 0
    )
    assert pd.read_csv(tmp_path / "a" / "metrics.csv")["r2"].min() > 0.97

    earlier = tmp_path / "a" / "parameters.json"
    command("validate", earlier, EXAMPLE / "export.csv", "--out", tmp_path / "v")
    assert pd.read_csv(tmp_path / "v" / "predictions.csv")["time"][1] == "2025-04-07 00:15:00"
    command("fit", *data, *QUICK, "--start", earlier, "--out", tmp_path / "b")
    for folder in ("v", "b"):
        assert pd.read_csv(tmp_path / folder / "metrics.csv")["r2"].min() > 0.97


def test_inspect_without_a_plant_sorts_and_takes_a_reading_setting(command, tmp_path):
    (tmp_path / "x.csv").write_text("Date,DO\n03/04/2021 10:15,2.5\n03/04/2021 10:00,1.5\n")
    code, _, errors = command("inspect", tmp_path / "x.csv", "--out", tmp_path / "o")
    assert code == 2 and "date_format" in errors
    command(
        "inspect",
        tmp_path / "x.csv",
        "--read",
        "date_format=%d/%m/%Y %H:%M",
        "--out",
        tmp_path / "o",
    )
    expected = "time,DO\n2021-04-03 10:00:00,1.5\n2021-04-03 10:15:00,2.5\n"
    assert (tmp_path / "o" / "dataset.csv").read_text() == expected


def test_init_never_replaces_a_description(command, tmp_path):
    assert command("init", EXAMPLE / "export.csv", "--out", tmp_path)[0] == 0
    (tmp_path / "plant.toml").write_text("mine")
    assert command("init", EXAMPLE / "export.csv", "--out", tmp_path)[0] == 2
    assert (tmp_path / "plant.toml").read_text() == "mine"
