"""The page and the file of the steady optimum."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ident.calibrate.calibration import Calibration
from ident.data.site.reading import Reading
from ident.papers.francisco.result import Optimum
from ident.report.drawing import drawn
from ident.report.labels import Label, label_of
from ident.report.page import render
from ident.report.tables import number
from ident.support.files import Files, json_bytes
from ident.version import __version__
from plant.layout import unit_of

FILES = ("optimum.json", "report.html", "figures/")
HEADINGS = ("", "unit", "present", "optimal", "allowed", "")


def labels_of(found: Optimum, calibration: Calibration | None) -> dict[str, Label]:
    reading = calibration.reading if calibration else Reading()
    stated = calibration.file_units if calibration else {}
    labels = {name: label_of(name, reading, stated.get(name)) for name in found.operation.index}
    return {
        name: label if label.unit else Label(name, "m³/d" if name in found.handles else "g/m³")
        for name, label in labels.items()
    }


def operation_rows(found: Optimum, labels: Mapping[str, Label]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, row in found.operation.iterrows():
        label = labels[name]
        values = label.shown(row[["present", "optimal", "lower", "upper"]]).round(6)
        present, optimal, lower, upper = map(number, values)
        allowed = f"{lower} to {upper}" if name in found.handles else f"up to {upper}"
        allowed = allowed if np.isfinite(row["upper"]) else ""
        active = "active" * (name in found.active)
        rows.append((label.heading, label.unit, present, optimal, allowed, active))
    return rows


def findings(found: Optimum) -> list[str]:
    change = 100 * (found.cost / found.present_cost - 1) if found.present_cost else 0.0
    lines = [
        f"The optimum costs {number(found.cost, 5)} a day, against {number(found.present_cost, 5)} "
        f"at present ({change:+.1f} %)."
    ]
    if found.present_breaks:
        lines.append(f"At present the limit on {', '.join(found.present_breaks)} is broken.")
    lines += [
        f"{name} is at its limit. Near there, each {unit_of(name)} of margin costs "
        f"{number(saving)} a day."
        for name, saving in found.operation["saving"].dropna().items()
    ]
    return [
        *lines,
        "This is a steady state under a constant load. Daily peaks pass a limit that is active "
        "here, so leave a margin, and try it with `wwtp-ident control`.",
    ]


def optimum_files(found: Optimum, calibration: Calibration | None, command: str = "") -> Files:
    from ident.report import optimum_figures, style  # slow to import

    labels = labels_of(found, calibration)
    jobs = {"optimum-handles": partial(optimum_figures.handles, found, labels)}
    if len(found.structure.sensors) > 1:
        jobs["optimum-sensors"] = partial(optimum_figures.sensors, found.structure.sensors)
    if found.pairing:
        jobs["optimum-pairing"] = partial(optimum_figures.pairing, found.pairing)
    with style.theme():
        figures = drawn(jobs)
    controlled = found.structure.controlled
    page = render(
        "optimum.html",
        figures,
        found=found,
        findings=findings(found),
        headings=HEADINGS,
        rows=operation_rows(found, labels),
        setpoints=dict(zip(controlled.names, controlled.setpoints.tolist(), strict=True)),
        command=command,
    )
    return {"optimum.json": json_bytes(found.to_dict() | {"version": __version__}), **page}
