"""The pages in a real browser. `visit` also fails a test on a script error or a request."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import ident
from ident.report.chart import Chart, Panel, Trace
from ident.report.labels import Label
from ident.report.page import model_report, render
from ident.support.files import write_files

pytestmark = pytest.mark.long

HOSTILE = '</script><script>alert(1)</script><img src="x" onerror="alert(2)"><!--'
WHOLE = "From 2025-03-01 00:00 to 2025-03-04 00:00."


@pytest.fixture(scope="module")
def folder(tagged, storm, tmp_path_factory):
    """Three days from 1 March, with known values at noon of the second."""
    calibration = tagged(
        Q_in={"column": "FT101", "unit": "L/s"}, S_NO_2={"column": HOSTILE, "unit": "ug/L"}
    )
    frame = storm.frame.copy()
    frame.loc[144, ["Q_in", "S_NO_2"]] = 21600.0, 7.654
    dataset = replace(storm, frame=frame, start=pd.Timestamp("2025-03-01"), name=HOSTILE)
    folder = tmp_path_factory.mktemp("report")
    ident.write_report(calibration, ident.validate(calibration, dataset), folder)
    return folder


def panel_of(page, kind, name=""):
    return page.locator(f"[id^=chart-{kind}] .panel").filter(has_text=name).first


def point(page, panel, share):
    """Put the pointer at a share of the panel's width."""
    panel.scroll_into_view_if_needed()
    box = panel.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=2)


def drag(page, panel, start, end):
    point(page, panel, start)
    page.mouse.down()
    point(page, panel, end)
    page.mouse.up()


def time_at(page, panel, share):
    point(page, panel, share)
    return pd.Timestamp(panel.locator(".when").inner_text())


def about(moment):
    return pytest.approx(pd.Timestamp(moment).timestamp(), abs=16 * 60)  # a row


def pixels(element, color):
    image = np.asarray(Image.open(io.BytesIO(element.screenshot())).convert("RGB"), dtype=int)
    return int((np.abs(image - color).max(axis=2) < 30).sum())


def test_the_verdict_and_a_drawn_plot_come_before_any_table(visit, folder):
    page = visit(folder)
    plot = page.locator("canvas").first
    verdict, first, table = (
        one.bounding_box()["y"]
        for one in (page.locator(".verdict"), plot, page.locator("table").first)
    )
    assert verdict < first < 768 < table
    assert pixels(plot, (11, 111, 194)) > 300  # the model's line
    expect(page.get_by_alt_text("measured values against the model's")).to_be_visible()


def test_a_drag_zooms_sensors_residuals_and_inputs_together(visit, folder):
    page = visit(folder)
    drag(page, panel_of(page, "model"), 1 / 3, 2 / 3)
    for kind, name in (("model", "S_NH_5"), ("residuals", "S_O_3"), ("inputs", "FT101")):
        panel = panel_of(page, kind, name)
        assert time_at(page, panel, 0.25).timestamp() == about("2025-03-02 06:00")
        assert time_at(page, panel, 0.75).timestamp() == about("2025-03-02 18:00")
    panel.locator(".u-over").dblclick()
    expect(page.locator(".period").first).to_have_text(WHOLE)


def test_buttons_wheel_and_shift_drag_move_within_the_record(visit, folder):
    page = visit(folder)
    sensor, period = panel_of(page, "model"), page.locator(".period").last
    page.get_by_label("Zoom in").first.click()
    expect(period).to_have_text("From 2025-03-01 18:00 to 2025-03-03 06:00.")
    page.keyboard.down("Shift")
    drag(page, sensor, 0.5, 0.25)
    page.keyboard.up("Shift")
    assert time_at(page, sensor, 0.25).timestamp() == about("2025-03-02 12:00")
    page.get_by_label("Later").first.click()
    expect(period).to_have_text("From 2025-03-02 12:00 to 2025-03-04 00:00.")
    point(page, sensor, 0.5)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    expect(period).not_to_contain_text("2025-03-04")
    assert time_at(page, sensor, 0.5).timestamp() == about("2025-03-03 06:00")


def test_hover_gives_the_values_in_the_users_units(visit, folder):
    page = visit(folder)
    flow, nitrate = panel_of(page, "inputs", "FT101"), panel_of(page, "model")
    assert flow.locator(".name").inner_text() == "FT101 (Q_in), L/s"
    assert time_at(page, flow, 0.5) == pd.Timestamp("2025-03-02 12:00")
    expect(flow.locator("[data-trace]")).to_have_text("250")  # 21,600 m³/d
    point(page, nitrate, 0.5)
    expect(nitrate.locator("[data-trace=measured]")).to_have_text("7,654")
    modelled = pd.read_csv(folder / "predictions.csv")["S_O_3_model"][144]
    below = panel_of(page, "model", "S_O_3").locator("[data-trace='free run']")
    assert float(below.inner_text()) == pytest.approx(modelled, rel=6e-4)


