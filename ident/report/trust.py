"""Figures of how well the parameters are known. Each function returns a PNG."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes

from ident.assess.summary import correlations
from ident.calibrate.calibration import Calibration
from ident.models.uncertainty import Identifiability, Uncertainty
from ident.report import style
from ident.report.style import FLAG, MODEL, OTHER

_ROW = 0.22  # inches
_STRONG = 0.7  # correlations from here on are written out
_MEASURES = {
    "morris_mu_star": "Morris μ*: size of the effect",
    "morris_sigma": "Morris σ: how it varies",
    "sobol_first": "Sobol: share of variance alone",
    "sobol_total": "Sobol: with interactions",
}


def _cells(axes: Axes, table: pd.DataFrame, **coloring: Any) -> Any:
    mesh = axes.pcolormesh(table.to_numpy(), edgecolors="white", linewidth=0.5, **coloring)
    style.name_columns(axes, np.arange(table.shape[1]) + 0.5, table.columns)
    style.name_rows(axes, np.arange(len(table)) + 0.5, table.index)
    axes.invert_yaxis()
    return mesh


def identifiability(known: Identifiability, uncertainty: Uncertainty) -> bytes:
    """Sensitivities by sensor, beside the correlation matrix."""
    sizes, matrix = pd.DataFrame(known.sensitivities).T, correlations(uncertainty)
    height = _ROW * max(len(sizes), 8)
    figure, panels = style.grid(
        1, 2, height, margins=(1.3, 0.35, 0.35, 1.25), gaps=(1.4, 0), width_ratios=(1, 2)
    )
    left, right = panels[0]
    top = max(sizes.to_numpy().max(), 1e-9)
    mesh = _cells(left, sizes.clip(top / 300), cmap="Blues", norm=colors.LogNorm(top / 300, top))
    figure.colorbar(mesh, ax=left, format="{x:g}", aspect=35).minorticks_off()
    left.set_title("Scaled sensitivity")
    right.set_visible(not matrix.empty)
    if not matrix.empty:
        mesh = _cells(right, matrix, cmap="RdBu_r", vmin=-1, vmax=1)
        figure.colorbar(mesh, ax=right, ticks=(-1, 0, 1), aspect=35, fraction=0.04)
        right.set_title("Correlation of the estimates")
        size = min(130 / len(matrix), 9)
        for row, column in np.argwhere(np.tril(np.abs(matrix) >= _STRONG, -1)):
            text = f"{matrix.iloc[row, column]:.1f}".replace("0.", ".")
            right.text(column + 0.5, row + 0.5, text, ha="center", va="center", c="w", size=size)
    return style.png(figure)


def profiles(calibration: Calibration, uncertainty: Uncertainty) -> bytes:
    count = len(uncertainty.profiles)
    columns = min(count, 6)
    figure, panels = style.grid(-(-count // columns), columns, 1.1, gaps=(0.45, 0.6), sharey=True)
    for axes, (name, profile) in zip(panels.flat, uncertainty.profiles.items(), strict=False):
        estimate, values = calibration.parameters[name], np.array(profile.values)
        fitted = profile.costs[np.abs(values - estimate.value).argmin()]
        rise = (np.array(profile.costs) - fitted) / max(profile.limit - fitted, 1e-300)
        axes.axvspan(*profile.interval, color=style.BAND, label="95 % interval")
        axes.axhline(1, color=FLAG, linewidth=0.8, label="limit")
        axes.plot(values, rise, color=MODEL, marker=".", label="least cost")
        axes.set(title=name, ylim=(-0.3, 3), xscale="log" if estimate.lower > 0 else "linear")
        axes.set_xticks([values[0], values[-1]], [f"{values[0]:.2g}", f"{values[-1]:.2g}"])
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    for axes in panels[:, 0]:
        axes.set_ylabel("rise / limit")
    for unused in panels.flat[count:]:
        unused.set_visible(False)
    style.legend(figure, [panels[0, 0]])
    return style.png(figure)


def screening(uncertainty: Uncertainty) -> bytes:
    table = pd.DataFrame(uncertainty.screening)
    table = table.sort_values(next(n for n in ("sobol_total", *table) if n in table))
    figure, panels = style.grid(
        1, table.shape[1], _ROW * max(len(table), 3), margins=(1.3, 0.2, 0.35, 0.4), sharey=True
    )
    for axes, (measure, values) in zip(panels[0], table.items(), strict=True):
        color = MODEL if measure in ("morris_mu_star", "sobol_total") else OTHER
        axes.barh(table.index, values.clip(0), color=color)
        axes.set(title=_MEASURES.get(measure, measure), ylim=(-0.6, len(table) - 0.4))
    return style.png(figure)
