"""What if, and what control would save, on a plant known only by its record."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
import plant
from ident.advise.members import followers
from ident.control.plants.replay import Replay
from ident.data.faults import sensor_noise
from ident.papers.library import LIBRARY
from ident.report.savings import findings, savings_files
from tests.models import linear

pytestmark = pytest.mark.long


def test_a_scenario_that_changes_nothing_repeats_the_record(field):
    table = ident.predict(field.calibration, field.dataset, scale={"air": 1}, members=0).predictions
    for name in field.calibration.sensor_means:
        assert table[f"{name}_scenario"].tolist() == table[f"{name}_model"].tolist()
        error = table[f"{name}_model"].clip(upper=table[name].max()) - table[name]
        assert error.std() < 0.25 * table[name].std(), name


def test_on_a_linear_plant_a_change_has_its_known_gain():
    data = linear.record("real", 1, days=10)
    model = ident.fit(data, settings=ident.FitSettings(model="state-space", order=2))
    found = ident.predict(model, data, shift={"KLa_5": 5})
    change = (found.predictions["S_NH_5_scenario"] - found.predictions["S_NH_5_model"]).iloc[-1]
    assert change == pytest.approx(5 * linear.gains("real")[1, 0], rel=0.02)
    assert (
        found.predictions["S_NH_5_scenario_low"].isna().all() and "no bands" in found.cautions[-1]
    )


@pytest.mark.parametrize("name", ["KLa_5", "Q_a"])
def test_on_bsm1_a_change_does_what_it_does_to_the_full_plant(calibration, name):
    recipe = ident.Recipe(record={"weather": "dry", "days": 3}, excitation={"period_days": 0.25})
    data, influent = ident.generate(recipe, seed=3), plant.synthetic_influent("dry")
    logged = {n: data.frame[n].to_numpy()[:-1] for n in recipe.excitation.ranges}
    before, after = (
        plant.Simulator(influent).run(3, **logged | {name: factor * logged[name]})
        for factor in (1, 0.7)
    )
    found = ident.predict(calibration, data, scale={name: 0.7}, members=0).summary["change"]
    for sensor in ("S_O_5", "S_NH_5") if name == "KLa_5" else ("S_NO_2",):
        assert found[sensor] == pytest.approx((after - before)[sensor].mean(), rel=0.3)


def test_set_points_loads_and_cold_act_as_they_must(field):
    def means(**changes):
        found = ident.predict(field.calibration, field.dataset.head(0.4), members=0, **changes)
        return found.summary, " ".join(found.cautions), found.predictions

    held, _, table = means(set={"S_O_4": "2.5 mg/L"})
    assert table["S_O_4_scenario"][8:].sub(2.5).abs().mean() < 0.1 and "Q_air_4" in held.index
    more, cautions, _ = means(scale={"load": 1.2})
    assert (
        more["change"]["S_NH_5"] > 0.5
        and more["change"]["S_O_4"] < 0
        and "extrapolation" in cautions
    )
    cold, cautions, _ = means(shift={"T": "-5.4 degF"})
    assert cold["change"]["T"] == pytest.approx(-3) and cold["change"]["S_NH_5"] > 0.5
    assert "T did not move in the fit" in cautions
    assert "Q_a is outside the fitted range" in means(set={"Q_a": 5000})[1]


@pytest.fixture
def files(field, tmp_path):
    field.calibration.save(tmp_path / "parameters.json")
    field.dataset.head(0.35).save(tmp_path / "data.csv")
    return tmp_path / "parameters.json", tmp_path / "data.csv"


def test_the_command_writes_the_scenario_beside_the_log_with_bands(command, files, tmp_path):
    code, printed, errors = command(
        "predict", *files, "--scale", "Q_air_4=0.8", "--members", 2, "--out", tmp_path / "out"
    )
    assert code == 0, errors
    table = pd.read_csv(tmp_path / "out" / "predictions.csv")
    assert (table["Q_air_4_scenario"] / table["Q_air_4"])[:-1].tolist() == pytest.approx(
        [0.8] * (len(table) - 1)
    )
    low, middle, high = (table[f"S_O_4_scenario{end}"][10:] for end in ("_low", "", "_high"))
    assert ((low < middle) & (middle < high)).all() and "model's estimate" in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "nothing is changed"),
        (("--scale", "Q_air_9=1"), 'Did you mean "Q_air_'),
        (("--scale", "air=less"), "Give a factor"),
        (("--set", "load=2"), "can only be scaled"),
        (("--set", "Q_a=-5"), "cannot be -5"),
        (("--set", "Q_a=5 kg"), "not a unit that converts"),
        (("--set", "S_NH_5=2"), "cannot be changed"),
        (("--set", "Q_a=5", "--scale", "Q_a=2"), "changed twice"),
    ],
)
def test_a_faulty_scenario_is_refused(command, files, tmp_path, words, message):
    code, _, errors = command("predict", *files, *words, "--members", 0, "--out", tmp_path / "out")
    assert code == 2 and message in errors


def test_the_noise_of_a_smooth_signal_is_found_despite_gaps():
    values = np.sin(np.arange(3000) / 50) + np.random.default_rng(0).normal(0, 0.1, 3000)
    assert sensor_noise(np.where(np.arange(3000) % 9, values, np.nan)) == pytest.approx(
        0.1, rel=0.07
    )


def test_a_study_sets_four_ways_side_by_side_under_the_users_file(command, field, files, tmp_path):
    (tmp_path / "ours.toml").write_text("""
        [handles]
        Q_air_3 = ["500 m3/h", "2500 m3/h"]
        Q_air_4 = [10000, 90000]
        [prices]
        electricity = 0.2
        air = 0.03
    """)
    out = tmp_path / "out"
    code, printed, errors = command(
        "control", *files, "--controller", tmp_path / "ours.toml", "--members", 2, "--out", out
    )
    assert code == 0, errors
    results = pd.read_csv(out / "savings.csv", index_col=[0, 1])
    assert results.index.unique(0).tolist() == ["logged", "oxygen PI", "ammonium PI", "ours"]
    scored = field.dataset.head(0.35).frame[192:-1]
    energy = 0.03 * scored.filter(like="Q_air").sum(axis=1).mean() + 0.004 * scored["Q_a"].mean()
    assert results["value"]["logged", "cost"] == pytest.approx(0.2 * energy)
    own = results.loc["ours", "aeration"]
    assert own["saving_low"] < own["saving"] < own["saving_high"]
    runs = pd.read_csv(out / "trajectory.csv").groupby("controller")
    logged, ours, pi = map(runs.get_group, ("logged", "ours", "oxygen PI"))
    assert ours["Q_air_3"].between(12000, 60000).all()
    assert ours["Q_air_5"].tolist() == pytest.approx(logged["Q_air_5"].tolist())
    assert pi["S_O_3"][20:].std() < 0.3 * logged["S_O_3"].std()
    written = tomllib.loads((out / "controller.toml").read_text())
    assert float(written["means"]["ammonium"].removesuffix(" g/m³")) == pytest.approx(
        results["value"]["logged", "ammonium"], rel=0.1
    )
    assert LIBRARY.load(out / "controller.toml").handles["Q_air_3"] == (12000, 60000)
    for text in (printed, (out / "report.html").read_text("utf-8")):
        assert "no measurement" in text and "under feedback" in text


@pytest.mark.parametrize("flaw", ["verdict", "members"])
def test_no_saving_is_given_where_the_fit_cannot_support_one(field, flaw):
    calibration, members = field.calibration, int(flaw != "members")
    if flaw == "verdict":
        calibration = replace(
            calibration, verdict=replace(calibration.verdict, forecast_grade="Poor forecast")
        )
    found = ident.estimate_savings(
        calibration, field.dataset, "ammonium-pi", days=3, members=members
    )
    assert len(found.objections) == 1 and found.results["saving"].isna().all()
    energy = found.results["value"].xs("aeration", level="figure")
    assert energy.notna().tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--days", 2), "needs 3 or more"),
        (("--weather", "rain"), "for a benchmark plant"),
        (("--controller", "open-loop"), "for the benchmark plant"),
        (("--controller", "nmpc"), "for the benchmark plant"),
        (("--set", "handles.Q_air_1=[0,5]"), "no input of this model"),
    ],
)
def test_a_study_that_cannot_be_made_is_refused(command, files, tmp_path, words, message):
    code, _, errors = command("control", *files, *words, "--members", 1, "--out", tmp_path / "out")
    assert code == 2 and message in errors


@pytest.mark.long
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"handles": {"Q_air_3": [1000, 3000], "Q_air_4": [1400, 3900]}}, "A bare number is in"),
        ({"handles": {"Q_air_3": [1e4, 2e4], "Q_air_4": [1e4, 2e4]}}, "cannot be met|is lost"),
        (
            {"limits": {"ammonium": 1, "total": 3}},
            "The limit of . g/m³ on ammonium.* cannot be met",
        ),
    ],
)
def test_terms_that_cannot_be_meant_or_met_give_no_saving(field, changes, words):
    found = ident.estimate_savings(
        field.calibration, field.dataset, days=3, members=1, changes=changes
    )
    assert re.search(f"No saving is given. .*({words})", findings(found)[0])
    assert found.results["saving"].isna().all()


@pytest.mark.long
def test_the_floor_keeps_the_oxygen_up_and_the_terms_come_back_with_units(field, tmp_path):
    studies = [
        ident.estimate_savings(field.calibration, field.dataset, days=3, members=1, changes=changes)
        for changes in ({"oxygen_floor": 0}, {"oxygen_floor": 1.0})
    ]
    lowest = [
        s.trajectories["empc"].filter(regex="S_O_").min(axis=1).quantile(0.1) for s in studies
    ]
    assert lowest[0] < 0.5 and lowest[1] > lowest[0] + 0.3
    (path := tmp_path / "terms.toml").write_bytes(savings_files(studies[1])["controller.toml"])
    assert 'm³/d"' in path.read_text("utf-8")
    again = LIBRARY.load(path)
    assert again.oxygen_floor == 1 and again.limits == studies[1].file.limits
    assert again.handles["Q_a"] == pytest.approx(field.calibration.ranges["Q_a"])
    assert ident.optimum(field.calibration, path).handles.keys() == again.handles.keys()


def test_a_member_that_loses_its_nitrifiers_is_moved_towards_the_fit(field):
    fit = field.calibration
    rows = fit.parameters | {"mu_A": replace(fit.parameters["mu_A"], value=0.2)}
    lost = replace(fit, parameters=rows)
    found = followers([fit, lost], lambda model: Replay(model, field.dataset))
    assert Replay(lost, field.dataset).misfit > 2 * found[1].misfit
    assert 0.2 < found[1].system.calibration.values["mu_A"] < fit.values["mu_A"]
