"""Each signal and sensor by the hour. That stands in where the record is not at hand."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from ident.data.dataset import Dataset

TypicalDay = dict[str, Annotated[tuple[float, ...], Field(min_length=24, max_length=24)]]
_MIDDLES = (np.arange(24) + 0.5) / 24


def typical_day(datasets: Sequence[Dataset], names: Iterable[str], zone: str | None) -> TypicalDay:
    """From midnight, to four digits. An hour without a value lies between its neighbours."""
    rows = pd.concat([own.frame for own in datasets]).reindex(columns=list(names))
    hours = np.concatenate([(24 * own.week_clock(zone) + 1e-6) // 1 % 24 for own in datasets])
    found = {}
    for name, means in rows.groupby(hours.astype(int)).mean().items():
        if len(known := means.dropna()):
            filled = np.interp(_MIDDLES, _MIDDLES[known.index], known, period=1)
            found[str(name)] = tuple(float(f"{value:.4g}") for value in filled)
    return found


def repeated(day: Mapping[str, Sequence[float]], days: int, first_clock: float) -> pd.DataFrame:
    """On rows 15 minutes apart, whose time 0 is `first_clock` days after a midnight."""
    time = np.arange(96 * days + 1) / 96
    columns = {n: np.interp(time + first_clock, _MIDDLES, own, period=1) for n, own in day.items()}
    return pd.DataFrame({"time": time, **columns})
