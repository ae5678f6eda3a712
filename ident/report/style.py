"""The look that all figures share, set without touching Matplotlib's global state for long."""

import contextlib
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from PIL import Image

from ident.report.thinning import peak_rows

MEASURED, MODEL, OTHER, FLAG, SHADE = "#39424e", "#0b6fc2", "#e29a3b", "#c62828", "#eef1f4"
FORECAST, FORECAST_BAND = "#c2185b", "#f6d3e1"
BAND, DOUBT, HELD_OUT = "#d5e7f7", "#7db4e3", "#fdf3d8"
SERIES = (MODEL, FORECAST, OTHER, "#2e7d32", "#7b52ab", "#00a3a3", "#8d6e63")
GRID = "#e6e9ed"
WIDTH = 10.5  # inches
MOST_POINTS, LEGEND_COLUMNS, _DPI = 5000, 7, 120
_PAD = 10  # pixels between an axis and its names


@contextlib.contextmanager
def theme() -> Iterator[None]:
    settings: Any = {
        **dict.fromkeys(["axes.labelcolor", "xtick.color", "ytick.color", "text.color"], ".15"),
        **dict.fromkeys(["font.size", "axes.titlesize"], 10.56),
        **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 9.68),
        **{"axes.grid": True, "axes.axisbelow": True, "xtick.bottom": False, "ytick.left": False},
        **{"axes.edgecolor": ".8", "axes.linewidth": 1.0, "lines.linewidth": 1.2},
        "font.family": "DejaVu Sans",
        "grid.color": GRID,
        "legend.frameon": False,
        "text.parse_math": False,  # a $ in a user's name is a dollar
        "text.usetex": False,
        "axes.formatter.useoffset": False,
        "axes.titley": 1.0,  # spares a search for the title's place
    }
    with mpl.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(rows: int, columns: int = 1, height: float = 1.45, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure((WIDTH, 0.8 + height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def grid(
    rows: int,
    columns: int = 1,
    height: float = 1.3,
    margins: tuple[float, float, float, float] = (0.85, 0.15, 0.55, 0.5),
    gaps: tuple[float, float] = (0.3, 0.14),
    **sharing: Any,
) -> tuple[Figure, Any]:
    """As `panels`, at a third of the cost, for labels of known size.

    Sizes are inches: `margins` are left, right, top and bottom, and `gaps` across and down.
    """
    left, right, top, bottom = margins
    total = top + bottom + rows * height + (rows - 1) * gaps[1]
    width = (WIDTH - left - right - (columns - 1) * gaps[0]) / columns
    place = {"left": left / WIDTH, "right": 1 - right / WIDTH, "wspace": gaps[0] / width}
    place |= {"top": 1 - top / total, "bottom": bottom / total, "hspace": gaps[1] / height}
    figure = Figure((WIDTH, total), _DPI)
    axes = figure.subplots(rows, columns, squeeze=False, gridspec_kw=place, **sharing)
    for one in axes.flat:
        one.yaxis.set_label_coords((0.42 - left) / (one.get_position().width * WIDTH), 0.5)
        one.xaxis.set_label_coords(0.5, -0.27 / height)
        one.locator_params(axis="y", nbins=4)
    return figure, axes


def legend(figure: Figure, panels: Sequence[Axes], **options: Any) -> None:
    """One legend for all these panels of a `grid`, in its top margin."""
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        options = {"loc": "upper right", "ncols": LEGEND_COLUMNS, "borderaxespad": 0.1, **options}
        figure.legend(list(entries.values()), list(entries), **options)


def png(figure: Figure) -> bytes:
    figure.set_dpi(_DPI)
    canvas, packed = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    # A palette makes the page a third of the size, small enough to mail. It greys white a little.
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image = image.quantize(256, Image.Quantize.FASTOCTREE)
    image.putpalette([255 if level > 251 else level for level in image.getpalette() or ()])
    image.save(packed, format="png", compress_level=3)
    return packed.getvalue()


def plain_time(time: Any) -> np.ndarray:
    """Days, or date-times without their zone."""
    index = pd.Index(time)
    return (index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index).to_numpy()


def line(axes: Axes, time: Any, values: Any, color: str, **options: Any) -> None:
    """A line that is broken at gaps."""
    options.setdefault("linewidth", 1.0)
    y = np.asarray(values, dtype=float)
    rows = peak_rows(len(y), MOST_POINTS, [y], [y])
    axes.plot(plain_time(time)[rows], y[rows], color=color, **options)


def dots(axes: Axes, x: np.ndarray, y: np.ndarray, color: str, **options: Any) -> None:
    known = ~np.isnan(y)
    options = {"markersize": 2.3 if known.sum() > 150 else 4.2, "alpha": 0.6} | options
    axes.plot(x[known], y[known], "o", color=color, markeredgewidth=0, **options)


def time_axis(axes: Axes, time: Any) -> None:
    index = pd.Index(time)
    first, last = plain_time(index)[[0, -1]]
    if last == first:
        last += np.timedelta64(1, "h") if isinstance(index, pd.DatetimeIndex) else 1 / 24
    axes.set_xlim(first, last)
    if isinstance(index, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        axes.set_xlabel("" if index.tz is None else str(index.tz))
    else:
        axes.set_xlabel("day")


def name_rows(axes: Axes, places: np.ndarray, names: Iterable[str]) -> None:
    """Names in place of the y ticks, which are several times slower to draw than plain text."""
    axes.yaxis.set_visible(False)
    beside = axes.get_yaxis_transform() + Affine2D().translate(-_PAD, 0)
    look = {"transform": beside, "size": mpl.rcParams["ytick.labelsize"]}
    for place, name in zip(places, names, strict=True):
        axes.text(0, place, name, ha="right", va="center", **look)


def name_columns(axes: Axes, places: np.ndarray, names: Iterable[str]) -> None:
    """As `name_rows`, upright under the x axis."""
    axes.xaxis.set_visible(False)
    under = axes.get_xaxis_transform() + Affine2D().translate(0, -_PAD)
    look = {"transform": under, "size": mpl.rcParams["xtick.labelsize"]}
    for place, name in zip(places, names, strict=True):
        axes.text(place, 0, name, ha="center", va="top", rotation=90, **look)


def short(text: str, length: int = 60) -> str:
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length - 1]}…"
