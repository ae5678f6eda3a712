"""The page that sets models side by side."""

import re
from collections.abc import Mapping
from functools import partial

import pandas as pd

from ident.assess.ranking import ModelComparison
from ident.data.dataset import runs_of
from ident.report.chart import Chart, Panel, Trace
from ident.report.drawing import drawn
from ident.report.labels import Label, labels_of
from ident.report.page import render
from ident.report.tables import number, score
from ident.support.files import Files, csv_bytes

FILES = ("models.csv", "report.html", "figures/", "models/")
HEADINGS = (
    "model",
    "R², forecast",
    "R², free run",
    "states",
    "numbers",
    "fit, s",
    "ms a day",
    "signs",
)


def summary_rows(comparison: ModelComparison) -> list[tuple[str, ...]]:
    return [
        (
            str(name),
            score(row["r2_forecast"]),
            score(row["r2"]),
            *(number(row[key]) for key in ("states", "numbers")),
            *(number(row[key], 2) for key in ("fit_seconds", "ms_a_day")),
            "unphysical" if row["unphysical"] else "right",
        )
        for name, row in comparison.summary.iterrows()
    ]


def _charts(
    comparison: ModelComparison, labels: Mapping[str, Label], colors: Mapping[str, str]
) -> dict[str, Chart]:
    """Of the record with the most scored rows, from the first of those on."""
    from ident.report.style import MEASURED

    records = {name: own.comparisons for name, own in comparison.validations.items()}
    first = records[comparison.recommended]
    index = max(range(len(first)), key=lambda k: (first[k].part != "").sum())
    rows, data = slice(runs_of(first[index].part != "")[0, 0], None), first[index].dataset
    charts = {}
    for kind, title in (("forecast", "forecast"), ("modelled", "free run")):
        values = {name: getattr(own[index], kind) for name, own in records.items()}
        panels = [
            Panel(
                labels[sensor],
                pd.Index(data.clock[rows]),
                [
                    Trace("measured", data.frame[sensor][rows], MEASURED, "dots"),
                    *(
                        Trace(n, own[sensor][rows], colors[n], sets_scale=False)
                        for n, own in values.items()
                    ),
                ],
            )
            for sensor in first[index].modelled
        ]
        charts[f"models-{kind}"] = Chart(
            f"Each sensor beside each model's {title}", "models", panels
        )
    return charts


def comparison_files(comparison: ModelComparison, command: str = "") -> Files:
    from ident.report import forecasts, series, style  # slow to import

    names = list(comparison.summary.index)
    labels = {n: v for own in comparison.calibrations.values() for n, v in labels_of(own).items()}
    colors = {name: style.SERIES[k % len(style.SERIES)] for k, name in enumerate(names)}
    charts = _charts(comparison, labels, colors)
    skill = {name: comparison.validations[name].skill for name in names}
    responses = {name: comparison.verdicts[name].responses for name in names}
    jobs = {name: partial(series.over_time, chart) for name, chart in charts.items()}
    jobs["models-responses"] = partial(forecasts.step_responses, responses, labels, colors)
    if all(len(table) for table in skill.values()):
        jobs["models-skill"] = partial(forecasts.skill_of_models, skill, colors)
    with style.theme():
        figures = drawn(jobs)
    page = render(
        "models.html",
        figures,
        charts,
        comparison=comparison,
        hours=comparison.validations[names[0]].horizon_hours,
        headings=HEADINGS,
        rows=summary_rows(comparison),
        labels=labels,
        by_sensor={
            column: comparison.metrics.pivot(index="variable", columns="model", values=column)[
                names
            ]
            for column in ("r2_forecast", "r2")
        },
        command=command,
    )
    made_here = comparison.summary.index[comparison.summary["fit_seconds"].notna()]
    stored = {
        f"models/{re.sub(r'[^a-z0-9]+', '-', name.lower())}.json": comparison.calibrations[
            name
        ].to_json()
        for name in made_here
    }
    return {"models.csv": csv_bytes(comparison.metrics), **page, **stored}
