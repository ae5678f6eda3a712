import json
from dataclasses import replace

import pytest

import ident
import plant
from ident.calibrate.calibration import Judgement

SETTINGS = """
base = "empc"
[handles]
KLa_5 = [20, 360]
KLa_4 = [20, 360]
[limits]
ammonium = "6 mg/L"
[prices]
electricity = 0.2
[cases."<b>wet</b>"]
Q_in = "800 m3/h"
"""


def test_a_calibrations_set_points_keep_the_limit_in_its_own_kernel(command, calibration, tmp_path):
    calibration.save(tmp_path / "parameters.json")
    (settings := tmp_path / "mine.toml").write_text(SETTINGS)
    out = tmp_path / "out"
    code, printed, _ = command("optimum", tmp_path, "--settings", settings, "--out", out, "--quiet")
    found, page = json.loads((out / "optimum.json").read_text()), (out / "report.html").read_bytes()
    assert code == 0 and "S_NH_5 is at its limit" in printed and "S_NH_5" in found["active"]
    assert b"&lt;b&gt;wet" in page and b"<b>wet" not in page
    model = calibration.reduced_model()
    state = model.steady_state(calibration.operating_point | found["handles"])
    assert state[list(model.states).index("S_NH_5")] == pytest.approx(6, rel=1e-3)
    kWh = 8 / 1800 * 1333 * sum(found["handles"].values())
    assert found["cost"] == pytest.approx(0.2 * kWh)


def test_a_poor_verdict_and_an_unseen_range_are_warned_of(calibration):
    poor = replace(calibration, verdict=Judgement("Poor fit", "Good forecast", 0, 1, True, ()))
    found = ident.optimum(poor, {"handles": {"KLa_5": [1, 2]}, "prices": {"ammonium": 0}})
    assert found.handles == {"KLa_5": 1} and found.pairing is None
    assert "poor fit" in found.warnings[0]
    assert any("KLa_5 would be 1 1/d, outside the fitted" in line for line in found.warnings)


def test_a_linear_model_is_optimal_at_a_corner_and_no_dearer_than_at_present(storm):
    found = ident.optimum(
        ident.fit(storm, plant.BSM1, settings=ident.FitSettings(model="state-space", order=4))
    )
    assert len(found.active) >= len(found.handles) and found.cost <= found.present_cost * 1.001


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"limits": {"ammonium": 0.01, "nitrate": 50}}, r"keeps S_NH_5 ≤ 0.01\. The nearest"),
        ({"limits": {"TSS": 30}}, "limits.TSS: this model does not predict"),
        ({"limits": {"amonium": 3}}, 'Did you mean "ammonium"'),
        ({"at": {"Q_inn": 3}}, 'at: there is no "Q_inn"'),
        ({"cases": {"x": {"Q_in": -1}}}, "cases.x: Q_in cannot be -1"),
        ({"measurements": {"S_O_9": 1}}, 'measurements: there is no "S_O_9"'),
    ],
)
def test_bad_settings_name_their_place(calibration, settings, message):
    with pytest.raises(ident.InputError, match=message):
        ident.optimum(calibration, settings)


def test_an_influent_whose_solids_hold_more_than_its_cod_is_refused():
    with pytest.raises(ident.InputError, match="at: solids of TSS_in 400 hold more COD"):
        ident.optimum(settings={"at": {"TSS_in": 400}})


@pytest.mark.long
def test_bsm1s_structure_is_the_papers():
    found = ident.optimum()
    losses, rga = found.structure.losses, found.pairing.steady
    assert found.cost <= 1.005 * 406.54 and set(found.active) == {"Q_a", "TSS_e", "S_NH_e"}
    assert len(losses) == 5 and (losses["nonlinear"] < 0.005 * losses["cost"]).all()
    assert rga.at["TSS_e", "Q_w"] == pytest.approx(1.0, abs=0.02)
    assert rga.at["S_NH_e", "KLa_5"] == pytest.approx(0.91, abs=0.15)
    assert (found.pairing.pairs["TSS_e"], found.pairing.pairs["S_NH_e"]) == ("Q_w", "KLa_5")
