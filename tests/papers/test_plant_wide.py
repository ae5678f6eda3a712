import daqp
import numpy as np
import plant_wide
import pytest

import ident
from ident.support.files import csv_bytes
from plant.bsm1.indexing import HANDLES
from plant.influent.record import constant_influent

pytestmark = pytest.mark.long


@pytest.fixture
def steady(tmp_path):
    (path := tmp_path / "steady.csv").write_bytes(csv_bytes(constant_influent().to_frame()))
    return path


def output_mpc(influent, days, **keys):
    changes = {"laws": {"output-mpc": keys}}
    return ident.close_loop(None, "output-mpc", influent=influent, days=days, changes=changes)


def test_the_output_mpc_moves_the_effluent_to_a_demanded_nitrogen(steady):
    loop = output_mpc(steady, 0.75, demands=[{"days": [0, 9], "targets": {"N_tot_e": 11}}])
    assert (loop.results["solves"], loop.results["failed_solves"]) == (18, 0)
    assert loop.trajectory["N_tot_e"].iloc[[0, -1]].tolist() == pytest.approx([14.0, 11], abs=0.7)


def test_the_demanded_share_of_the_energy_is_recovered(steady):
    assert plant_wide.recovered(output_mpc(steady, 0.25, recovery=0.6)) == pytest.approx(
        0.6, abs=0.02
    )


def test_a_failed_solve_holds_the_handles_and_is_counted(steady, monkeypatch):
    monkeypatch.setattr(daqp, "solve", lambda H, *_, **__: (np.zeros(len(H)), 0.0, -1, {}))
    loop = output_mpc(steady, 0.125)
    assert (loop.results["solves"], loop.results["failed_solves"]) == (3, 3)
    assert (loop.trajectory[list(HANDLES)] == list(HANDLES.values())).all(axis=None)


@pytest.mark.parametrize(
    ("controller", "changes", "message"),
    [
        ("output-mpc", {"default_loops": True}, "needs all 13 handles"),
        ("output-mpc", {"laws": {"output-mpc": {"weights": {"NH4": 1}}}}, 'there is no "NH4"'),
        ("output-mpc", {"laws": {"output-mpc": {"targets": {"COD_e": 1}}}}, "target_weights too"),
        ("soc-nmpc-pi", {"laws": {"soc-nmpc": {"offset_free": True}}}, "for the central form"),
    ],
)
def test_settings_that_cannot_work_are_refused(controller, changes, message):
    with pytest.raises(ident.InputError, match=message):
        ident.close_loop(None, controller, days=0.125, changes=changes)


@pytest.mark.parametrize("controller", ["soc-nmpc", "soc-nmpc-pi", "soc-nmpc-offset-free"])
def test_ammonium_is_held_at_its_limit_after_a_step_in_the_load(controller):
    loop = plant_wide.after_a_step(controller, plant_wide.STORM, 0.75)
    assert loop.results["solves"] == 15 and not loop.results["failed_solves"]
    assert loop.trajectory["S_NH_e"].iloc[-1] == pytest.approx(4, abs=0.3)
    assert np.ptp(loop.trajectory["KLa_1"]) > 1


def test_the_costs_after_a_step_differ_as_in_table_11():
    names, published = ("soc-nmpc", "soc-nmpc-pi", "open-loop"), np.array([417.49, 419.21, 419.27])
    costs = np.array([plant_wide.step_cost(name, plant_wide.STORM) for name in names])
    assert costs == pytest.approx(published, rel=0.02) and (np.diff(costs) > 0).all()
    assert costs[1:] - costs[0] == pytest.approx(published[1:] - published[0], rel=0.25)


def test_the_offset_free_form_removes_nine_tenths_of_a_warm_plants_offset():
    names = ("soc-nmpc", "soc-nmpc-offset-free")
    standard, free = (plant_wide.offset(name, plant_wide.STORM) for name in names)
    assert free < 0.1 * standard


def test_the_output_mpc_meets_table_v(reference_data):
    found = ident.close_loop(None, "output-mpc", "storm", influent=reference_data / "bsm1").results
    assert found["EQI"] <= 1.03 * 5915 and plant_wide.energy(found) <= 1.05 * 4558
    assert found["S_NH_violation_days"] <= 1.4 and found["N_tot_violation_days"] <= 0.14
