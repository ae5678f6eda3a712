"""The page of a scenario."""

from functools import partial

import pandas as pd

from ident.advise.outcomes import Prediction
from ident.advise.study import AERATION
from ident.report.advice import ADVICE, advice_file
from ident.report.chart import Chart, Panel, Trace
from ident.report.drawing import drawn
from ident.report.labels import Label, labels_of
from ident.report.page import render
from ident.report.tables import number, signed
from ident.support.files import Files, csv_bytes
from plant.layout import unit_of

FILES = ("predictions.csv", "scenario.csv", ADVICE, "report.html", "figures/")
HEADINGS = ("mean of", "unit", "as logged", "scenario", "change", "95 % range")


def _labels(prediction: Prediction) -> dict[str, Label]:
    """The KLa that a tank needs is no signal of the plant."""
    others = {name: Label(name, unit_of(name)) for name in prediction.summary.index}
    return others | labels_of(prediction.calibration) | {AERATION: Label(AERATION, "kWh/d")}


def summary_rows(prediction: Prediction) -> list[tuple[str, ...]]:
    labels, rows = _labels(prediction), []
    for name, row in prediction.summary.iterrows():
        label = labels[str(name)]
        change, low, high = label.of_differences().shown(row[["change", "low", "high"]])
        means = map(number, label.shown(row[["logged", "scenario"]]))
        ends = f"{signed(low)} to {signed(high)}" if high > low else "–"
        rows.append((label.heading, label.unit, *means, signed(change), ends))
    return rows


def _panel(table: pd.DataFrame, name: str, label: Label) -> Panel:
    from ident.report.style import FORECAST, FORECAST_BAND, MEASURED, MODEL

    low, high = table[f"{name}_scenario_low"], table[f"{name}_scenario_high"]
    traces = [
        Trace("95 % band", low, FORECAST_BAND, "band", False, high),
        Trace("measured", table[name], MEASURED, "dots"),
        Trace("model, as logged", table[f"{name}_model"], MODEL),
        Trace("scenario", table[f"{name}_scenario"], FORECAST),
    ]
    return Panel(label, pd.Index(table["time"]), traces)


def prediction_files(prediction: Prediction, command: str = "") -> Files:
    from ident.report import series, style  # slow to import

    labels, names = _labels(prediction), list(prediction.summary.index)
    charts = {
        f"scenario-{k}": Chart(
            "Each variable as logged and in the scenario",
            str(k),
            [_panel(table, n, labels[n]) for n in names],
        )
        for k, table in enumerate(prediction.tables, 1)
        if not prediction.objections
    }
    with style.theme():
        figures = drawn({name: partial(series.over_time, chart) for name, chart in charts.items()})
    page = render(
        "prediction.html",
        figures,
        charts,
        prediction=prediction,
        headings=HEADINGS,
        rows=summary_rows(prediction),
        command=command,
    )
    tables = {
        "predictions.csv": prediction.predictions,
        "scenario.csv": prediction.summary.reset_index(),
    }
    changes = prediction.summary["change"].dropna().to_dict()
    advice = advice_file(
        prediction.calibration,
        "what-if",
        prediction.objections,
        prediction.cautions,
        changes=changes,
    )
    return {**{name: csv_bytes(table) for name, table in tables.items()}, **advice, **page}
