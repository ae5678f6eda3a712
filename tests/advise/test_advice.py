"""Advice is given, or withheld on the page, in the terminal and in advice.json alike."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
from ident.assess.fitness import graded
from ident.data.typical_day import repeated, typical_day

pytestmark = pytest.mark.long


@pytest.fixture
def advise(command, field, tmp_path):
    def run(name, *words, calibration=field.calibration, data=True):
        calibration.save(tmp_path / "parameters.json")
        field.dataset.head(0.35).save(tmp_path / "data.csv")
        files, out = [tmp_path / "parameters.json", *[tmp_path / "data.csv"] * data], tmp_path / "o"
        code, printed, errors = command(name, *files, *words, "--out", out, "--overwrite")
        assert code == 0, errors
        advice = json.loads((out / "advice.json").read_text("utf-8"))
        return advice, " ".join(printed.split()), (out / "report.html").read_text("utf-8")

    return run


@pytest.mark.parametrize(
    ("words", "entry"),
    [
        (("predict", "--scale", "air=0.9", "--members", 0), "changes"),
        (("control", "--controller", "pi", "--members", 1), "aeration_saved_percent"),
        (("optimum",), "hold"),
    ],
)
def test_each_command_advises_on_a_sound_model_alone(advise, field, words, entry):
    advice, printed, page = advise(*words)
    assert advice["given"] and not advice["reasons"] and advice[entry]
    verdict = replace(field.calibration.verdict, uses=graded({"loop_as_input"}))
    advice, printed, page = advise(*words, calibration=replace(field.calibration, verdict=verdict))
    assert not advice["given"] and advice[entry] is None
    assert advice["fitness"]["grade"] == "no" and "A loop holds" in advice["reasons"][0]
    for text in (printed, page):
        assert "A loop holds" in text
        assert not any(word in text for word in ("95 % range", "saved*", "Hold "))


def test_a_bare_flow_far_from_the_log_is_questioned_until_it_has_a_unit(advise):
    advice, *_ = advise("predict", "--set", "Q_a=1500", "--members", 0)
    assert (
        not advice["given"] and "A bare number is in m³/d".lower() in advice["reasons"][0].lower()
    )
    assert advise("predict", "--set", "Q_a=1500 m3/d", "--members", 0)[0]["given"]


def test_another_flow_is_said_to_be_rain_or_growth(field, calibration, storm):
    for model, data, word in (
        (field.calibration, field.dataset, "rain"),
        (calibration, storm, "growth"),
    ):
        found = ident.predict(model, data.head(0.4), scale={"Q_in": 1.2}, members=0)
        assert any(f"means {word} here" in line for line in found.cautions)


def test_a_set_point_that_the_air_cannot_reach_is_named(field):
    limited = replace(field.calibration, limits={"Q_air_5": (0.0, 30_000.0)})
    found = ident.predict(limited, field.dataset.head(0.3), set={"S_O_5": 4}, members=0)
    assert found.cautions[0].startswith("S_O_5 cannot reach its set-point of 4 g/m³")


def test_the_optimum_keeps_the_mean_ammonium_under_the_logged_loads(field):
    def ammonium(found):
        held = {n: v for n, v in (found.setpoints | found.handles).items() if n in names}
        summary = ident.predict(field.calibration, field.dataset, set=held, members=0).summary
        return summary["scenario"]["S_NH_5"]

    found = ident.optimum(field.calibration, {"means": {"ammonium": 3.0}})
    names = {"S_O_3", "S_O_4", "S_O_5", "Q_a"}
    assert set(found.hold) == names
    assert ammonium(found) < 1.1 * 3.0 < ammonium(found.steady)


def test_a_limit_that_no_constants_keep_at_the_peaks_gives_no_set_points(advise, tmp_path):
    (tmp_path / "ours.toml").write_text("[limits]\nammonium = 3.5")
    advice, *_ = advise("optimum", "--settings", tmp_path / "ours.toml", data=False)
    assert not advice["given"] and "keep the peak of S_NH_5 at 3.5" in advice["reasons"][0]


def test_a_clipped_probe_sets_no_limit(field):
    own = field.calibration.estimator
    top = field.dataset.frame["S_NH_5"][-288:].quantile(0.8)
    probes = own.probes | {"S_NH_5": replace(own.probes["S_NH_5"], high=top)}
    clipped = replace(field.calibration, estimator=replace(own, probes=probes))
    found = ident.estimate_savings(clipped, field.dataset, "pi", days=3, members=1)
    assert found.file.limits.ammonium is None and "clipped probe" in " ".join(found.caveats)


def test_a_handle_may_stay_where_the_log_has_it_outside_the_fitted_range(field):
    ranges = field.calibration.ranges | {"Q_a": (5_000.0, 10_000.0)}
    narrow = replace(field.calibration, ranges=ranges)
    found = ident.estimate_savings(narrow, field.dataset, "pi", days=3, members=1)
    assert found.handles[-1].upper > field.dataset.frame["Q_a"][-288:].median()


def test_the_typical_day_keeps_the_hour_of_a_peak():
    moments = pd.date_range("2024-03-05 07:00", periods=96 * 4, freq="15min")
    flow = 10 + np.cos(2 * np.pi * (moments.hour + moments.minute / 60 - 15) / 24)
    day = typical_day(
        [ident.Dataset(pd.DataFrame({"time": moments, "Q_in": flow}))], ["Q_in"], None
    )
    again = repeated(day, 1, first_clock=0.25).set_index("time")["Q_in"]
    assert 24 * again.idxmax() + 6 == pytest.approx(15, abs=0.6)
    assert again.mean() == pytest.approx(10, abs=0.02)
