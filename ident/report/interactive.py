"""Charts as data for `templates/charts.js`, which draws them with uPlot."""

import base64
import hashlib
import zlib
from collections.abc import Mapping
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ident.report.chart import Chart, Panel

_DAY = 86_400_000  # ms
_USUAL_BYTES = 2.5  # of the page, for a value of a noisy signal
_FEWEST_ROWS = 100
_LARGEST = 1e38  # that single precision holds


def _uplot(name: str) -> str:
    # Importing the package would load IPython, which is slow.
    path = metadata.distribution("uplot-python").locate_file(f"uplot/static/{name}")
    return Path(str(path)).read_text("utf-8")


def assets() -> dict[str, str]:
    """The page's script and style, and the hash by which its security policy admits the script."""
    own = resources.files("ident.report") / "templates"
    licence = f"/* {(own / 'uplot-licence.txt').read_text('utf-8')} */"
    script = "\n".join([licence, _uplot("uPlot.iife.js"), (own / "charts.js").read_text("utf-8")])
    style = "\n".join([_uplot("uPlot.min.css"), (own / "charts.css").read_text("utf-8")])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return {"script": script, "style": style, "hash": f"sha256-{digest}"}


def _milliseconds(time: pd.Index) -> np.ndarray:
    """Since 1970 in UTC, or since day 0."""
    if isinstance(time, pd.DatetimeIndex):
        return time.to_numpy("datetime64[ms]").view(np.int64)
    return np.round(time.to_numpy() * _DAY)


def _offsets(time: pd.Index) -> list[list[int]] | None:
    """From when the plant's clock is how far ahead of UTC, both in ms. None without dates."""
    if not isinstance(time, pd.DatetimeIndex):
        return None
    moments = _milliseconds(time)
    ahead = _milliseconds(time.tz_localize(None)) - moments
    changes = np.flatnonzero(np.diff(ahead, prepend=np.nan))
    return [[int(moments[row]), int(ahead[row])] for row in changes]


def _planes(numbers: np.ndarray) -> bytes:
    """All first bytes, then all second ones, and so on: in that order they compress."""
    return numbers.view(np.uint8).reshape(len(numbers), numbers.itemsize).T.tobytes()


def _rounded(values: np.ndarray) -> np.ndarray:
    """Single precision without its last byte, which keeps four digits exactly."""
    single = np.where(np.isnan(values), np.nan, values.clip(-_LARGEST, _LARGEST)).astype("<f4")
    return ((single.view("<u4") + 0x80) & 0xFFFFFF00).astype("<u4")


def _packed(panel: Panel, most_rows: int) -> dict[str, Any]:
    rows, traces = panel.rows(most_rows), panel.drawn
    moments = _milliseconds(panel.time)
    steps = np.diff(moments[rows], prepend=0).astype("<f8")
    columns = [_rounded(panel.label.shown(c[rows])) for trace in traces for c in trace.columns]
    content = b"".join(_planes(numbers) for numbers in (steps, *columns))
    return {
        "rows": len(rows),
        "thinned": len(rows) < len(panel.time),
        "content": base64.b64encode(zlib.compress(content, 1)).decode(),
        "offsets": _offsets(panel.time[rows]),
        "zone": str(getattr(panel.time, "tz", None) or ""),
        "level": None if panel.level is None else float(panel.label.shown(panel.level)),
        "traces": [
            {"name": t.name, "color": t.color, "kind": t.kind, "setsScale": t.sets_scale}
            for t in traces
        ],
        "shades": [
            {"name": name, "color": color, "spans": moments[runs - [0, 1]].tolist()}
            for name, color, runs in panel.shades
            if len(runs)
        ],
    }


def packed(charts: Mapping[str, Chart], room: float) -> dict[str, list[dict[str, Any]]]:
    """Each chart's panels, the longest thinned until their values fit into `room` bytes."""
    panels = [panel for chart in charts.values() for panel in chart.panels]
    lengths = np.array([len(panel.time) for panel in panels])
    widths = np.array([sum(len(trace.columns) for trace in panel.drawn) for panel in panels])
    most = int(lengths.max())
    while most > _FEWEST_ROWS and _USUAL_BYTES * (lengths.clip(max=most) @ widths) > room:
        most = int(0.95 * most)
    while True:
        data = {name: [_packed(p, most) for p in chart.panels] for name, chart in charts.items()}
        size = sum(len(panel["content"]) for chart in data.values() for panel in chart)
        if size <= room or most <= _FEWEST_ROWS:
            return data
        most = int(0.9 * most * room / size)
