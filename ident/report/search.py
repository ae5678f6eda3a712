"""Figures of the search and its result. Each function returns a PNG."""

import numpy as np
import pandas as pd
from matplotlib import ticker

from ident.calibrate.calibration import Calibration
from ident.models.space import position
from ident.report import style
from ident.report.style import DOUBT, FLAG, MODEL, OTHER


def convergence(calibration: Calibration) -> bytes:
    """A panel for each swarm, and one for the polish."""
    rounds = pd.DataFrame(calibration.history).replace(np.inf, np.nan)
    swarms = list(rounds["swarm"].unique())
    columns = min(len(swarms), 3)
    figure, panels = style.grid(
        -(-len(swarms) // columns), columns, 1.5, (1.05, 0.15, 0.55, 0.5), (0.3, 0.8), sharey=True
    )
    for axes, swarm in zip(panels.flat, swarms, strict=False):
        own = rounds[rounds["swarm"] == swarm]
        axes.plot(own["evaluations"], own["median"], color=OTHER, label="median candidate")
        axes.plot(own["evaluations"], own["best"], color=MODEL, label="best so far")
        axes.set(title=style.short(swarm, 30), xlabel="evaluations")
        axes.locator_params(axis="x", nbins=4)
    for axes in panels[:, 0]:
        axes.set_ylabel("cost")
    first = panels[0, 0]
    if (lowest := rounds["best"].min()) > 0:
        top = max(rounds["best"].max(), min(rounds["median"].max(), 30 * lowest), 1.2 * lowest)
        first.set(yscale="log", ylim=(0.85 * lowest, 1.1 * top))
        first.yaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if top < 300 * lowest else (1,))
        )
        first.yaxis.set_major_formatter("{x:g}")
        first.yaxis.set_minor_formatter("{x:.2g}" if top < 3 * lowest else ticker.NullFormatter())
    for unused in panels.flat[len(swarms) :]:
        unused.set_visible(False)
    style.legend(figure, [first])
    return style.png(figure)


def _brief(bound: float) -> str:
    return f"{bound / 1000:.3g}k" if bound >= 1000 else f"{bound:.3g}"


def parameters(calibration: Calibration) -> bytes:
    """Each fitted value between its bounds, on the scale of the search."""
    fitted = {name: row for name, row in calibration.parameters.items() if row.fitted}
    figure, panels = style.grid(1, 1, 0.24 * len(fitted) + 0.1, (1.3, 0.15, 0.35, 0.35))
    axes, rows = panels[0, 0], np.arange(len(fitted))
    nominal, value = (
        np.clip([position(getattr(e, key), e.lower, e.upper) for e in fitted.values()], 0, 1)
        for key in ("nominal", "value")
    )
    bounded = np.array([estimate.on_bound is not None for estimate in fitted.values()])
    axes.hlines(rows, 0, 1, color="#dde2e8", linewidth=5, zorder=1)
    intervals = calibration.uncertainty.intervals if calibration.uncertainty else {}
    for row, (name, estimate) in enumerate(fitted.items()):
        if name in intervals:
            ends = [position(end, estimate.lower, estimate.upper) for end in intervals[name]]
            axes.hlines(row, *ends, color=DOUBT, linewidth=5, zorder=2, label="95 % interval")
    marks = (
        (nominal, rows, OTHER, "D", "nominal"),
        (value[~bounded], rows[~bounded], MODEL, "o", "fitted"),
        (value[bounded], rows[bounded], FLAG, "s", "fitted, on a bound"),
    )
    for x, y, color, marker, label in marks:
        if len(x):
            axes.scatter(x, y, 55, color, marker=marker, label=label, zorder=3, edgecolors="white")
    for row, estimate in enumerate(fitted.values()):
        axes.text(-0.015, row, _brief(estimate.lower), ha="right", va="center", color="#667")
        axes.text(1.015, row, _brief(estimate.upper), ha="left", va="center", color="#667")
    axes.set(xlim=(-0.08, 1.07), ylim=(len(fitted) - 0.4, -0.6))
    axes.set_xticks([0, 1], ["lower bound", "upper bound"])
    style.name_rows(axes, rows, fitted)
    axes.grid(False)
    axes.set_frame_on(False)
    style.legend(figure, [axes])
    return style.png(figure)
