"""`wwtp-ident export`, and the folders it leaves."""

import sys
import time
from dataclasses import replace

import pandas as pd
import pytest

from ident.export.formats import FORMATS, export_model, files_without_extras
from ident.folders.record import RECORD
from tests.export.cases import CASES, FIXTURES, describe
from tests.export.consumers import about, example_output

BSM1 = FIXTURES / "bsm1-parameters.json"
AWKWARD = 'Süd\'s "works" */ %} {{ 7 * 7 }}\n\'\'\'""" \\'


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != RECORD}


def test_model_json_names_the_benchmarks_vectors(command, tmp_path):
    code, output, errors = command("export", BSM1, "--format", "c", "--out", tmp_path)
    model = about(tmp_path)
    assert (code, errors) == (0, "") and model == describe(CASES["bsm1"]())
    assert sorted(output.splitlines()) == sorted(
        str(tmp_path / name) for name in contents(tmp_path)
    )
    assert model["inputs"] == ["KLa_3", "KLa_4", "KLa_5", "Q_a"]
    assert model["disturbances"] == ["Q_in", "S_NH_in"] and model["d0"] == [18446, 31.56]
    assert len(model["states"]) == 35 and model["states"][12] == "S_NO_2"
    assert model["sample_time"] == 1 / 96 and model["constants"] == {"Q_r": 18446, "Q_w": 385}
    assert model["limits"]["KLa_5"] == [0, 360] and model["limits"]["Q_a"] == [0, 92230]
    assert model["units"]["KLa_5"] == "1/d" and model["units"]["K_S"] == "g COD/m³"


def test_an_own_plant_is_told_that_its_limits_are_assumed(command, tmp_path):
    arguments = ("export", FIXTURES / "plant-parameters.json", "--format", "c", "--out", tmp_path)
    assert "Q_air_2, S_O_3, Q_a" in command(*arguments)[2]
    assert command(*arguments, "--quiet", "--at", "T=11", "--sample-minutes", 5)[2] == ""
    model = about(tmp_path)
    assert "S_O_3" not in model["states"] and model["states"][-1] == "S_NH_in"
    assert model["d0"][1] == 11 and model["sample_time"] == 5 / 1440


def test_a_point_that_washes_out_the_nitrifiers_gets_a_note(command, tmp_path):
    arguments = ("export", BSM1, "--format", "linear", "--out", tmp_path, "--at")
    assert "wash out" in command(*arguments, "Q_in=90000")[2]
    assert command(*arguments, "Q_in=19000")[2] == ""


def test_a_measured_influent_that_the_operating_point_omits_is_at_its_mean():
    calibration = CASES["bsm1"]()
    model = describe(replace(calibration, signals=(*calibration.signals, "X_S_in")))
    assert model["d0"] == [18446, 202.32, 31.56]
    assert model["x0"] == pytest.approx(describe(calibration)["x0"])


@pytest.mark.parametrize(
    "format", [pytest.param(f, marks=[pytest.mark.long] * (f == "do-mpc")) for f in FORMATS]
)
def test_the_example_runs_without_the_product(command, tmp_path, format):
    parameters, folder = tmp_path / "it's 100% {a} run.json", tmp_path / "my model's"
    CASES["works_extended"]().save(parameters)
    assert command("export", parameters, "--format", format, "--out", folder)[0] == 0
    output = example_output(folder, format)
    assert "S_NH_3" in output and "nan" not in output.lower() and len(output.splitlines()) > 4


@pytest.mark.parametrize("format", FORMATS)
def test_files_depend_on_neither_users_names_nor_the_time(tmp_path, monkeypatch, format):
    plain = CASES["works"]()
    tanks = tuple(replace(tank, name=AWKWARD) for tank in plain.plant.tanks)
    named = replace(plain, plant=replace(plain.plant, name=AWKWARD, tanks=tanks))
    export_model(plain, format, tmp_path / "plain")
    monkeypatch.setattr(time, "asctime", lambda: "another day")
    monkeypatch.setattr(time, "time", lambda: 1e9)
    export_model(named, format, tmp_path / "named")
    first, second = contents(tmp_path / "plain"), contents(tmp_path / "named")
    assert [name for name in first if first[name] != second[name]] == ["model.json"]
    assert about(tmp_path / "named") == about(tmp_path / "plain") | {"plant": AWKWARD}


def test_an_edited_unit_stays_text(tmp_path):
    calibration = CASES["bsm1"]()
    edited = replace(calibration.parameters["mu_H"], unit="=SUM(A1) */")
    files = files_without_extras(
        replace(calibration, parameters=calibration.parameters | {"mu_H": edited})
    )
    holders = {name.split("/")[1] for name, content in files.items() if b"SUM(A1)" in content}
    assert holders == {"model.json", "model.mat", "augmented.mat", "parameters.csv"}
    (tmp_path / "table.csv").write_bytes(files["table/parameters.csv"])
    assert pd.read_csv(tmp_path / "table.csv")["unit"][0] == "'=SUM(A1) */"


@pytest.mark.parametrize("extra", ["casadi", "do-mpc"])
def test_a_missing_extra_gets_its_install_command(command, tmp_path, monkeypatch, extra):
    monkeypatch.setitem(sys.modules, "casadi", None)
    monkeypatch.setitem(sys.modules, "do_mpc", None)
    code, _, errors = command("export", BSM1, "--format", extra, "--out", tmp_path / "out")
    assert code == 2 and f"-m pip install {extra}" in errors and not (tmp_path / "out").exists()
    folders = {name.split("/")[0] for name in files_without_extras(CASES["bsm1"]())}
    assert folders == {"c", "matlab", "linear", "table"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--format", "mathlab"), 'Did you mean "matlab"?'),
        (("--at", "kla_5=120"), 'Did you mean "KLa_5"?'),
        (("--at", "KLa_5"), "KEY=VALUE"),
        (("--at", "KLa_5=high"), "Give a number"),
        (("--at", "KLa_5=-1"), "from 0 to"),
        (("--at", "Q_in=0"), "from 1 to"),
        (("--at", "KLa_5=nan"), "Give a number"),
        (("--sample-minutes", "0"), "sample time"),
    ],
)
def test_bad_options_get_one_message_and_leave_no_files(command, tmp_path, options, message):
    code, _, errors = command("export", BSM1, "--format", "linear", *options, "--out", tmp_path)
    assert code == 2 and message in errors and len(errors.splitlines()) == 1
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sensor_means": {"S_NH_5; exit": 1.0}}, "sensor_means"),
        ({"sensor_means": {}}, "sensor_means"),
        ({"signals": ("Q_in", "S_NH_in", "KLa_3")}, "signals: KLa_4"),
        ({"operating_point": {"Q_in": 18446.0}}, "operating_point: KLa_3"),
    ],
)
def test_a_damaged_parameter_file_is_refused(command, tmp_path, change, message):
    replace(CASES["bsm1"](), **change).save(tmp_path / "parameters.json")
    code, _, errors = command("export", tmp_path, "--format", "c", "--out", tmp_path / "out")
    assert code == 2 and message in errors
