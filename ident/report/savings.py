"""The page that says what control would save on a user's plant."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import tomli_w

from ident.advise.outcomes import Savings
from ident.advise.study import LOGGED, SETTLING_DAYS
from ident.control.operation import OXYGEN_FLOOR, Terms, is_setpoint
from ident.report.chart import Chart, Panel, Shade, Trace
from ident.report.drawing import drawn
from ident.report.labels import Label, labels_of
from ident.report.page import render
from ident.report.tables import number
from ident.support.files import Files, csv_bytes
from plant.layout import unit_of

FILES = ("savings.csv", "trajectory.csv", "controller.toml", "report.html", "figures/")
_TITLES = {
    "aeration": "aeration, kWh/d",
    "pumping": "pumping, kWh/d",
    "cost": "electricity, money/d",
    "ammonium": "ammonium, g N/m³",
    "nitrate": "nitrate, g N/m³",
    "total": "their sum, g N/m³",
}
_SAVED = {"aeration": "aeration saved, %", "cost": "money saved, %"}


def _ranged(values: pd.Series, digits: int) -> str:
    """A value, its low and its high; without a range that rounds to nothing."""
    middle, *ends = (number(round(value, 2) + 0.0, digits) for value in values)
    return middle if ends[0] == ends[1] else f"{middle} ({ends[0]} to {ends[1]})"


def table(savings: Savings) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row for each figure that is known."""
    results, names, rows = savings.results, list(savings.trajectories), []
    limits = savings.file.limits.model_dump(exclude_none=True)
    over = {
        f"{n}_over_limit": f"{n.replace('total', 'sum')} over {v:g}, % of time"
        for n, v in limits.items()
    }
    for titles, columns, digits in (
        (_SAVED, ["saving", "saving_low", "saving_high"], 2),
        (_TITLES, ["value", "low", "high"], 3),
        (over, ["value", "low", "high"], 2),
    ):
        for figure, title in titles.items():
            cells = [_ranged(results.loc[(name, figure), columns], digits) for name in names]
            rows += [[title, *cells]] if set(cells) != {"–"} else []
    return ["", *names], rows


def findings(savings: Savings) -> list[str]:
    """The outcome in a few sentences."""
    if savings.objections:
        return [f"No saving is given. {savings.objections[0]}", *savings.objections[1:]]
    names = [name for name in savings.trajectories if name != LOGGED]
    if not names:
        return ["This plant has no oxygen probe by which a PI loop could be tried."]
    results, name = savings.results, names[-1]

    def saved(who: str, figure: str) -> str:
        return _ranged(results.loc[(who, figure), ["saving", "saving_low", "saving_high"]], 2)

    def mean(who: str, figure: str) -> str:
        return number(results.loc[(who, figure), "value"], 2)

    lines = [
        f"By the model, {name} saves {saved(name, 'aeration')} % of the aeration energy and "
        f"{saved(name, 'cost')} % of the electricity's cost, with a mean ammonium of "
        f"{mean(name, 'ammonium')} g/m³ against the log's {mean(LOGGED, 'ammonium')}."
    ]
    if simpler := names[:-1]:
        best = max(simpler, key=lambda who: results["saving"][who, "aeration"])
        lines.append(
            f"The {best}, which is much simpler, saves {saved(best, 'aeration')} % of the "
            f"aeration, with a mean ammonium of {mean(best, 'ammonium')} g/m³."
        )
    if failed := savings.solves["failed_solves"]:
        lines.append(
            f"{failed:,} of {savings.solves['solves']:,} solves failed; each held the last input."
        )
    return lines


def _charts(savings: Savings, time: pd.Index) -> dict[str, Chart]:
    from ident.report import style

    labels, frames = labels_of(savings.calibration), savings.trajectories
    colors = dict(zip(reversed(frames), (style.MODEL, style.OTHER, "#2e7d32"), strict=False)) | {
        LOGGED: style.MEASURED
    }
    shade = Shade("settling in", style.SHADE, np.array([[0, round(96 * SETTLING_DAYS)]]))

    def panel(column: str, label: Label, level: float | None = None) -> Panel:
        return Panel(
            label,
            time,
            [Trace(name, own[column], colors[name]) for name, own in frames.items()],
            [shade],
            level,
        )

    kinds = ("ammonium", "total") if savings.effluent[1] else ("ammonium",)
    titles = {"ammonium": "ammonium", "total": "ammonium and nitrate"}
    effluent = [
        panel(n, Label(titles[n], "g N/m³"), getattr(savings.file.limits, n)) for n in kinds
    ]
    handles = [panel(handle.name, labels[handle.name]) for handle in savings.handles]
    oxygen = [
        panel(name, labels[name])
        for name in savings.calibration.sensor_means
        if name.startswith("S_O_")
    ]
    air = [panel(n, labels[n]) for n in frames[LOGGED] if n in savings.calibration.plant.air_meters]
    charts = {
        "savings-effluent": Chart(
            "The effluent's nitrogen under each controller", "savings", effluent, 1.6
        ),
        "savings-handles": Chart("The handles under each controller", "savings", handles),
        "savings-oxygen": Chart("Oxygen under each controller", "savings", oxygen),
        "savings-air": Chart("The air that the loops ask for", "savings", air),
    }
    return {name: chart for name, chart in charts.items() if chart.panels}


def _controller_file(savings: Savings) -> str:
    """With every default spelt out, to edit and run again."""
    content = savings.file.model_dump(
        mode="json", include={*Terms.model_fields, "laws"}, exclude_none=True
    )
    labels = labels_of(savings.calibration)

    def amount(name: str, value: float) -> str | float:
        label = labels.get(name, Label(name, "g/m³"))
        return (
            f"{label.shown(value):.10g} {label.unit}"
            if unit_of(name) or name not in labels
            else value
        )

    content["handles"] = {h.name: [h.lower, h.upper] for h in savings.handles}
    for table in ("handles", "rates", "limits", "means"):
        content[table] = {
            name: [amount(name, end) for end in own] if table == "handles" else amount(name, own)
            for name, own in content[table].items()
        }
    content["oxygen_floor"] = f"{content.get('oxygen_floor', OXYGEN_FLOOR):g} g/m³"
    if "total_air" in content:
        content["total_air"] = f"{content['total_air'] / 24:.10g} m³/h"
    return tomli_w.dumps({"format_version": 1, **content})


def savings_files(savings: Savings, command: str = "") -> Files:
    from ident.report import series, style  # slow to import

    rows = replace(savings.dataset, frame=savings.trajectories[LOGGED][["time"]], truth=None)
    charts = _charts(savings, pd.Index(rows.clock))
    with style.theme():
        figures = drawn({name: partial(series.over_time, chart) for name, chart in charts.items()})
    headings, cells = table(savings)
    file = _controller_file(savings)
    page = render(
        "savings.html",
        figures,
        charts,
        savings=savings,
        findings=findings(savings),
        headings=headings,
        rows=cells,
        period=(rows.when(round(96 * SETTLING_DAYS)), rows.when(-1)),
        labels=labels_of(savings.calibration),
        file=file,
        setpoints=any(is_setpoint(handle.name) for handle in savings.handles),
        command=command,
    )
    hidden = ["clock", "flow", *(("aeration", "pumping") if savings.objections else ())]
    frames = [
        own.drop(columns=hidden).assign(time=rows.clock, controller=name)
        for name, own in savings.trajectories.items()
    ]
    return {
        "savings.csv": csv_bytes(savings.results.reset_index()),
        "trajectory.csv": csv_bytes(pd.concat(frames)),
        "controller.toml": file.encode(),
        **page,
    }
