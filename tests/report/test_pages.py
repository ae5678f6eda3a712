import base64
import io
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import matplotlib as mpl
import pandas as pd
import pytest
from PIL import Image

import ident
from ident.cli.terminal import progress_display
from ident.support.progress import Progress

HOSTILE = '<script>alert("$\\frac{$ 水")</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.in_script = False
        self.scripts, self.links, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.in_script = tag == "script"
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if self.in_script:
            self.scripts.append(data)
        else:
            self.text += data + " "

    def handle_endtag(self, tag):
        self.in_script = False


def test_the_report_is_self_contained_and_shows_the_scores(calibration, storm, tmp_path):
    settings = dict(mpl.rcParams)
    validation = ident.validate(calibration, storm)
    ident.write_report(calibration, validation, tmp_path)
    page = Page(tmp_path / "report.html")
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    embedded = {base64.b64decode(link.split(",")[1]) for link in page.links if link[0] == "d"}
    assert embedded == {path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    assert all(Image.open(io.BytesIO(png)).width > 1000 for png in embedded)
    figures = "parameters convergence identifiability diagnostics scatter skill responses"
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {
        *(f"{name}.png" for name in figures.split()),
        *(
            f"{name}-storm.png"
            for name in ("model", "forecast", "estimates", "residuals", "inputs")
        ),
    }
    row = validation.metrics.iloc[-1]
    # The thesis's R² for ammonium in a storm is 0.80.
    assert re.search(
        rf"S_NH_5\s+289\s+{row.r2:.2f}\s+\S+\s+{row.r2_uncalibrated:.2f}\s+0\.80", page.text
    )
    assert re.search(
        rf"S_NH_5\s+{row.r2_forecast:.2f}\s+\S+\s+{row.r2_persistence:.2f}\s+{row.r2_regression:.2f}",
        page.text,
    )
    assert page.text.index("Verdict") < page.text.index("Scores")
    assert dict(mpl.rcParams) == settings


def test_names_stay_text_and_bounds_are_flagged(calibration, storm, tmp_path):
    on_bound = replace(calibration.parameters["mu_A"], value=1.2, swarm=HOSTILE)
    named = replace(
        calibration,
        plant=replace(calibration.plant, name=HOSTILE),
        parameters=calibration.parameters | {"mu_A": on_bound},
        history=tuple(replace(r, swarm=HOSTILE) for r in calibration.history),
    )
    ident.write_report(named, ident.validate(named, replace(storm, name="=cmd|../x")), tmp_path)
    page = Page(tmp_path / "report.html")
    assert "alert" not in "".join(page.scripts) and f"Validation report: {HOSTILE}" in page.text
    assert re.search(r"mu_A[^\n]*upper bound", page.text)
    assert set(pd.read_csv(tmp_path / "metrics.csv")["dataset"]) == {"'=cmd|../x"}
    assert (tmp_path / "figures" / "model-cmd-x.png").exists()


@pytest.mark.filterwarnings("error")
def test_column_names_stay_text_in_inspect(command, tmp_path):
    columns = {"time": [0, 1, 2], HOSTILE: [1, 2, 3], "=A1 [red]": [4, 5, 6], "empty": None}
    pd.DataFrame(columns).to_csv(tmp_path / "x.csv", index=False)
    code, output, _ = command("inspect", tmp_path / "x.csv", "--out", tmp_path / "o")
    page = Page(tmp_path / "o" / "report.html")
    assert code == 0 and "=A1 [red]" in output
    assert "alert" not in "".join(page.scripts) and HOSTILE in page.text
    assert list(pd.read_csv(tmp_path / "o" / "dataset.csv")) == [
        "time",
        HOSTILE,
        "'=A1 [red]",
        "empty",
    ]


def test_a_terminal_gets_a_bar_with_stage_cost_and_time_left(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress_display(quiet=False) as show:
        show(Progress("cooperative PSO", 10, 10, 0.25))
    assert re.search(r"cooperative PSO.*best cost 0\.25.*0:00:00", capsys.readouterr().err)


def test_the_headers_unit_is_shown_across_a_change_of_the_clock(calibration, storm, tmp_path):
    time = pd.date_range("2025-10-25", periods=289, freq="15min", tz="Europe/Amsterdam")
    storm.frame.assign(time=time, Q_in=storm.frame["Q_in"] / 24).rename(
        columns={"Q_in": "Q_in [m3/h]"}
    ).to_csv(tmp_path / "x.csv", index=False)
    data = ident.read(tmp_path / "x.csv", options={"timezone": "Europe/Amsterdam"})
    zoned = replace(data[0], start=time[0])
    ident.write_report(calibration, ident.validate(calibration, zoned), tmp_path)
    assert re.search(r"Q_in\s*, m3/h", Page(tmp_path / "report.html").text)


def test_the_plants_figures_and_a_likely_mistake_head_the_page_of_inspect(command, tmp_path):
    example = Path(__file__).parents[2] / "datasets" / "field"
    text = (example / "plant.toml").read_text("utf-8")
    (tmp_path / "plant.toml").write_text(re.sub(r'(volume = "\d+)', r"\g<1>00", text), "utf-8")
    command(
        "inspect",
        example / "export.csv",
        "--plant",
        tmp_path / "plant.toml",
        "--out",
        tmp_path / "o",
    )
    head = (tmp_path / "o" / "report.html").read_text("utf-8").partition("<table")[0]
    assert "The description looks mistaken" in head and "retention time" in head
