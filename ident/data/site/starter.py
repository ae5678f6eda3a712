"""A first plant.toml, with its guesses marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from ident.data import units
from ident.data.aeration import is_held
from ident.data.load import Options, Paths, open_files
from ident.data.site.clock import Clock
from ident.data.site.description import GUESS
from ident.data.site.guessing import Found, assign, columns_of
from ident.data.site.reading import Cleaning, Reading
from ident.data.site.sources import end_to_end
from ident.tables import Table
from plant.layout import unit_of

_STAY = 0.5  # days that water spends in the tanks of a usual plant
_USUAL_UNITS = {"m³/d": "m3/h", "g/m³": "mg/L", "°C": "degC"}


def _toml(value: Any) -> str:
    """A value as TOML on one line, so that no column name can break out of a string or comment."""
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()


def _unit(name: str, found: Found) -> str:
    target = unit_of(name)
    stated = units.of_column(found.column.name, found.column.unit, target)
    if stated and units.converts(stated, target):
        return stated
    if name == "T" and 45 < found.column.values.median() < 110:
        return "degF"
    is_canonical = found.column.name == name and found.table.time_name == "time"
    return target if is_canonical else _USUAL_UNITS.get(target, target)


def _signal(name: str, found: Found, tables: Sequence[Table]) -> str:
    keys = {"column": found.column.name, "unit": _unit(name, found)}
    parts = [c.values for table in tables for c in table.columns if c.name == found.column.name]
    if len({str(part.index.dtype) for part in parts}) > 1 or end_to_end(parts) is None:
        keys["file"] = found.table.path.name
    listed = ", ".join(f"{key} = {_toml(value)}" for key, value in keys.items())
    doubt = "the signal" if keys["unit"] == found.column.unit else "the signal and its unit"
    return f"{name} = {{ {listed} }}  {GUESS}: {doubt}"


def _mean_flow(signals: dict[str, Found]) -> float:
    if "Q_in" not in signals:
        return 10_000.0
    mean = float(np.nanmean(signals["Q_in"].column.values))
    return max(units.convert(mean, _unit("Q_in", signals["Q_in"]), "m³/d"), 100.0)


def _is_held(oxygen: Found | None, air: Found) -> bool:
    """On means of 15 minutes, which is how a description reads them by default."""
    if oxygen is None or oxygen.table.dated != air.table.dated:
        return False
    columns = [one.column.values.dropna() for one in (oxygen, air)]
    if columns[0].index.dtype != columns[1].index.dtype:
        return False
    clock, step = Clock(columns[0].index, None), Cleaning().step_minutes / 1440
    both = pd.concat(
        [own.groupby(np.floor(clock.days(own.index) / step + 1e-4)).mean() for own in columns],
        axis=1,
        sort=True,
    ).dropna()
    return len(both) > 1 and is_held(both.iloc[:, 0], both.iloc[:, 1], step * both.index.to_numpy())


def _tank(number: int, volume: float, signals: dict[str, Found]) -> list[str]:
    modes = (("KLa", "KLa"), ("Q_air", "air"), ("S_O", "oxygen"))
    aeration = next((mode for kind, mode in modes if f"{kind}_{number}" in signals), "none")
    reason = ""
    if aeration == "air" and _is_held(signals.get(f"S_O_{number}"), signals[f"Q_air_{number}"]):
        aeration, reason = "oxygen", ": a loop seems to hold the oxygen, so the air is its effect"
    return [
        "[[tanks]]",
        f'name = "tank {number}"',
        f'volume = "{volume:.0f} m3"  {GUESS}: from the flow alone',
        f'aeration = "{aeration}"  {GUESS}{reason}',
        "",
    ]


def _data(tables: Sequence[Table], settings: dict[str, Any]) -> list[str]:
    lines = ["", "# How to read the files. What is not set here is detected.", "[data]"]
    lines += tomli_w.dumps({"data": settings}).splitlines()[1:] if settings else []
    dated = [table for table in tables if table.dated]
    for table in tables:
        if dated and not table.dated:
            first = dated[0].columns[0].values.index[0]
            lines += ["", f"[data.files.{_toml(table.path.name)}]"]
            lines += [f"start = {first.round('s').isoformat()}  {GUESS}: when its time is 0"]
    return lines


def starter_description(paths: Paths, *, options: Options = None) -> str:
    """The text of a commented plant.toml for some files, with every guess marked."""
    files = open_files(paths, Reading().given(options))
    tables = [files.table(path) for path in files.paths]
    found = columns_of(tables)
    count, signals = assign(found)
    flow = _mean_flow(signals)
    entries = [_signal(name, one, tables) for name, one in signals.items()]
    constants = {"Q_in": flow, "Q_r": flow} | ({"Q_a": 3 * flow} if count > 1 else {})
    entries += [
        f'{name} = "{value:.0f} m3/d"  {GUESS}: no column was found'
        for name, value in constants.items()
        if name not in signals
    ]
    taken = {one.column.name for one in signals.values()}
    unused = [one for one in found if one.column.name not in taken]
    lines = [
        "# A plant description for wwtp-ident. Check each line marked GUESS, then delete the mark.",
        f"name = {_toml(tables[0].path.stem)}",
        *(
            []
            if "Q_w" in signals
            else [f'sludge_age = "12 d"  {GUESS}: or give Q_w under [signals]']
        ),
        "",
        "# Tanks in the order of flow; they count from 1. The internal recycle Q_a runs from",
        '# the last to the first. Aeration is "none", "KLa" (needs KLa_<tank>), "air" or',
        '# "air-saturating" (need Q_air_<tank>), or "oxygen" for a tank whose oxygen a loop',
        "# holds (S_O_<tank> is then an input, and Q_air_<tank> an optional measurement).",
        *(line for k in range(1, count + 1) for line in _tank(k, _STAY * flow / count, signals)),
        "# Flow-weighted means of the water that reaches the tanks.",
        "[influent]",
        f'COD = "400 mg/L"  {GUESS}: usual settled sewage',
        f'TKN = "50 mg/L"  {GUESS}: usual settled sewage',
        "",
        "# A signal is a column or a constant. Sensors are S_O_<tank>, S_NO_<tank>, S_NH_<tank>.",
        "[signals]",
        *entries,
        *(["# Columns not used:"] if unused else []),
        *(f"#   {_toml(one.column.name)}" for one in unused),
        *_data(tables, files.options.model_dump(mode="json", exclude_defaults=True)),
        "",
        "[fit]",
        "prior = 0.1  # pulls parameters that the data do not settle towards their nominal values",
    ]
    return "\n".join(lines) + "\n"
