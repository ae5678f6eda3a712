"""A design's tables, figures and page."""

import numpy as np

from ident.advise.design.result import DEFAULT, DESIGNED, Design, compared
from ident.data.generation.schedule import minutes_of
from ident.report.page import render
from ident.report.tables import number, score
from ident.support.files import csv_bytes

_TABLES = ("schedule", "excitations", "sensors", "precision", "forecast")
FILES = (*(f"{name}.csv" for name in _TABLES), "trial.toml", "report.html", "figures/")

EXCITATION_HEADINGS = ("excitation", "bits", "spread", "peak NH₄", "changes", "within limits")
SENSOR_HEADINGS = ("added sensor", "noise", "bits", "bits alone", "spread", "helps most")


def excitation_rows(design: Design) -> list[tuple[str, ...]]:
    return [
        (
            row.excitation,
            f"{row.bits:.1f}",
            score(row.spread),
            number(row.peak_ammonium),
            str(row.changes),
            "yes" if row.within_limits else "no",
        )
        for row in design.excitations.itertuples()
    ]


def sensor_rows(design: Design) -> list[tuple[str, ...]]:
    return [
        (r.sensor, number(r.noise), *map(score, (r.bits, r.bits_alone, r.spread)), r.helps_most)
        for r in design.sensors.itertuples()
    ]


def _colors(design: Design) -> dict[str, str]:
    from ident.report import style

    return {design.usual: style.MEASURED, DEFAULT: style.OTHER, DESIGNED: style.MODEL}


def _course(design: Design) -> bytes:
    """The set-points, and the ammonium that they lead to. Days count from 1, as in the schedule."""
    from ident.report import style

    schedule, time = design.schedule, design.forecast["time"].to_numpy() + 1
    inputs = list(schedule)[2:]
    heights = {"height_ratios": [1] * len(inputs) + [2.2]}
    figure, panels = style.panels(len(inputs) + 1, height=1.3, sharex=True, gridspec_kw=heights)
    *upper, lower = panels[:, 0]
    moments = [*(schedule["day"] + schedule["clock"].map(minutes_of) / 1440), time[-1]]
    for axes, name in zip(upper, inputs, strict=True):
        axes.stairs(schedule[name], moments, baseline=None, color=style.MODEL, linewidth=1.6)
        axes.set_ylabel(style.short(name, 30).replace(" (", "\n("))
        axes.margins(y=0.12)
    for name, color in _colors(design).items():
        ammonium = design.forecast[f"ammonium_{compared(design.usual)[name]}"]
        width = 1.6 if name == DESIGNED else 0.8
        style.line(lower, time, ammonium, color, label=name, linewidth=width)
    lower.axhline(design.max_ammonium, color=style.FLAG, linestyle="--", linewidth=1, label="limit")
    lower.set(xlim=time[[0, -1]], ylim=(0, None), xlabel="day", ylabel="ammonium\n(g/m³)")
    lower.set_xticks(np.arange(1, time[-1], np.ceil(time[-1] / 30)))
    figure.legend(*lower.get_legend_handles_labels(), loc="outside lower right", ncols=4)
    return style.png(figure)


def _precision(design: Design) -> bytes:
    from ident.report import style

    table = design.precision
    figure, panels = style.panels(1, height=0.22 * len(table) + 0.3)
    axes, rows = panels[0, 0], np.arange(len(table))
    for (name, color), marker in zip(_colors(design).items(), "|Do", strict=True):
        share = 100 * table[f"sd_{compared(design.usual)[name]}"] / table["sd_bounds"]
        axes.plot(share, rows, marker, color=color, label=name, markersize=6, markeredgewidth=1.4)
    axes.set(xscale="log", xlim=(None, 120), ylim=(len(table) - 0.4, -0.6))
    axes.set_xlabel("standard deviation after the experiment, in % of that between the bounds")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set_yticks(rows, table["parameter"])
    figure.legend(loc="outside upper right", ncols=3)
    return style.png(figure)


def design_files(design: Design, command: str = "") -> dict[str, bytes]:
    from ident.report import style  # Matplotlib writes a font cache on import

    with style.theme():
        figures = {"schedule": _course(design), "precision": _precision(design)}
    settings = design.schedule.iloc[:, 2:]
    page = render(
        "design.html",
        figures,
        design=design,
        changed=settings.ne(settings.shift()).to_numpy(),
        excitations=(EXCITATION_HEADINGS, excitation_rows(design)),
        sensors=(SENSOR_HEADINGS, sensor_rows(design)),
        command=command,
    )
    tables = {f"{name}.csv": csv_bytes(getattr(design, name)) for name in _TABLES}
    if design.influent is not None:
        tables["influent.csv"] = csv_bytes(design.influent)
    return tables | page | ({"trial.toml": design.recipe.encode()} if design.recipe else {})
