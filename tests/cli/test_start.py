"""`fit --start` remembers the plant."""

from pathlib import Path

import pytest

import ident

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
EXAMPLE = Path(__file__).parents[2] / "datasets" / "example"
QUICK = ("--optimizer", "lsq", "--set", "iterations=2")


@pytest.mark.long
def test_a_refit_is_the_same_without_the_description(command, tmp_path):
    data, plant = EXAMPLE / "export.csv", ("--plant", EXAMPLE / "plant.toml")
    command("fit", data, *plant, *QUICK, "--starts", 2, "--out", tmp_path / "june")
    again = ("fit", data, *QUICK, "--start", tmp_path / "june", "--out")
    code, _, notes = command(*again, tmp_path / "remembered")
    assert code == 0 and "are those of --start" in notes
    command(*again, tmp_path / "told", *plant)
    remembered, told = (
        ident.Calibration.load(tmp_path / name / "parameters.json")
        for name in ("remembered", "told")
    )
    assert remembered == told and told.settings.prior > 0 and len(told.plant.tanks) == 3


def test_a_start_on_bsm1_brings_only_its_values(command, tmp_path):
    start = STORED / "extended-parameters.json"
    command("fit", STORED / "dataset.csv", *QUICK, "--start", start, "--out", tmp_path)
    expected = ident.FitSettings(optimizer="lsq", iterations=2)
    assert ident.Calibration.load(tmp_path / "parameters.json").settings == expected
