"""The page and the file of the optimum."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ident.calibrate.calibration import Calibration
from ident.data.site.reading import Reading
from ident.papers.francisco.result import Optimum
from ident.report.advice import ADVICE, advice_file
from ident.report.drawing import drawn
from ident.report.labels import Label, label_of
from ident.report.page import render
from ident.report.tables import number
from ident.support.files import Files, json_bytes
from ident.version import __version__
from plant.layout import unit_of

FILES = ("optimum.json", ADVICE, "report.html", "figures/")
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
        allowed = f"{lower} to {upper}" if np.isfinite(row["lower"]) else f"up to {upper}"
        allowed = allowed if np.isfinite(row["upper"]) else ""
        marks = ["hold"] * (name in found.hold) + ["active"] * (name in found.active)
        rows.append((label.heading, label.unit, present, optimal, allowed, ", ".join(marks)))
    return rows


def findings(found: Optimum, labels: Mapping[str, Label]) -> list[str]:
    change = 100 * (found.cost / found.present_cost - 1) if found.present_cost else 0.0
    held = (f"{labels[n].heading} at {labels[n].amount(value)}" for n, value in found.hold.items())
    lines = [f"Hold {', '.join(held)}."] if found.hold else []
    lines += [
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
    if found.hold:
        return [*lines, f"This is a model's estimate, under {found.load}. Other values are means."]
    return [
        *lines,
        "This is a steady state under a constant load. Daily peaks pass a limit that is active "
        "here, and raise the mean. Give DATA for set-points that hold under its loads.",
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
        figures = drawn({} if found.objections else jobs)
    controlled = found.structure.controlled
    page = render(
        "optimum.html",
        figures,
        found=found,
        findings=findings(found, labels),
        headings=HEADINGS,
        rows=operation_rows(found, labels),
        setpoints=dict(zip(controlled.names, controlled.setpoints.tolist(), strict=True)),
        is_benchmark=calibration is None,
        command=command,
    )
    advice = advice_file(
        calibration,
        "what-if",
        found.objections,
        found.warnings,
        hold=found.hold or found.handles,
        load=found.load,
    )
    content = found.to_dict() | {"version": __version__}
    return {"optimum.json": json_bytes(content), **advice, **page}
