"""The columns of an influent file, by name and in the benchmark's units."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ident.data import units
from ident.data.plausible import doubt, unit_of_any
from ident.tables import Grid, read_grid
from ident.tables.names import fold
from ident.tables.read import without_settings
from plant.errors import InputError
from plant.influent.record import COMPONENTS
from plant.layout import BSM1
from plant.temperature import WATER

_FULL = ("time", *COMPONENTS, "Q")
_NEEDED = ("time", "S_S", "X_BH", "X_S", "X_I", "S_NH", "S_I", "S_ND", "X_ND", "Q")
_BSM2 = ("time", *COMPONENTS, "TSS", "Q", "T")
_HEADERLESS = {
    10: _NEEDED,  # Lund's text
    15: _FULL,
    16: _BSM2[:-1],  # Lund's MATLAB matrix
    17: _BSM2,
    22: (*_BSM2, *["dummy"] * 5),
}
_NAMES = {name.replace("_", "").lower(): name for name in _FULL[1:]}
# Other programs' names, which count where the benchmark's own is absent.
_SYNONYMS = {
    **dict.fromkeys(("h2o", "flow", "flowrate", "inflow", "qin", "qi", "qinf"), "Q"),
    **dict.fromkeys(("snh4", "snhx"), "S_NH"),
    **dict.fromkeys(("sno3", "snox"), "S_NO"),
    **dict.fromkeys(("t", "temp", "temperature"), "T"),
    "so2": "S_O",
}
_CACO3 = 50.04  # g an equivalent


class Columns(NamedTuple):
    values: dict[str, np.ndarray]
    sha256: str
    remarks: list[str]  # for the influent's name


def _positions(grid: Grid, path: Path) -> dict[str, int]:
    if grid.names is None:
        form = _HEADERLESS.get(grid.values.shape[1])
        if form is None:
            raise InputError(
                f"{path}: it has {grid.values.shape[1]} columns and no header, which is none of "
                f"the official forms. Add a header with {', '.join(_FULL)}."
            )
        return {name: position for position, name in enumerate(form)}
    plain = [re.sub(r"\s*[\[({].*|_in(?=$|\s*[\[({])|[\W_]", "", fold(n)) for n in grid.names]
    names = [_NAMES.get(name, "") for name in plain]
    if twice := [name for name in _FULL if names.count(name) > 1]:
        raise InputError(f"{path}: two columns hold {twice[0]}. Remove one.")
    positions = {name: position for position, name in enumerate(names) if name}
    for position, name in enumerate(plain):
        is_time = name == "t" and position == 0 and "time" not in plain
        if name in _SYNONYMS and not is_time:
            positions.setdefault(_SYNONYMS[name], position)
    return positions


def _in_unit(name: str, values: np.ndarray, unit: str) -> np.ndarray:
    if name == "S_ALK":
        mass, as_lime = re.subn(r"(?i)\s*(?:as )?CaCO[3₃]", "", unit)
        if as_lime:
            return units.convert(values, mass, "g/m³") / _CACO3
        if units.alike(unit, "g/m³"):  # simulators label every component so, this one included
            return values
    target = unit_of_any(name)
    return values if units.alike(unit, target) else units.convert(values, unit, target)


def _column(grid: Grid, name: str, position: int, rows: np.ndarray) -> tuple[np.ndarray, str]:
    """A column in the benchmark's unit, and what there is to say of that unit."""
    target, written = unit_of_any(name), grid.units[position]
    unit = units.of_column(grid.names[position] if grid.names else "", written, target)
    given = grid.values[rows, position]
    values = _in_unit(name, given, unit or target)
    converted = values is not given
    if problem := doubt(name, values, BSM1, unit if converted else None):
        if converted:
            raise InputError(f"{problem}. Check the unit in the file.")
        return values, f"{problem}, so check its unit"
    if unit is None and (word := units.label(written, target)):
        return values, f'"{word}" is no known unit, so {name} is taken as {target}'
    return values, f"{name} converted from {unit}" if converted else ""


def _rows_of_record(days: np.ndarray, values: np.ndarray) -> np.ndarray:
    """All rows but footers, which follow the last time, and lines without a time or a number."""
    timed = ~np.isnan(days)
    before_the_end = np.logical_or.accumulate(timed[::-1])[::-1]
    return timed | (before_the_end & ~np.isnan(values).all(axis=1))


def _check_rows(columns: dict[str, np.ndarray], lines: np.ndarray, path: Path) -> None:
    for name, values in columns.items():
        if (bad := ~(np.isfinite(values) & ((values >= 0) | (name == "time")))).any():
            raise InputError(
                f"{path}, line {lines[bad.argmax()]}: {name} is negative or not a number. "
                "An influent needs a value of 0 or more in every cell."
            )
    if len(lines) < 2:
        raise InputError(f"{path}: it has a single row. An influent needs two or more.")
    time = columns["time"]
    if (stalled := np.diff(time) <= 0).any():
        line = lines[stalled.argmax() + 1]
        raise InputError(f"{path}, line {line}: time does not rise. Sort the rows by time.")
    if "T" in columns and (hot := columns["T"] > WATER[1]).any():
        raise InputError(
            f"{path}, line {lines[hot.argmax()]}: T is {columns['T'][hot.argmax()]:g}, too hot for "
            "°C. Correct it, or state its unit in the header, like T (K)."
        )
    if (dry := columns["Q"] == 0).any():
        row = dry.argmax()
        raise InputError(
            f"{path}, line {lines[row]}: the flow is zero at day {time[row] - time[0]:g}, so "
            "wasting sludge would drain the settler. Give the true flow, or remove the row."
        )


def read_columns(path: Path, with_temperature: bool = False) -> Columns:
    with without_settings():
        grid = read_grid(path)
    positions = _positions(grid, path)
    days = grid.values[:, 0] if grid.days is None and grid.names is None else grid.days
    missing = [name for name in _NEEDED[1:] if name not in positions]
    if days is None or missing:
        names = ", ".join(["time"] * (days is None) + missing)
        raise InputError(f"{path}: it has no column {names}. Add it to the header.")
    if with_temperature and "T" not in positions:
        raise InputError(f"{path}: it has no temperature, which BSM2 needs. Add a column T in °C.")
    rows, wanted = _rows_of_record(days, grid.values), _FULL[1:] + ("T",) * with_temperature
    columns, remarks = {"time": days[rows]}, list[str]()
    for name in (name for name in wanted if name in positions):
        try:
            columns[name], remark = _column(grid, name, positions[name], rows)
        except InputError as error:
            raise InputError(f"{path}, column {name}: {error}") from None
        remarks += [remark] if remark else []
    _check_rows(columns, grid.lines[rows], path)
    if "T" in positions and not with_temperature:
        remarks.append("BSM1 does not use its temperature")
    return Columns(columns, grid.sha256, remarks)
