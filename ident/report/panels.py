"""Which time series the pages show. A trace or a panel listed here is in `figures/` too."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ident.assess.comparison import Comparison
from ident.assess.validation import HOLDOUT
from ident.data.dataset import runs_of, usual_step
from ident.data.site.assemble import SignalReport
from ident.models.model import Model
from ident.models.record import present
from ident.report.chart import Chart, Panel, Shade, Trace, band
from ident.report.labels import Label
from ident.report.style import (
    BAND,
    DOUBT,
    FLAG,
    FORECAST,
    FORECAST_BAND,
    HELD_OUT,
    MEASURED,
    MODEL,
    OTHER,
    SHADE,
)


def record_charts(
    record: str, comparison: Comparison, model: Model, labels: Mapping[str, Label]
) -> dict[str, Chart]:
    """One record's charts, by the names of their figures."""
    plant, data, errors = model.plant, comparison.dataset, comparison.residuals
    time = pd.Index(data.clock)
    shades = (
        Shade("not scored", SHADE, runs_of(comparison.part == "")),
        Shade("held out", HELD_OUT, runs_of(comparison.part == HOLDOUT)),
    )
    exact = data.truth is not None and data.truth.equals(data.frame)

    forecasts, half_widths = comparison.forecast, comparison.forecast_band

    def measured(name: str) -> Trace:
        return Trace(
            "true (noise-free)" if exact else "measured", data.frame[name], MEASURED, "dots"
        )

    def sensor(name: str) -> Panel:
        modelled = comparison.modelled[name]
        traces = [
            band("95 % of measurements", modelled, comparison.band[name], BAND),
            band("95 % of models", modelled, comparison.doubt[name], DOUBT),
            Trace("uncalibrated", comparison.uncalibrated[name], OTHER, sets_scale=False),
            measured(name),
            Trace("free run", modelled, MODEL),
        ]
        return Panel(labels[name], time, traces, shades)

    def forecast(name: str) -> Panel:
        values, half = forecasts[name], half_widths[name]
        lower, upper = (values - half).clip(lower=min(data.frame[name].min(), 0)), values + half
        traces = [
            Trace("95 % band", lower, FORECAST_BAND, "band", False, upper),
            measured(name),
            Trace("forecast", values, FORECAST),
        ]
        return Panel(labels[name], time, traces, shades)

    def estimate(name: str, label: Label, level: float | None) -> Panel:
        values = comparison.hindcast.estimates[name]
        daily = values.rolling(max(round(1 / usual_step(data.time)), 1), center=True).mean()
        traces = [Trace("estimate", values, DOUBT), Trace("mean over a day", daily, MODEL)]
        return Panel(label, time, traces, shades, level)

    def residual(name: str) -> Panel:
        trace = Trace("residual", errors[name], MEASURED, "dots")
        return Panel(labels[name].of_differences(), time, [trace], shades, level=0.0)

    def signal(name: str) -> Panel:
        held = name in plant.inputs
        trace = Trace("input", data.frame[name], MEASURED, "steps" if held else "line")
        return Panel(labels[name], time, [trace], shades)

    sensors = [sensor(name) for name in comparison.modelled]
    residuals = [residual(name) for name in comparison.modelled]
    inputs = [signal(name) for name in present(data, plant.signals)]
    ahead = [forecast(name) for name in forecasts if forecasts[name].notna().any()]
    estimates = [
        estimate(name, Label(name, own.unit, own.meaning), own.level)
        for name, own in model.followed.items()
    ]
    charts = {
        "forecast": Chart("Each sensor over time, beside its forecast", record, ahead),
        "model": Chart("Each sensor over time, beside the model", record, sensors),
        "estimates": Chart("What the estimator follows", record, estimates, 0.85),
        "residuals": Chart("Each sensor's residual over time", record, residuals, 0.85),
        "inputs": Chart("The inputs and disturbances over time", record, inputs, 0.75),
    }
    return {f"{kind}-{record}": chart for kind, chart in charts.items() if chart.panels}


def signal_chart(reports: Sequence[SignalReport], clock: pd.Series) -> Chart:
    """Samples as read, with the masked ones marked, in the time zone of `clock`."""
    zone = getattr(clock.dtype, "tz", None)

    def panel(report: SignalReport) -> Panel:
        time = report.kept.index
        column = report.origin.partition(": ")[2]
        label = Label(report.name, report.unit, "" if column == report.name else column)
        traces = [
            Trace("kept", report.kept, MODEL, "dots"),
            Trace("masked", report.masked.reindex(time), FLAG, "dots", sets_scale=False),
        ]
        return Panel(
            label.in_unit(report.file_unit), time.tz_convert(zone) if zone else time, traces
        )

    panels = [panel(report) for report in reports]
    return Chart("Signals over time, with masked samples marked", "signals", panels, 1.0)
