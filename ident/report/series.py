"""A chart of time series as a PNG.

Axes and their ticks are most of what Matplotlib costs. So all panels lie in one set of axes, whose
y is in inches, and each panel maps its values to its own strip of that.
"""

import math
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, TransformedBbox

from ident.report import style
from ident.report.chart import Chart, Panel, Trace

_BESIDE = 10  # letters of a name that fit beside its panel
_LEFT, _RIGHT, _BOTTOM = 1.05, 0.15, 0.5  # inches
_ACROSS = style.WIDTH - _LEFT - _RIGHT
_MARGIN = 0.05  # of a panel's range, at each end
_TICKS = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10])


def _limits(panel: Panel) -> tuple[float, float]:
    traces = [trace for trace in panel.drawn if trace.sets_scale] or panel.drawn
    columns = [column for trace in traces for column in trace.columns]
    values = panel.label.shown(
        np.hstack([*columns, np.nan if panel.level is None else panel.level])
    )
    if not len(values := values[np.isfinite(values)]):
        return 0.0, 1.0
    low, high = values.min(), values.max()
    span = high - low if high - low > 1e-9 * abs(high) else abs(high) or 1.0
    return low - _MARGIN * span, high + _MARGIN * span


class _Strip:
    """One panel, from `bottom` up."""

    def __init__(self, axes: Axes, panel: Panel, bottom: float, height: float) -> None:
        self._axes, self._panel, self._bottom, self._top = axes, panel, bottom, bottom + height
        self._low, self._high = _limits(panel)
        self._across = axes.get_yaxis_transform()
        self._box = TransformedBbox(Bbox([[0, bottom], [1, self._top]]), self._across)

    def _y(self, shown: Any) -> np.ndarray:
        share = (np.asarray(shown) - self._low) / (self._high - self._low)
        return self._bottom + share * (self._top - self._bottom)

    def _trace(self, trace: Trace, rows: np.ndarray, layer: int) -> None:
        axes, time = self._axes, style.plain_time(self._panel.time[rows])
        y, *upper = (self._y(self._panel.label.shown(column[rows])) for column in trace.columns)
        look: dict[str, Any] = {"label": trace.name, "zorder": 2 + layer / 100}
        if trace.kind == "dots":  # a wild value is drawn at the edge
            look |= {} if trace.sets_scale else {"markersize": 3.5, "alpha": 0.9, "clip_on": False}
            style.dots(axes, time, y.clip(self._bottom, self._top), trace.color, **look)
        elif trace.kind == "band":
            band = axes.fill_between(time, y, upper[0], color=trace.color, linewidth=0, **look)
            band.set_clip_box(self._box)
        else:
            look["drawstyle"] = "steps-post" if trace.kind == "steps" else "default"
            width = 1.0 if trace.sets_scale else 0.7
            axes.plot(time, y, color=trace.color, linewidth=width, **look)[0].set_clip_box(
                self._box
            )

    def _lines(self, shown: Any, **look: Any) -> None:
        lines = [[(0, y), (1, y)] for y in self._y(shown)]
        self._axes.add_collection(LineCollection(lines, transform=self._across, **look), False)

    def draw(self) -> None:
        axes, panel = self._axes, self._panel
        rows, layers = panel.rows(style.MOST_POINTS), list(enumerate(panel.drawn))
        if not layers:
            self.write(0.5, "no values")
        for layer, trace in sorted(layers, key=lambda pair: (not pair[1].sets_scale, -pair[0])):
            self._trace(trace, rows, layer)
        if panel.level is not None:
            self._lines(
                [panel.label.shown(panel.level)], color=style.MODEL, linewidth=0.8, zorder=3
            )
        shares = np.divide([self._bottom, self._top], axes.get_ylim()[1])
        for name, color, runs in panel.shades:
            for first, end in runs:
                begin, finish = style.plain_time(panel.time[[first, end - 1]])
                axes.axvspan(begin, finish, *shares, color=color, label=name, zorder=0)

    def frame(self, times: np.ndarray) -> None:
        """With the grid, whose upright lines are at `times`."""
        ticks = np.array(
            [round(float(t), 12) + 0.0 for t in _TICKS.tick_values(self._low, self._high)]
        )
        ticks = ticks[(ticks >= self._low) & (ticks <= self._high)]
        look: dict[str, Any] = {"color": style.GRID, "linewidth": 0.8, "zorder": 0.5}
        self._lines(ticks, **look)
        upright = [[(time, self._bottom), (time, self._top)] for time in times]
        self._axes.add_collection(LineCollection(upright, **look), False)
        style.name_rows(self._axes, self._y(ticks), [f"{t:.7g}".replace("-", "−") for t in ticks])
        edge = {"fill": False, "edgecolor": mpl.rcParams["axes.edgecolor"], "clip_on": False}
        height = self._top - self._bottom
        self._axes.add_artist(
            Rectangle((0, self._bottom), 1, height, transform=self._across, **edge)
        )

    def write(self, x: float, text: str, **look: Any) -> None:
        """Halfway up, and at this share of the way across."""
        middle = (self._bottom + self._top) / 2
        self._axes.text(x, middle, text, ha="center", va="center", transform=self._across, **look)

    def title(self, text: str) -> None:
        self._axes.text(0, self._top + 0.05, text, transform=self._across)


def over_time(chart: Chart) -> bytes:
    titled = any(len(panel.label.heading) > _BESIDE for panel in chart.panels)
    has_legend = any(len(panel.drawn) > 1 for panel in chart.panels)
    entries = {trace.name for panel in chart.panels for trace in panel.drawn}
    entries |= {shade.name for panel in chart.panels for shade in panel.shades}
    top = 0.1 + 0.25 * has_legend * math.ceil(len(entries) / style.LEGEND_COLUMNS) + 0.18 * titled
    pitch = chart.height + (0.35 if titled else 0.14)
    height = chart.height + pitch * (len(chart.panels) - 1)
    figure, ((axes,),) = style.grid(1, 1, height, (_LEFT, _RIGHT, top, _BOTTOM))
    axes.set(ylim=(0, height), frame_on=False, autoscale_on=False)
    axes.xaxis.grid(False)
    if ends := [panel.time[[0, -1]] for panel in chart.panels if len(panel.time)]:
        style.time_axis(axes, ends[0].append(ends[1:]).unique().sort_values())
    times = axes.xaxis.get_majorticklocs()
    for k, panel in enumerate(chart.panels):
        strip = _Strip(axes, panel, height - chart.height - k * pitch, chart.height)
        label = panel.label
        strip.draw()
        strip.frame(times)
        unit = style.short(label.unit, 14)
        strip.write(-0.8 / _ACROSS, unit if titled else f"{label.heading}\n{unit}", rotation=90)
        if titled:
            strip.title(style.short(label.heading, 100))
    if has_legend:
        style.legend(figure, [axes], columnspacing=1.0, handlelength=1.4)
    return style.png(figure)
