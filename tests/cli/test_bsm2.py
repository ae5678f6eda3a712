"""BSM2 through the commands, its recipes, and its influent files."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ident
import plant
from ident.support.files import long_csv_bytes

pytestmark = pytest.mark.long

TABLE = plant.seasonal_influent(1).to_frame()


def packed(path, table):
    path.write_bytes(gzip.compress(table.to_csv(index=False).encode()))
    return path


def test_the_steady_state_is_written(command, tmp_path):
    arguments = ("--benchmark", "bsm2", "--weather", "constant", "--control", "pi")
    code, out, _ = command("simulate", *arguments, "--out", tmp_path)
    stored = json.loads((tmp_path / "benchmark.json").read_text("utf-8"))
    assert code == 0 and "primary_effluent" in out and stored["benchmark"] == "bsm2"
    assert stored["tank_4"]["S_O"] == pytest.approx(2)
    assert pd.read_csv(tmp_path / "trajectory.csv")["S_O_4"].tolist() == pytest.approx([2])


def test_a_long_table_keeps_its_times_and_seven_digits(tmp_path):
    table = plant.seasonal_influent(50).to_frame()
    (tmp_path / "long.csv").write_bytes(long_csv_bytes(table))
    again = pd.read_csv(tmp_path / "long.csv")
    pd.testing.assert_frame_equal(again, table, rtol=2e-7, check_dtype=False)
    assert np.allclose(again["time"], table["time"], rtol=1e-13, atol=0)


def test_a_generated_record_is_fitted_with_its_description(command, tmp_path):
    (tmp_path / "short.toml").write_text("record.days = 4\nexcitation.period_days = 0.25")
    out = tmp_path / "out"
    assert command("generate", tmp_path / "short.toml", "--benchmark", "bsm2", "--out", out)[0] == 0
    description = ident.Description.load(out / "plant.toml")
    (dataset,) = ident.read([out / "dataset.csv"], description)
    assert {"Q_in", "S_NH_in", "T", "KLa_4", "Q_a", "Q_r", "Q_w"} < set(dataset.frame)
    assert description.plant.volume == 12000
    settings = ident.FitSettings(optimizer="lsq", iterations=10)
    calibration = ident.fit(dataset, description.plant, settings=settings)
    assert ident.validate(calibration, dataset).metrics["r2"].mean() > 0.8
    assert "without carbon dosing" in (out / "source.json").read_text("utf-8")
    again = ident.generate(ident.Recipe.load(out / "recipe.toml"))
    assert again.to_csv() == (out / "dataset.csv").read_bytes()


def test_the_record_is_of_the_line_and_not_of_the_raw_water():
    record = {"days": 1, "weather": "constant", "measure_composition": True}
    frame = ident.generate(ident.Recipe(benchmark="bsm2", record=record)).frame
    # Lund's primary effluent. Without the carbon there is a little less sludge to return ammonium.
    first = frame.loc[0, ["Q_in", "S_NH_in", "X_S_in", "T"]]
    assert list(first) == pytest.approx([20938.8, 34.92, 186.58, 14.858], rel=0.03)


def test_a_field_recipe_works_on_bsm2():
    recipe = ident.Recipe(
        benchmark="bsm2",
        record={"days": 1, "measure_ammonium": False},
        excitation={"ranges": {"Q_w": [200, 200]}},
        air={"gains": [4, 4, 4]},
        feedback={"gain": 0},
    )
    frame = ident.generate(recipe).frame
    assert set(frame["Q_w"]) == {200} and "S_NH_in" not in frame
    assert frame["Q_air_5"].tolist() == pytest.approx([60 * 3000 / 4] * 97)


def test_only_bsm2_changes_a_recipes_defaults():
    assert ident.Recipe(benchmark="bsm2").record.days == 609
    assert ident.Recipe(record={"days": 9}).given(benchmark="bsm2").record.days == 9
    assert ident.Recipe().record.days == 28


@pytest.mark.parametrize(("header", "offset"), [("T", 0), ("Temperature (K)", 273.15)])
def test_a_compressed_influent_gives_its_temperature(tmp_path, header, offset):
    table = TABLE.assign(T=TABLE["T"] + offset).rename(columns={"T": header})
    path = packed(tmp_path / "influent.csv.gz", table)
    influent = ident.read_influent(path, benchmark="bsm2")
    pd.testing.assert_frame_equal(influent.to_frame(), TABLE)
    assert np.allclose(influent.repeated(3).temperature[192:-1], TABLE["T"][:-1])
    assert ident.read_influent(path).temperature is None


def test_a_first_column_called_t_is_the_temperature_if_another_is_the_time(tmp_path):
    influent = ident.read_influent(packed(tmp_path / "a.gz", TABLE.iloc[:, ::-1]), "bsm2")
    pd.testing.assert_frame_equal(influent.to_frame(), TABLE)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("simulate --benchmark bsm3", 'there is no "bsm3"'),
        ("generate --benchmark bsm3", "'bsm1' or 'bsm2'"),
        ("simulate --benchmark bsm2 --weather storm", "one record with all weathers"),
        ("simulate --benchmark bsm2 --protocol direct", "for BSM1 only"),
        ("generate dry.toml --benchmark bsm2", "one record with all weathers"),
        ("run bsm2.toml", "Use `generate`"),
        ("simulate --benchmark bsm2 --influent empty", "Name the influent file itself"),
        ("simulate --benchmark bsm2 --influent bare.gz", "Add a column T"),
        ("simulate --benchmark bsm2 --influent kelvin.gz", "line 2: T is 288"),
        ("simulate --benchmark bsm2 --influent cut.gz", "damaged or cut short"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(command, tmp_path, monkeypatch, arguments, said):
    monkeypatch.chdir(tmp_path)
    Path("empty").mkdir()
    Path("dry.toml").write_text('record.weather = "dry"')
    Path("bsm2.toml").write_text('benchmark = "bsm2"')
    packed(Path("kelvin.gz"), TABLE.assign(T=288))
    Path("cut.gz").write_bytes(packed(Path("bare.gz"), TABLE.drop(columns="T")).read_bytes()[:-99])
    code, _, errors = command(*arguments.split(), "--out", "out")
    assert code == 2 and said in errors


def test_work_on_bsm1_never_imports_bsm2():
    check = (
        "import sys, ident, ident.cli, ident.jobs.results, ident.jobs.missed_weather;"
        "ident.simulate('constant'); ident.generate(ident.Recipe(record={'days': 1}));"
        "sys.exit(any('bsm2' in name for name in sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", check], cwd=Path(__file__).parents[2]).returncode == 0
    )
