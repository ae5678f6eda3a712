import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import ident
from ident.assess.comparison import Comparison
from ident.data.site.reading import Reading
from ident.estimate.hindcast import Forecasts, Hindcast


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright keeps an event loop running in this thread."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        reason = "chromium is not on the PATH"
        if os.environ.get("WWTP_IDENT_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=quiet)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Open a folder's report. The test fails on any script error, dialog or request."""
    faults, contexts = [], []

    def open_report(folder, scripts=True, timers=True):
        context = browser.new_context(
            viewport={"width": 1366, "height": 768},
            timezone_id="Asia/Kathmandu",  # the reader's clock must not show
            offline=True,
            java_script_enabled=scripts,
        )
        contexts.append(context)
        page, address = context.new_page(), (folder / "report.html").as_uri()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        # What the security policy blocks is reported on the console.
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
        if not timers:  # the page draws its unseen panels on them, one by one
            page.add_init_script("window.setTimeout = () => 0")
        page.goto(address)
        if scripts:
            page.wait_for_selector("body.drawn")
        return page

    yield open_report
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture(scope="session")
def tagged(calibration):
    """The calibration, as if its plant's files had these signals."""
    return lambda **signals: replace(calibration, reading=Reading(signals=signals))


@pytest.fixture(scope="session")
def year(calibration, storm):
    """A validation of 2025, all noise, which compresses worst. Each signal has one peak of 500."""

    def of_rows(minutes):
        short = ident.validate(calibration, storm)
        time = pd.date_range("2025-01-01", "2026-01-01", freq=f"{minutes}min")
        random = np.random.default_rng(0)

        def noise(names):
            return pd.DataFrame({name: random.uniform(1, 9, len(time)) for name in names})

        frame = noise(storm.frame.columns)
        frame.loc[time.get_loc("2025-07-19 13:45")] = 500.0
        dataset = ident.Dataset(frame.assign(time=time), "year")
        models = [noise(short.comparisons[0].modelled) for _ in range(4)]
        part, segment = np.full(len(time), "storm", dtype=object), np.zeros(len(time), int)
        past, rows = short.comparisons[0].hindcast, np.arange(len(time))
        values = noise(past.sensors).to_numpy()
        ahead = Forecasts(2.0, rows, rows, *[values] * 4, noise(past.sensors).to_numpy())
        past = Hindcast(past.sensors, noise(past.estimates), ahead, ())
        whole = Comparison(dataset, *models, part, segment, (), rows < 0, past)
        return replace(short, comparisons=(whole,))

    return of_rows
