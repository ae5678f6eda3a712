"""The page that says what control would save on a user's plant."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import tomli_w

from ident.advise.baselines import AIM, AMMONIUM_PI, AMMONIUM_RESET_DAYS, GAIN, OXYGEN_PI
from ident.advise.equal_effluent import DISCOUNT
from ident.advise.outcomes import Savings
from ident.advise.study import LOGGED, SETTLING_DAYS
from ident.control.operation import Terms, is_setpoint
from ident.report.advice import ADVICE, advice_file
from ident.report.chart import Chart, Panel, Shade, Trace
from ident.report.drawing import drawn
from ident.report.labels import Label, labels_of
from ident.report.page import render
from ident.report.tables import number
from ident.support.files import Files, csv_bytes
from plant.layout import unit_of

FOOTNOTE = (
    f"* At the log's effluent, and less the {100 * DISCOUNT:g} % of it by which models "
    "overstated savings on known plants. The other rows are of each run as it went."
)
FILES = ("savings.csv", "trajectory.csv", "controller.toml", ADVICE, "report.html", "figures/")
_TITLES = {
    "aeration": "aeration, kWh/d",
    "pumping": "pumping, kWh/d",
    "cost": "electricity, money/d",
    "ammonium": "ammonium, g N/m³",
    "nitrate": "nitrate, g N/m³",
    "total": "their sum, g N/m³",
}
_SAVED = {"aeration": "aeration saved*, %", "cost": "money saved*, %"}
_STEPS = {OXYGEN_PI: "better constants", AMMONIUM_PI: "ammonium control"}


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


def settings_of(savings: Savings, name: str) -> str:
    """A tuned PI scheme's, in the user's units."""
    labels, own = labels_of(savings.calibration), savings.settings[name]
    held = ", ".join(
        f"{labels[n].heading} at {labels[n].amount(own[n])}" for n in own if n in labels
    )
    if AIM not in own:
        return held
    return (
        f"{held}, with the oxygen set-points {number(100 * own[GAIN], 2)} % higher for each g/m³ "
        f"by which the ammonium is over {number(own[AIM])}, "
        f"and a reset time of {AMMONIUM_RESET_DAYS:g} days"
    )


def findings(savings: Savings) -> list[str]:
    """The outcome in a few sentences."""
    if savings.objections:
        return [f"No saving is given. {savings.objections[0]}", *savings.objections[1:]]
    results, best = savings.results, savings.recommended or LOGGED
    saving = results["saving"].xs("aeration", level="figure").dropna()

    def saved(who: str, figure: str) -> str:
        return _ranged(results.loc[(who, figure), ["saving", "saving_low", "saving_high"]], 2)

    lines = [
        f"At the log's effluent, {savings.asked} saves {saved(savings.asked, 'aeration')} % of the "
        f"aeration energy and {saved(savings.asked, 'cost')} % of the electricity's cost."
    ]
    if len(steps := saving.diff()[1:]) > 1:
        added = (f"{_STEPS.get(name, name)} {step:+.1f}" for name, step in steps.items())
        lines.append(f"What each step adds, in points of aeration: {', '.join(added)}.")
    if best == LOGGED:
        lines.append("No saving is sure, so we recommend no change.")
    elif best in savings.settings:
        is_last = best == saving.index[-1]
        simpler = "" if is_last else ", which is simpler and saves about as much or more"
        lines.append(f"We recommend the {best}{simpler}: {settings_of(savings, best)}.")
    else:
        lines.append(f"We recommend {best}.")
    if failed := savings.solves["failed_solves"]:
        lines.append(
            f"{failed:,} of {savings.solves['solves']:,} solves failed; each held the last input."
        )
    return lines


def _colors(savings: Savings) -> dict[str, str]:
    from ident.report import style

    ways = zip(reversed(savings.trajectories), (style.MODEL, style.OTHER, "#2e7d32"), strict=False)
    return dict(ways) | {LOGGED: style.MEASURED}


def _curves(savings: Savings) -> bytes:
    from ident.report import style

    colors, titles = _colors(savings), {"aeration": _TITLES["aeration"]}
    titles |= {"total": "ammonium and nitrate, g N/m³"} if savings.effluent[1] else {}
    figure, (row,) = style.panels(1, len(titles), height=2.8)
    for axes, (column, title) in zip(row, titles.items(), strict=True):
        axes.axvline(savings.curves["ammonium"][LOGGED].iloc[0], color=style.MEASURED, ls=":")
        for name in savings.trajectories:
            curve, size = savings.curves.loc[name], 9 if name == LOGGED else 4
            axes.plot(curve["ammonium"], curve[column], "o-", c=colors[name], ms=size, label=name)
        axes.set(xlabel="mean ammonium, g N/m³", ylabel=title)
    row[0].legend()
    return style.png(figure)


def _advice(savings: Savings) -> Files:
    saved = savings.results.xs("aeration", level="figure").loc[:, "saving":].dropna()
    ways = {
        name: {
            "aeration_saved_percent": middle,
            "aeration_saved_range": ends,
            "settings": savings.settings.get(name, {}),
        }
        for name, middle, *ends in saved.itertuples()
        if name != LOGGED
    }
    asked = ways.get(savings.asked, {})
    return advice_file(
        savings.calibration,
        "saving",
        savings.objections,
        savings.caveats,
        aeration_saved_percent=asked.get("aeration_saved_percent"),
        aeration_saved_range=asked.get("aeration_saved_range"),
        recommended=savings.recommended,
        ways=ways,
    )


def _charts(savings: Savings, time: pd.Index) -> dict[str, Chart]:
    from ident.report import style

    labels, frames = labels_of(savings.calibration), savings.trajectories
    colors = _colors(savings)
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
    content["oxygen_floor"] = f"{savings.file.floor:g} g/m³"
    if "total_air" in content:
        content["total_air"] = f"{content['total_air'] / 24:.10g} m³/h"
    return tomli_w.dumps({"format_version": 1, **content})


def savings_files(savings: Savings, command: str = "") -> Files:
    from ident.report import series, style  # slow to import

    rows = replace(savings.dataset, frame=savings.trajectories[LOGGED][["time"]], truth=None)
    charts = _charts(savings, pd.Index(rows.clock))
    jobs = {name: partial(series.over_time, chart) for name, chart in charts.items()}
    jobs |= {} if savings.objections else {"savings-curves": partial(_curves, savings)}
    with style.theme():
        figures = drawn(jobs)
    headings, cells = table(savings)
    file = _controller_file(savings)
    page = render(
        "savings.html",
        figures,
        charts,
        savings=savings,
        findings=findings(savings),
        headings=headings,
        footnote=FOOTNOTE,
        rows=cells,
        period=(rows.when(round(96 * SETTLING_DAYS)), rows.when(-1)),
        labels=labels_of(savings.calibration),
        settings={name: settings_of(savings, name) for name in savings.settings},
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
        **_advice(savings),
        **page,
    }