def test_the_legend_hides_a_trace(visit, folder):
    page = visit(folder)
    plot, blue = page.locator("canvas").first, (11, 111, 194)
    before = pixels(plot, blue)
    page.get_by_role("button", name="free run", exact=True).click()
    assert pixels(plot, blue) < before / 20


def test_names_stay_text(visit, folder, command, tmp_path):
    page = visit(folder)
    assert panel_of(page, "model").locator(".name b").inner_text() == HOSTILE
    assert page.locator("th[rowspan]").first.inner_text() == HOSTILE
    pd.DataFrame({"time": [0, 1, 2], HOSTILE: [1, 2, 3], "empty": None}).to_csv(
        tmp_path / "x.csv", index=False
    )
    command("inspect", tmp_path / "x.csv", "--out", tmp_path / "o")
    inspected = visit(tmp_path / "o")
    column = panel_of(inspected, "signals")
    point(inspected, column, 0.5)
    assert column.locator(".name b").inner_text() == HOSTILE
    assert column.locator(".readout span").all_inner_texts() == ["2", "day 1"]
    assert page.locator("img[src=x]").count() == inspected.locator("img[src=x]").count() == 0


def test_printing_draws_the_panels_that_were_never_scrolled_to(visit, folder):
    page = visit(folder, timers=False)
    panels = page.locator(".panel").count()
    assert page.locator("canvas").count() < panels
    printed = page.pdf(format="A4")
    # A canvas is an image with a mask in the PDF.
    assert page.locator("canvas").count() == panels <= printed.count(b"/SMask")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    expect(page.get_by_label("Zoom in").first).to_be_hidden()


def test_without_scripts_the_figures_stand_in(visit, folder):
    still = "Each sensor over time, beside the model"
    expect(visit(folder, scripts=False).get_by_alt_text(still)).to_be_visible()
    expect(visit(folder).get_by_alt_text(still)).to_be_hidden()


def test_times_follow_the_plants_clock_through_its_change(visit, tmp_path):
    time = pd.date_range("2025-10-26", periods=7, freq="h", tz="Europe/Amsterdam")
    panel = Panel(Label("T", "°C"), time, [Trace("T", np.arange(7.0), "#000")])
    charts = {"signals": Chart("", "", [panel])}
    inspection = {"time": time.to_series(), "notes": ()}
    values = {"inspection": inspection, "drawn": 0, "headings": (), "rows": (), "plant": ()}
    write_files(tmp_path, render("inspection.html", {}, charts, **values))
    page = visit(tmp_path)
    shares = np.linspace(0.01, 0.99, 7)
    hours = [time_at(page, panel_of(page, "signals"), share).hour for share in shares]
    assert hours == [0, 1, 2, 2, 3, 4, 5]
    expect(page.locator(".period")).to_contain_text("Europe/Amsterdam")


@pytest.mark.parametrize(
    "table",
    [
        "time,a,b\n2025-01-01 00:00,5,\n2025-01-01 01:00,5,\n",
        "time,a,b\n0,1e300,\n1,-1e-300,7\n2,0,\n",
    ],
)
def test_flat_empty_and_huge_columns_are_drawn(visit, command, tmp_path, table):
    (tmp_path / "x.csv").write_text(table)
    assert command("inspect", tmp_path / "x.csv", "--out", tmp_path / "o")[0] == 0
    assert pixels(visit(tmp_path / "o").locator("canvas").first, (72, 147, 209)) > 5


def test_a_year_of_minutes_is_under_10_mb_and_keeps_its_peak(visit, calibration, year, tmp_path):
    write_files(tmp_path, model_report(calibration, year(minutes=1)))
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    page = visit(tmp_path)
    expect(page.locator(".chart").first).to_contain_text("thinned")
    sensor = panel_of(page, "model")
    start, peak = pd.Timestamp("2025-01-01"), pd.Timestamp("2025-07-19 13:45")
    end = pd.Timestamp("2026-01-01")
    for _ in range(4):
        share = (peak - start) / (end - start)
        drag(page, sensor, share - 0.04, share + 0.04)
        ends = page.locator(".period").first.inner_text().removeprefix("From ").rstrip(".")
        start, end = map(pd.Timestamp, ends.split(" to "))
    assert time_at(page, sensor, (peak - start) / (end - start)) == peak
    expect(sensor.locator("[data-trace=measured]")).to_have_text("500")
