"""An influent record, and longer records made from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from plant.errors import InputError
from plant.temperature import WATER

COMPONENTS = (
    *("S_I", "S_S", "X_I", "X_S", "X_BH", "X_BA", "X_P"),
    *("S_O", "S_NO", "S_NH", "S_ND", "X_ND", "S_ALK"),
)
SAMPLES_PER_DAY = 96
MAX_DAYS = 3660

# BSM1's flow-weighted dry-weather means; the other components are absent.
MEAN_FLOW = 18446.0
MEANS = dict.fromkeys(COMPONENTS, 0.0) | {
    "S_I": 30.0,
    "S_S": 69.5,
    "X_I": 51.2,
    "X_S": 202.32,
    "X_BH": 28.17,
    "S_NH": 31.56,
    "S_ND": 6.95,
    "X_ND": 10.59,
    "S_ALK": 7.0,
}


@dataclass(frozen=True, eq=False)
class Influent:
    """Flow (m³/d) and ASM1 concentrations (g/m³; a column a component), linear between rows.

    `time` is in days from 0. `name` says where the record came from, and goes into every result.
    Only BSM2 uses the `temperature`, in °C.
    """

    name: str
    time: np.ndarray
    flow: np.ndarray
    concentrations: np.ndarray
    temperature: np.ndarray | None = None

    def __post_init__(self) -> None:
        rows = len(self.time)
        if rows < 2 or self.flow.shape != (rows,) or self.concentrations.shape != (rows, 13):
            raise InputError(f"{self.name}: give two or more rows of flow and 13 concentrations.")
        if self.time[0] != 0 or not (np.diff(self.time) > 0).all():
            raise InputError(f"{self.name}: time must start at 0 and rise from row to row.")
        values = np.column_stack([self.flow, self.concentrations])
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{self.name}: flows and concentrations must be numbers, 0 or more.")
        T, (coldest, warmest) = self.temperature, WATER
        if T is not None and not (T.shape == (rows,) and ((coldest <= T) & (warmest >= T)).all()):
            raise InputError(
                f"{self.name}: give each row a temperature from {coldest:g} to {warmest:g} °C."
            )

    @property
    def days(self) -> float:
        return float(self.time[-1])

    def at(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Flow and concentrations at the given times."""
        table = self.rows_at(time)
        return table[:, -1], table[:, :-1]

    def rows_at(self, time: np.ndarray) -> np.ndarray:
        """As `at`, in one table with the flow as its last column."""
        values, slopes = self._pieces
        time = np.maximum(time, 0.0)
        row = self.time.searchsorted(time, "right") - 1
        table = slopes.take(row, axis=0)
        table *= (time - self.time[row])[:, None]
        table += values.take(row, axis=0)
        return np.maximum(table, 0.0, out=table)  # rounding can undershoot a row of zero

    @cached_property
    def _pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row, and the slopes from there on. After the last one, nothing changes."""
        values = np.ascontiguousarray(np.column_stack([self.concentrations, self.flow]), float)
        slopes = np.zeros_like(values)
        slopes[:-1] = np.diff(values, axis=0) / np.diff(self.time)[:, None]
        return values, slopes

    def repeated(self, days: float, period: float | None = None) -> "Influent":
        """The record, or its first `period` days, over and over for `days`."""
        period = min(period or self.days, self.days)
        within = self.time[self.time < period - 1e-6]
        cycles = np.arange(math.ceil(check_length(days) / period) + 1)
        time = (period * cycles[:, None] + within).ravel()
        time = np.append(time[time < days - 1e-6], days)
        # Rounding keeps a cycle's first row from landing on the previous cycle's end.
        wrapped = time - period * np.floor(np.round(time / period, 9))
        original, T = np.where(time <= period, time, wrapped), self.temperature
        flow, concentrations = self.at(original)
        T = None if T is None else np.interp(original, self.time, T)
        return replace(self, time=time, flow=flow, concentrations=concentrations, temperature=T)

    def to_frame(self) -> pd.DataFrame:
        columns = dict(zip(COMPONENTS, self.concentrations.T, strict=True))
        T = {} if self.temperature is None else {"T": self.temperature}
        return pd.DataFrame({"time": self.time, **columns, "Q": self.flow, **T})


def check_length(days: float) -> float:
    if not 0 < days <= MAX_DAYS:
        raise InputError(f"A record of {days} days cannot be made. Ask for up to {MAX_DAYS}.")
    return days


def grid(days: float) -> np.ndarray:
    """15-minute times that cover `days`."""
    return np.arange(math.ceil(check_length(days) * SAMPLES_PER_DAY - 1e-6) + 1) / SAMPLES_PER_DAY


def constant_influent(days: float = 14.0) -> Influent:
    """BSM1's mean dry-weather influent, unchanging."""
    time = grid(days)
    concentrations = np.tile(list(MEANS.values()), (len(time), 1))
    name = "constant (BSM1's dry-weather means)"
    return Influent(name, time, np.full(len(time), MEAN_FLOW), concentrations)


def with_events_moved(
    dry: Influent, wet: Influent, days: float, rng: np.random.Generator
) -> Influent:
    """Dry weather for `days`, with what `wet` adds to it moved and rescaled anew in each cycle.

    Water and loads are moved, not concentrations, so rain still dilutes the hour it falls on.
    """
    cycle = grid(wet.days)[:-1]
    (dry_flow, dry_values), (wet_flow, wet_values) = dry.at(cycle), wet.at(cycle)
    added = np.column_stack(
        [wet_flow - dry_flow, wet_values * wet_flow[:, None] - dry_values * dry_flow[:, None]]
    ).clip(min=0)
    # Events stay whole, and clear of a cycle's first day.
    active = np.flatnonzero(added[:, 0] > 0.01 * dry_flow)
    event = added[active[0] : active[-1] + 1] if len(active) else added[:0]
    room = len(cycle) - len(event)

    time = grid(days)
    extra = np.zeros((len(time) + len(cycle), added.shape[1]))
    for first in range(0, len(time) - 1, len(cycle)):
        start = first + rng.integers(min(SAMPLES_PER_DAY, room), room + 1)
        extra[start : start + len(event)] = event * rng.uniform(0.6, 1.3)
    flow, values = dry.repeated(time[-1]).at(time)
    total = flow + extra[: len(time), 0]
    loads = values * flow[:, None] + extra[: len(time), 1:]
    return Influent(wet.name, time, total, loads / np.maximum(total, 1e-9)[:, None])
