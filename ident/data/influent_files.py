"""Influent for the full plant: from users' files, IWA's official ones, or the generator."""

import hashlib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from ident.data.influent_columns import read_columns
from ident.support.files import StrPath
from ident.support.schema import check_choice
from plant.errors import InputError
from plant.influent.record import (
    COMPONENTS,
    MEANS,
    Influent,
    constant_influent,
    with_events_moved,
)
from plant.influent.synthetic import Weather, synthetic_influent

_WEATHER_NAMES = {"dry": "dry", "rain": "(?<![dt])rain", "storm": "sto?rm"}
_SUFFIXES = (".txt", ".mat", ".ascii", ".csv", ".tsv", ".xlsx", ".parquet")  # by preference

# IWA's rain and storm files, known by their numbers so that saving them anew changes nothing.
_UNDILUTED = (
    "47042b5edd34471bb8ed4aa1eab1f0f8fb554c3aef863e2033c63ddff47196de",
    "43946e6420ef51864d993b71f8918776c075bdc27831b37065092f293c42e597",
)


BenchmarkName = Literal["bsm1", "bsm2"]


def read_influent(path: StrPath, benchmark: BenchmarkName = "bsm1") -> Influent:
    """An influent file: one of IWA's, Lund's or BSM2's forms, or any table with such a header.

    For "bsm2" it needs a temperature, which the record then carries.
    """
    check_choice("benchmark", benchmark, get_args(BenchmarkName))
    path = Path(path)
    columns, sha256, remarks = read_columns(path, with_temperature=benchmark == "bsm2")
    T = columns.get("T")
    time, flow = columns["time"] - columns["time"][0], columns["Q"]
    values = np.column_stack([columns.get(c, np.full(len(time), MEANS[c])) for c in COMPONENTS])
    name = "; ".join([f"{path.name} (SHA-256 {sha256[:12]})", *remarks])
    numbers = np.round(np.column_stack([time, values, flow]) * 1e4).astype("<i8")
    if hashlib.sha256(numbers.tobytes()).hexdigest() in _UNDILUTED:
        # The published results dilute S_I like the other solubles. The files' first week is dry.
        values[:, COMPONENTS.index("S_I")] *= np.interp(time % 7, time, flow) / flow
        name += ", with S_I diluted by the rain as the published results need"
    if abs(time[-1] - round(time[-1])) < 1e-5 and time[-1] > 0.5:
        time[-1] = round(time[-1])
    elif abs((closing := 2 * time[-1] - time[-2]) - round(closing)) < 1e-5:
        # Lund's files stop one sample short; IWA's close the cycle with their first row.
        time, flow = np.append(time, round(closing)), np.append(flow, flow[0])
        values = np.vstack([values, values[0]])
        T = None if T is None else np.append(T, T[0])
    return Influent(name, time, flow, values, T)


def _weather_of(path: Path) -> str | None:
    matches = [w for w, pattern in _WEATHER_NAMES.items() if re.search(pattern, path.stem.lower())]
    return matches[0] if len(matches) == 1 else None


@dataclass(frozen=True)
class InfluentSource:
    """Where influent comes from: a folder with a file a weather, one file, or the generator."""

    path: Path | None = None

    @property
    def is_one_file(self) -> bool:
        return self.path is not None and not self.path.is_dir()

    @property
    def own_weather(self) -> str | None:
        """The weather that a single file's name tells."""
        return _weather_of(self.path) if self.path and self.is_one_file else None

    def _read(self, weather: Weather) -> Influent:
        assert self.path is not None
        if self.is_one_file:
            return read_influent(self.path)
        for suffix in _SUFFIXES:
            files = sorted(p for p in self.path.iterdir() if p.suffix.lower() == suffix)
            matches = [path for path in files if _weather_of(path) == weather]
            if len(matches) > 1:
                raise InputError(
                    f"{self.path}: both {matches[0].name} and {matches[1].name} look like the "
                    f"{weather} influent. Keep one in the folder, or name the file itself."
                )
            if matches:
                return read_influent(matches[0])
        raise InputError(
            f'{self.path}: no influent file there has "{weather}" in its name. '
            "Get the official files with `wwtp-ident influent --download DIR`."
        )

    def dry(self) -> Influent:
        """Dry weather. Of a single file it is the first week, as in the official ones."""
        if self.path is None:
            return synthetic_influent("dry")
        record = self._read("dry")
        return record.repeated(14, period=7) if self.is_one_file else record

    def check_weather(self, weather: str) -> None:
        """Refuse a single file whose name says that it holds another weather."""
        if self.own_weather not in (None, weather):
            raise InputError(
                f"{self.path}: by its name this is the {self.own_weather} influent, not {weather}. "
                "Leave out --weather, or give the folder with all three files."
            )

    def record(self, weather: Weather, days: float = 14.0, seed: int | None = None) -> Influent:
        """`days` of a weather. A seed moves and rescales its events; a single file stays as is."""
        if self.path is None:
            return synthetic_influent(weather, days, seed)
        if weather == "constant":
            return constant_influent(days)
        record = self._read(weather)
        if seed is None or weather == "dry" or self.is_one_file:
            return record.repeated(days)
        moved = with_events_moved(self.dry(), record, days, np.random.default_rng(seed))
        return replace(moved, name=f"{record.name}, its events moved and rescaled")
