import json
import sys
from dataclasses import replace

import pandas as pd
import pytest

import ident
import plant
from ident.jobs.control import close_loop, uncalibrated
from ident.support.files import csv_bytes


@pytest.fixture
def parameters(calibration, tmp_path):
    calibration.save(tmp_path / "parameters.json")
    return tmp_path / "parameters.json"


def test_a_short_run_writes_the_controller_beside_pi_and_the_uncalibrated_model(
    command, calibration, parameters, tmp_path
):
    out, influent = tmp_path / "out", tmp_path / "<i>rain.csv"
    influent.write_bytes(csv_bytes(plant.synthetic_influent("rain").to_frame()))
    code, printed, notes = command(
        *("control", parameters, "--controller", "ec-nmpc", "--days", 0.125),
        *("--influent", influent, "--out", out, "--quiet"),
    )
    assert (code, notes) == (0, "")
    found = json.loads((out / "benchmark.json").read_text())
    scored = pd.read_csv(out / "trajectory.csv").iloc[6:12]
    assert found["AE_5"] == pytest.approx(8 * 1333 / 1800 * scored["KLa_5"].mean())
    assert found["CI"] == pytest.approx(found["AE_5"] + 0.004 * scored["Q_a"].mean())
    assert (found["control"], found["weather"], found["solves"]) == ("ec-nmpc", "rain", 24)
    assert 0 < found["solve_ms_median"] <= found["solve_ms_95"] <= found["solve_ms_max"]

    alone = close_loop(uncalibrated(calibration), influent=influent, days=0.125, nominal=False)
    assert alone.nominal is None
    assert found["CI"] != found["nominal"]["CI"] == alone.results["CI"]
    page = (out / "report.html").read_text()
    for results in (found, found["pi"], found["nominal"]):
        assert f">{results['EQI']:,.0f}<" in page and f"{results['EQI']:,.0f}" in printed
    assert page.count("data:image/png") == 3 and "<i>rain" not in page


def test_pi_needs_no_casadi_and_the_others_name_the_install_command(
    command, parameters, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "casadi", None)
    monkeypatch.delitem(sys.modules, "ident.papers.protoulis.thesis_mpc.law", raising=False)
    options = ("control", parameters.parent, "--days", 0.25, "--out", tmp_path / "out")
    code, _, message = command(*options, "--controller", "nmpc")
    assert code == 2 and "pip install casadi" in message and not (tmp_path / "out").exists()
    assert command(*options, "--controller", "pi")[0] == 0
    assert json.loads((tmp_path / "out" / "benchmark.json").read_text())["solves"] == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--controller", "ecnmpc"), 'Did you mean "ec-nmpc"?'),
        (("--weather", "constant"), "Use one of: dry, rain, storm"),
        (("--days", "0"), "Give 0.125 to 365"),
        (("--days", "nan"), "Give 0.125 to 365"),
        (("--influent", "nowhere"), "nowhere"),
    ],
)
def test_bad_input_is_refused_before_any_work(command, parameters, tmp_path, options, words):
    code, _, message = command("control", parameters, *options, "--out", tmp_path / "out")
    assert code == 2 and message.startswith("Error") and words in message
    assert not (tmp_path / "out").exists()


def test_a_model_of_another_plant_is_refused_whatever_its_name(calibration):
    tanks = (plant.Tank(1500.0), *plant.BSM1.tanks[1:])
    other = replace(calibration, plant=replace(plant.BSM1, tanks=tanks))
    with pytest.raises(ident.InputError, match="tanks are not those of BSM1"):
        close_loop(other, "pi")
    renamed = replace(calibration, plant=replace(plant.BSM1, name="our copy"))
    assert close_loop(renamed, "pi", days=0.125).results["CI"] > 0
