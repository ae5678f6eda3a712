"""A wrong description is never called a good fit, and a right one raises no alarm."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ident
from ident.assess import operation
from ident.assess.responses import step_responses
from ident.assess.verdict import verdict
from plant import BSM1

pytestmark = pytest.mark.long

EXAMPLE = Path(__file__).parents[2] / "datasets" / "example"
SWAP = (("S_O_2 =", "S_O_x ="), ("S_O_3 =", "S_O_2 ="), ("S_O_x =", "S_O_3 ="))
RECYCLE = (('recycle", unit = "m3/h"', 'recycle", unit = "m3/d"'),)
INFLOW = (('"L/s"', '"m3/h"'),)


def fitted(tmp_path, edits=(), header=True, **settings):
    text = (EXAMPLE / "plant.toml").read_text("utf-8")
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "plant.toml").write_text(text, "utf-8")
    lines = (EXAMPLE / "export.csv").read_text("utf-8").splitlines()
    (tmp_path / "export.csv").write_text(
        "\n".join(lines if header else lines[:2] + lines[3:]), "utf-8"
    )
    description = ident.Description.load(tmp_path / "plant.toml")
    data = ident.read(tmp_path / "export.csv", description, holdout=0.3)
    chosen = description.fit.model_copy(
        update={"optimizer": "lsq", "objective": "free-run"} | settings
    )
    return ident.fit(data, description, settings=chosen, holdout=0.3)


@pytest.mark.parametrize(
    ("edits", "header", "cause"),
    [
        (RECYCLE, True, "Q_a: export.csv says m³/h, but m3/d is used"),
        (RECYCLE, False, "Check the unit of Q_a"),
        (INFLOW, True, "Q_in: export.csv says l/s, but m3/h is used"),
        (INFLOW, False, "or of Q_in"),
        ((("1800 m3", "180 m3"),), True, "Check the volume of tank 2"),
        ((('1500 m3"', '1500 m3"  # GUESS'),), True, "1 unchecked guesses"),
        (SWAP, True, "S_O_2 follows Q_air_3, and S_O_3 follows Q_air_2"),
    ],
)
def test_a_wrong_plant_is_doubted_with_its_cause(tmp_path, edits, header, cause):
    found = fitted(tmp_path, edits, header, iterations=6).verdict
    assert (found.grade, found.forecast_grade) == ("Doubtful fit", "Doubtful forecast")
    assert cause in found.cautions[0]


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("right"))


def test_the_right_plant_is_a_good_fit(right):
    assert (right.verdict.grade, right.verdict.forecast_grade) == ("Good fit", "Good forecast")
    assert not any("moved with the load" in line for line in right.verdict.cautions)


def test_a_prior_does_not_widen_the_intervals_and_verdicts_follow_them(right, tmp_path):
    assert right.settings.prior == 0.01
    without = fitted(tmp_path, prior=0.0).uncertainty.intervals
    ratios = []
    for name, word in right.uncertainty.identifiability.verdicts.items():
        row, (low, high) = right.parameters[name], right.uncertainty.intervals[name]
        share = np.log(high / low) / np.log(row.upper / row.lower)
        assert (word == "determined") == (share <= 0.4 and high / low <= 1.5**2)
        if word == "determined":
            ratios.append(np.log(high / low) / np.log(without[name][1] / without[name][0]))
    assert len(ratios) > 8 and np.median(ratios) < 1.3


def test_a_subset_keeps_the_fit_and_what_the_data_determine(right, tmp_path):
    narrowed = fitted(tmp_path, subset="auto")
    assert sum(row.fitted for row in narrowed.parameters.values()) < 15
    assert narrowed.verdict.r2 > right.verdict.r2 - 0.02
    assert narrowed.values["air_gain_2"] == pytest.approx(7, rel=0.05)  # the truth


def test_the_terminal_always_shows_the_plants_figures(command, calibration, storm, tmp_path):
    calibration.save(tmp_path / "parameters.json")
    storm.save(tmp_path / "storm.csv")
    _, printed, _ = command("validate", tmp_path, tmp_path / "storm.csv", "--out", tmp_path / "v")
    hours = 24 * 5999 / storm.frame["Q_in"].mean()
    assert f"Plant: retention time {hours:.3g} h, return ratio" in printed


def test_inspect_names_a_wrong_volume_before_any_fit(command, tmp_path):
    text = (EXAMPLE / "plant.toml").read_text("utf-8")
    (tmp_path / "p.toml").write_text(text.replace("1800 m3", "1800 ft3"), "utf-8")
    arguments = (EXAMPLE / "export.csv", "--plant", tmp_path / "p.toml", "--out", tmp_path / "i")
    printed = " ".join(command("inspect", *arguments)[1].split())
    assert "Check the volume of tank 2" in printed and "Plant: retention time" in printed


def test_the_step_responses_are_the_change_in_steady_state_under_way(calibration):
    changes = step_responses(calibration).changes["KLa_5"]
    model, point = calibration.reduced_model(), calibration.operating_point
    slopes = model.derivatives(model.steady_state(point), point | {"KLa_5": 1.1 * point["KLa_5"]})
    first = changes["S_O_5"].iloc[1] / (changes.index[1] / 24)
    assert 0 < first < slopes[model.states.index("S_O_5")]
    assert changes["S_NH_5"].iloc[-1] < 0 and not step_responses(calibration).cautions


def test_a_model_whose_ammonium_rises_with_the_air_is_called_unphysical(calibration):
    # Without nitrifiers, more oxygen only breeds heterotrophs, which free ammonium.
    rows = calibration.parameters
    odd = {"mu_A": 0.01, "alpha_3": 0.5, "K_OH": 20.0, "eta_g": 0.01}
    broken = rows | {name: replace(rows[name], value=value) for name, value in odd.items()}
    cautions = step_responses(replace(calibration, parameters=broken, uncertainty=None)).cautions
    assert any("raises S_NH_5, which is unphysical" in line for line in cautions)


def test_oxygen_held_at_a_set_point_is_told_from_oxygen_that_floats():
    frames = {}
    for control in ("pi", "open"):
        trajectory = ident.simulate("dry", control).trajectory
        frames[control] = [
            trajectory[["time", "Q_in", "KLa_5", "Q_a", "S_O_5", "S_NO_2", "S_NH_5"]]
        ]
    assert operation.controlled_oxygen(BSM1, frames["pi"]) == {"S_O_5": "KLa_5"}
    assert operation.following_inputs(BSM1, frames["pi"]) == ["KLa_5", "Q_a"]
    stepped = [ident.generate(ident.Recipe(record={"days": 14})).frame]
    for rows in (frames["open"], stepped):
        assert not operation.controlled_oxygen(BSM1, rows) and not operation.following_inputs(
            BSM1, rows
        )


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_run_raises_no_false_alarm(seed):
    experiment = ident.run(seed=seed)
    found = verdict(experiment.calibration, experiment.validation)
    assert not found.mistakes and not found.responses.cautions
    assert not [c for c in found.cautions if "clipped" in c or "wrong" in c or "feedback" in c]
    assert pd.notna(experiment.validation.metrics["r2_forecast"]).all()
