"""Figures of the residuals. Each function returns a PNG."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ident.assess.autocorrelation import autocorrelation
from ident.assess.comparison import Comparison
from ident.assess.validation import FIT, HOLDOUT
from ident.data.dataset import usual_step
from ident.report import style
from ident.report.labels import Label
from ident.report.style import MEASURED, MODEL
from ident.report.thinning import peak_rows

_LONGEST_LAG = 2.0  # days
_CLOUD, _EXTREMES = 1500, 60  # points of a scatter: evenly taken, and the furthest out
_FURTHER_COLORS = ("#de8f05", "#029e73", "#d55e00", "#cc78bc", "#ca9161")


def _pairs(comparisons: Sequence[Comparison], name: str) -> pd.DataFrame:
    """A sensor's scored values, thinned evenly so that the cloud keeps its shape, with outliers."""
    frames = []
    for one in comparisons:
        if name in one.modelled:
            measured, modelled = one.dataset.frame[name].to_numpy(), one.modelled[name].to_numpy()
            errors = measured - modelled
            rows = np.flatnonzero((one.part != "") & ~np.isnan(errors))
            far = peak_rows(len(rows), _EXTREMES, [measured[rows], modelled[rows], errors[rows]])
            stride = math.ceil(len(rows) * len(comparisons) / _CLOUD) or 1
            rows = np.union1d(rows[far], rows[::stride])
            columns = {"measured": measured[rows], "modelled": modelled[rows]}
            frames.append(pd.DataFrame(columns, one.part[rows]))
    return pd.concat(frames)


def scatter(comparisons: Sequence[Comparison], labels: Mapping[str, Label]) -> bytes:
    """Each sensor's measured values against the model's, over all records."""
    sensors = dict.fromkeys(name for one in comparisons for name in one.modelled)
    pairs = {name: _pairs(comparisons, name) for name in sensors}
    parts = dict.fromkeys(part for table in pairs.values() for part in table.index.unique())
    palette = [MODEL, *_FURTHER_COLORS]
    colors = dict(zip([part for part in parts if part != FIT], palette, strict=False))
    columns = 3 if len(pairs) in (5, 6, 9) else 4
    side = (style.WIDTH - 0.15) / columns - 0.7
    figure, grid = style.grid(
        math.ceil(len(pairs) / columns), columns, side, (0.7, 0.15, 0.7, 0.5), (0.7, 0.9)
    )
    for axes, (name, table) in zip(grid.flat, pairs.items(), strict=False):
        label = labels[name]
        for part in table.index.unique():
            own = table[table.index == part]
            x, y = label.shown(own["modelled"]), label.shown(own["measured"])
            title = "held out" if part == HOLDOUT else style.short(part, 20)
            if part != FIT and part not in colors:
                title = "other records"
            style.dots(
                axes, x, y, colors.get(part, MEASURED if part == FIT else "#aab3bd"), label=title
            )
        ends = [*axes.get_xlim(), *axes.get_ylim()]
        limits = min(ends), max(ends)
        axes.plot(limits, limits, color=MEASURED, linewidth=0.8)
        unit, tag = style.short(label.unit, 14), style.short(label.tag, 90 // columns + 4)
        axes.set(xlim=limits, ylim=limits, title=f"{tag}\n{name}".strip())
        axes.set(xlabel=f"modelled, {unit}", ylabel=f"measured, {unit}")
        axes.yaxis.set_label_coords(-0.4 / side, 0.5)
        axes.locator_params(axis="x", nbins=4)
    for unused in grid.flat[len(pairs) :]:
        unused.set_visible(False)
    style.legend(figure, grid.flat, markerscale=2.5)
    return style.png(figure)


def _histogram(axes: Axes, values: pd.Series, label: str) -> None:
    counts, edges = np.histogram(values / values.std(), 32, (-4, 4))
    axes.stairs(counts / len(values) / np.diff(edges), edges, label=label)


def residual_diagnostics(comparisons: Sequence[Comparison], labels: Mapping[str, Label]) -> bytes:
    """Each sensor's residuals over all records: their autocorrelation and their distribution."""
    pooled = pd.concat([c.residuals.set_axis(c.dataset.time) for c in comparisons])
    figure, panels = style.grid(1, 2, 2.3, gaps=(0.9, 0))
    lasting, spread = panels[0]
    for name, column in pooled.items():
        if (values := column.dropna()).nunique() > 1 and (step := usual_step(values.index)):
            lags = max(min(round(_LONGEST_LAG / step), len(values) // 2), 1)
            hours = 24 * step * np.arange(lags + 1)
            lasting.plot(hours, autocorrelation(values.to_numpy(), lags), linewidth=1.1)
            _histogram(spread, values, style.short(labels[name].tag or name, 22))
    normal = np.linspace(-4, 4, 81)
    density = np.exp(-(normal**2) / 2) / np.sqrt(2 * np.pi)
    spread.plot(normal, density, "--", color=MEASURED, label="normal")
    lasting.axhline(0, color=MEASURED, linewidth=0.8)
    lasting.set(title="Autocorrelation", xlabel="hours apart")
    spread.set(title="Distribution", xlabel="standard deviations", ylabel="density")
    tagged = any(labels[name].tag for name in pooled)
    style.legend(figure, [spread], ncols=5 if tagged else style.LEGEND_COLUMNS)
    return style.png(figure)
