"""The figures of the steady optimum."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd

from ident.papers.francisco.pairing import DAILY, Pairing
from ident.papers.francisco.result import Optimum
from ident.report import style
from ident.report.labels import Label


def handles(found: Optimum, labels: Mapping[str, Label]) -> bytes:
    rows = found.operation.loc[list(found.handles)]
    figure, ((axes,),) = style.panels(1, height=0.3 * len(rows) + 0.3)
    places, width = np.arange(len(rows)), rows["upper"] - rows["lower"]
    present, optimal = (100 * (rows[own] - rows["lower"]) / width for own in ("present", "optimal"))
    axes.axvspan(0, 100, color=style.SHADE, zorder=0)
    axes.hlines(places, present, optimal, color=style.DOUBT)
    axes.plot(present, places, "o", color=style.MEASURED, fillstyle="none", label="present")
    axes.plot(optimal, places, "o", color=style.MODEL, label="optimal")
    axes.set_yticks(places, [style.short(labels[name].heading, 40) for name in rows.index])
    axes.set(xlabel="% of the allowed range", ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside upper right", ncols=2)
    return style.png(figure)


def sensors(subsets: pd.DataFrame) -> bytes:
    figure, ((axes,),) = style.panels(1, height=1.9)
    counts = subsets["measurements"].map(len)
    axes.semilogy(counts, subsets["loss"], "o-", color=style.MODEL)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}" if np.ptp(np.log10(subsets["loss"])) < 1 else "")
    axes.set(xlabel="measurements", ylabel="mean loss a day", xticks=counts)
    return style.png(figure)


def pairing(paired: Pairing) -> bytes:
    figure, ((axes,),) = style.panels(1, height=2.4)
    cycles = paired.by_frequency.index / DAILY
    axes.axhline(1, color=style.MEASURED, linestyle=":")
    for (name, handle), color in zip(paired.pairs.items(), cycle(style.SERIES)):
        axes.semilogx(cycles, paired.by_frequency[name], color=color, label=f"{name} by {handle}")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="cycles a day", ylabel="relative gain, magnitude")
    axes.set_ylim(0, max(1.2, axes.get_ylim()[1]))
    figure.legend(loc="outside right upper")
    return style.png(figure)
