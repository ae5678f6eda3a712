import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ident
from ident.data.site.reading import Reading
from ident.report import page, residuals, series, style
from ident.report.chart import Chart, Panel, Trace
from ident.report.labels import label_of
from ident.report.thinning import peak_rows


@given(st.integers(1, 3000), st.integers(20, 400), st.integers(0, 99))
def test_thinning_keeps_the_ends_the_extremes_and_a_gap(count, most, seed):
    random = np.random.default_rng(seed)
    dots, line = random.normal(size=(2, count))
    dots[1:][random.random(count - 1) < 0.5] = np.nan
    line[count // 2] = np.nan
    rows = peak_rows(count, most, [dots, line], [line])
    assert len(rows) <= most and (np.diff(rows) > 0).all()
    assert {0, count // 2, count - 1, np.nanargmin(dots), np.nanargmax(dots)} <= set(rows)


def test_a_figure_of_a_long_record_shows_every_one_row_peak(monkeypatch):
    values = np.zeros(100_000)
    values[7::1001] = np.arange(1, 101)
    monkeypatch.setattr(style, "png", lambda figure: figure)
    panel = Panel(
        label_of("S_O_5", Reading()), pd.RangeIndex(len(values)), [Trace("", values, "k")]
    )
    y = series.over_time(Chart("", "", [panel])).axes[0].lines[0].get_ydata()
    assert len(y) < 10_000
    assert 100 * (np.unique(y) - y.min()) / np.ptp(y) == pytest.approx(np.arange(101))


@pytest.mark.parametrize(
    ("name", "signal", "header", "value", "heading", "unit", "shown"),
    [
        ("Q_in", {"unit": "L/s"}, "m3/h", 86.4, "X1 (Q_in)", "L/s", 1),
        ("Q_in", {}, "m3/h", 48, "X1 (Q_in)", "m3/h", 2),
        ("Q_in", {}, None, 48, "X1 (Q_in)", "m³/d", 48),
        ("Q_in", {"unit": "m3/h", "factor": 2}, None, 48, "X1 × 2 (Q_in)", "m3/h", 2),
        ("T", {"unit": "degF"}, None, 20, "X1 (T)", "degF", 68),
        ("T", {"column": "T"}, "furlong", 20, "T", "°C", 20),
    ],
)
def test_a_signal_has_its_users_tag_and_unit(name, signal, header, value, heading, unit, shown):
    label = label_of(name, Reading(signals={name: {"column": "X1"} | signal}), header)
    assert (label.heading, label.unit) == (heading, unit)
    assert label.shown(value) == pytest.approx(shown)


def test_the_scatter_has_the_scored_pairs_in_the_users_unit(tagged, storm, monkeypatch):
    calibration = tagged(S_NH_5={"column": "AT5", "unit": "kg/m3"})
    validation = ident.validate(calibration, storm, skip_days=1)
    labels = {name: label_of(name, calibration.reading) for name in storm.frame}
    monkeypatch.setattr(style, "png", lambda figure: figure)
    figure = residuals.scatter(validation.comparisons, labels)
    (axes,) = (axes for axes in figure.axes if "AT5" in axes.get_title())
    expected = validation.predictions.query("time > 0.999")[["S_NH_5_model", "S_NH_5"]] / 1000
    assert axes.lines[0].get_xydata() == pytest.approx(expected.to_numpy())
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("modelled, kg/m3", "measured, kg/m3")


def test_a_year_of_quarter_hours_is_under_10_mb_and_still_dense(calibration, year):
    html = page.model_report(calibration, year(minutes=15))["report.html"]
    assert len(html) < 10_000_000
    rows = list(map(int, re.findall(rb'"rows": (\d+)', html)))
    assert len(rows) == html.count(b'class="panel"') > 25 and min(rows) > 15_000


def test_pictures_of_very_many_charts_stay_out_of_the_page():
    figures = {f"model-{k}": bytes(150_000) for k in range(100)} | {"scatter": b"png"}
    images = page._images(figures, dict.fromkeys(list(figures)[:100]))
    assert sum(map(len, images.values())) < 3_000_000 and {"model-0", "scatter"} <= set(images)
