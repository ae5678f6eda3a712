"""The self-contained HTML pages, each with its figures as files beside it."""

import base64
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import jinja2
import pandas as pd
import tomli_w

from ident.assess.identifiability import COLLINEARITY_LIMIT, MOST_COLLINEAR
from ident.assess.months import findings as months_findings
from ident.assess.months import monthly_means
from ident.assess.plausibility import Figure
from ident.assess.skill import PLANNING_HOURS
from ident.assess.summary import parameter_summary
from ident.assess.validation import FIT, Validation
from ident.assess.verdict import verdict
from ident.calibrate.calibration import Calibration
from ident.data.load import Inspection
from ident.models.families import model_of
from ident.papers.protoulis.scores import thesis_scores
from ident.report import interactive, tables
from ident.report.chart import Chart
from ident.report.drawing import drawn
from ident.report.labels import label_of
from ident.version import __version__
from plant.layout import BSM1

_SIGNALS_A_FIGURE = 10
_MOST_SIGNALS_DRAWN = 100
_FIRST_CAUTIONS = 3  # more would push the plot off the first screen
# Bytes of the page: for pictures and plotted values together, and for the charts' own pictures,
# which stand in where scripts do not run. Text and script have the rest of 10 MB.
_ROOM, _ROOM_FOR_STILLS = 9_000_000, 2_500_000


def _images(figures: Mapping[str, bytes], charts: Mapping[str, Chart]) -> dict[str, str]:
    images, room = {}, _ROOM_FOR_STILLS
    for name, figure in figures.items():
        image = base64.b64encode(figure).decode()
        room -= len(image) if name in charts else 0
        if name not in charts or room >= 0:
            images[name] = image
    return images


def render(
    template: str,
    figures: dict[str, bytes],
    charts: Mapping[str, Chart] | None = None,
    **values: Any,
) -> dict[str, bytes]:
    """A page and its figures. A figure that has a chart of its name is interactive in the page."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ident.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": tables.number, "score": tables.score}
    images = _images(figures, charts or {})
    values |= {"charts": charts, "assets": None}
    if charts:
        room = _ROOM - sum(map(len, images.values()))
        values |= {"chart_data": interactive.packed(charts, room), "assets": interactive.assets()}
    page = environment.get_template(template).render(images=images, version=__version__, **values)
    files = {f"figures/{name}.png": image for name, image in figures.items()}
    return files | {"report.html": page.encode(errors="replace")}


def _file_names(validation: Validation) -> list[str]:
    names = [
        re.sub(r"[^a-z0-9]+", "-", c.dataset.name.lower()).strip("-")[:60]
        for c in validation.comparisons
    ]
    return [
        name if name and names.count(name) == 1 else f"{name}{k}" for k, name in enumerate(names, 1)
    ]


def _by_lead(skill: pd.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """The rows of skill.csv that the page tabulates. Several datasets are averaged."""
    return {
        f"{hours:g} h": rows.groupby("variable", sort=False, as_index=False)
        .mean(numeric_only=True)
        .to_dict("records")
        for hours, rows in skill.groupby("hours")
        if hours in PLANNING_HOURS
    }


def model_report(
    calibration: Calibration, validation: Validation, command: str = "", recipe: str = ""
) -> dict[str, bytes]:
    """The validation report. `command` and `recipe` tell its reader how to make it again."""
    # Matplotlib is slow to import.
    from ident.report import forecasts, panels, residuals, search, series, style, trust

    plant, judged = calibration.plant, verdict(calibration, validation)
    model = model_of(calibration)
    records = dict(zip(_file_names(validation), validation.comparisons, strict=True))
    stated = {n: u for c in validation.comparisons for n, u in c.dataset.file_units.items()}
    names = (*plant.signals, *plant.measurable)
    labels = {name: label_of(name, calibration.reading, stated.get(name)) for name in names}
    charts: dict[str, Chart] = {}
    for name, comparison in records.items():
        charts |= panels.record_charts(name, comparison, model, labels)
    jobs = {"parameters": partial(search.parameters, calibration)} if calibration.parameters else {}
    if calibration.history:
        jobs["convergence"] = partial(search.convergence, calibration)
    if (found := calibration.uncertainty) and found.identifiability:
        jobs["identifiability"] = partial(trust.identifiability, found.identifiability, found)
    if found and found.profiles:
        jobs["profiles"] = partial(trust.profiles, calibration, found)
    if found and found.screening:
        jobs["screening"] = partial(trust.screening, found)
    jobs["diagnostics"] = partial(residuals.residual_diagnostics, validation.comparisons, labels)
    jobs["scatter"] = partial(residuals.scatter, validation.comparisons, labels)
    skill = validation.skill[validation.skill["dataset"].isin(judged.rows["dataset"])]
    if len(skill):
        jobs["skill"] = partial(forecasts.skill, skill, labels)
    months, lasting = None, months_findings(calibration, validation.months)
    if len(validation.months):
        months = monthly_means(calibration, validation.months)
        jobs["months"] = partial(forecasts.by_month, validation.months, months)
    if judged.responses.changes:
        jobs["responses"] = partial(
            forecasts.step_responses, {"": judged.responses}, labels, {"": style.MODEL}
        )
    jobs |= {name: partial(series.over_time, chart) for name, chart in charts.items()}
    with style.theme():
        figures = drawn(jobs)
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in validation.metrics.to_dict("records"):
        thesis = thesis_scores(row["dataset"], row["variable"]) if plant == BSM1 else {}
        groups.setdefault(row["dataset"], []).append(row | {"thesis": thesis})
    settings = calibration.settings.model_dump(mode="json", exclude_none=True)
    return render(
        "model.html",
        figures,
        charts,
        labels=labels,
        calibration=calibration,
        validation=validation,
        verdict=judged,
        shown_cautions=_FIRST_CAUTIONS if not judged.mistakes else 0,
        forecasts_first=calibration.settings.objective == "forecast",
        groups=groups,
        leads=_by_lead(skill),
        months=months,
        lasting=lasting,
        model=model,
        summary=parameter_summary(calibration).to_dict("index"),
        limits=(COLLINEARITY_LIMIT, MOST_COLLINEAR),
        has_thesis=any(row["thesis"] for rows in groups.values() for row in rows),
        records=dict(sorted(records.items(), key=lambda item: FIT in item[1].part)),  # unseen first
        command=command,
        recipe=recipe or tomli_w.dumps({"fit": settings}),
        has_recipe=bool(recipe),
    )


def inspection_report(inspection: Inspection, plant: Sequence[Figure] = ()) -> dict[str, bytes]:
    from ident.report import panels, series, style

    shown = inspection.signals[:_MOST_SIGNALS_DRAWN]
    charts = {
        f"signals-{number}": panels.signal_chart(
            shown[first : first + _SIGNALS_A_FIGURE], inspection.time
        )
        for number, first in enumerate(range(0, len(shown), _SIGNALS_A_FIGURE), 1)
    }
    jobs = {name: partial(series.over_time, chart) for name, chart in charts.items()}
    with style.theme():
        figures = drawn(jobs)
    return render(
        "inspection.html",
        figures,
        charts,
        inspection=inspection,
        plant=plant,
        drawn=len(shown),
        headings=tables.SIGNAL_HEADINGS,
        rows=[tables.signal_row(report) for report in inspection.signals],
    )
