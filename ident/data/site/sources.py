"""Finding each signal of a plant in its files, in canonical units and on one clock."""

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ident.data import units
from ident.data.site.reading import DataOptions, Signal, matches
from ident.support.notes import mistake, routine, some_files, warning
from ident.support.schema import suggestion
from ident.tables import Column, Table, read_table
from ident.tables.times.date_order import KnownOrders, OpenOrderError
from plant.errors import InputError
from plant.layout import unit_of

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


@dataclass(frozen=True, eq=False)
class Source:
    """A signal as found: where, in which unit, and its values in the canonical one."""

    origin: str
    unit: str
    values: pd.Series
    dropped: dict[str, int]
    tables: tuple[Table, ...]


class Files:
    """The files of one record. Each is read once, and a workbook once for each sheet asked for."""

    def __init__(self, paths: Sequence[Path], options: DataOptions) -> None:
        self.paths, self.options = paths, options
        self._tables: dict[tuple[Path, str | int | None], Table] = {}
        self._orders = KnownOrders()
        self._heard: set[str | int | None] = set()

    @property
    def read(self) -> list[Table]:
        return list(self._tables.values())

    def only(self, path: Path) -> "Files":
        files = Files([path], self.options)
        files._tables = {key: table for key, table in self._tables.items() if key[0] == path}
        return files

    def table(self, path: Path, sheet: str | int | None = None) -> Table:
        try:
            return self._read(path, sheet, self._orders)
        except OpenOrderError:
            self._hear_all(sheet)
            return self._read(path, sheet, replace(self._orders, complete=True))

    def _read(self, path: Path, sheet: str | int | None, orders: KnownOrders) -> Table:
        if (path, sheet) not in self._tables:
            options = self.options.for_file(path)
            options = options if sheet is None else options.model_copy(update={"sheet": sheet})
            self._tables[path, sheet] = read_table(path, options, orders)
        return self._tables[path, sheet]

    def _hear_all(self, sheet: str | int | None) -> None:
        """Learn what every file proves of the order of dates. Its faults are raised when used."""
        if sheet not in self._heard:
            self._heard.add(sheet)
            for path in self.paths:
                with contextlib.suppress(InputError):
                    self._read(path, sheet, self._orders)

    def candidates(self, signal: Signal) -> list[Table]:
        paths = [p for p in self.paths if signal.file is None or matches(p, signal.file)]
        if signal.sheet is not None:
            paths = [path for path in paths if path.suffix.lower() in _WORKBOOKS]
        return [self.table(path, signal.sheet) for path in paths]

    def hits(self, signal: Signal) -> list[tuple[Table, Column]]:
        return [(t, column) for t in self.candidates(signal) if (column := t.find(signal.column))]


def check_clocks(tables: Sequence[Table]) -> None:
    """Files are joined on time only if their times can be compared."""
    dated = [table for table in tables if table.dated]
    if dated and (elapsed := next((t for t in tables if not t.dated), None)):
        raise InputError(
            f"{elapsed.path}: its time is elapsed time, but {dated[0].path.name} has dates. Say "
            f'when it begins: under [data.files."{elapsed.path.name}"] in plant.toml, set start, '
            "for example start = 2024-05-01T08:00:00."
        )
    zoned = [table for table in dated if table.columns[0].values.index.tz is not None]
    if zoned and (local := next((t for t in dated if not any(t is z for z in zoned)), None)):
        raise InputError(
            f"{local.path}: its times have no zone, but those of {zoned[0].path.name} do. Set "
            'timezone under [data] in plant.toml, for example "Europe/Amsterdam".'
        )


def end_to_end(parts: Sequence[pd.Series]) -> pd.Series | None:
    """Successive exports as one series; None if they tell different stories of the same period."""
    ordered = sorted((p for p in parts if p.notna().any()), key=lambda p: p.first_valid_index())
    if not ordered:
        return parts[0]
    joined = ordered[0]
    for part in ordered[1:]:
        shared = part.loc[: joined.last_valid_index()].dropna()
        same = np.isclose(joined.reindex(shared.index), shared, rtol=1e-3).sum()
        if len(shared) > 2 and same < len(shared) / 2:
            return None
        joined = joined.combine_first(part)
    return joined


def all_dropped(columns: Sequence[Column]) -> dict[str, int]:
    return dict(sum((Counter(column.dropped) for column in columns), Counter[str]()))


def files_note(tables: Sequence[Table]) -> list[str]:
    """The names of files too many to list beside each signal."""
    names = list(dict.fromkeys(table.path.name for table in tables))
    return [routine(f"{len(names)} files were read: {', '.join(names)}.")] if len(names) > 3 else []


def _stated_unit(name: str, signal: Signal, column: Column) -> str | None:
    """With a factor, a unit within the column's name may have been allowed for already."""
    return units.of_column(column.name if signal.factor == 1 else "", column.unit, unit_of(name))


def _units(
    name: str, signal: Signal, hits: Sequence[tuple[Table, Column]], notes: list[str]
) -> list[str]:
    """The unit in which to take the signal from each file."""
    target = unit_of(name)
    stated = [_stated_unit(name, signal, column) for _, column in hits]
    if not target:
        if len(own := {unit for unit in stated if unit}) > 1:
            raise InputError(
                f'column "{signal.column}": it is in {" and ".join(sorted(own))}. Use one.'
            )
        return [signal.unit or unit or "" for unit in stated]
    files: dict[str | None, list[Table]] = {}
    for (table, _), unit in zip(hits, stated, strict=True):
        files.setdefault(unit, []).append(table)
    for unit, tables in files.items():
        if unit is None:
            continue
        if signal.unit is None and not units.converts(unit, target):
            raise InputError(
                f'{tables[0].path}, column "{hits[0][1].name}": its unit "{unit}" does not convert '
                f"to {target}. Set unit for {name} under [signals] in plant.toml."
            )
        if signal.unit and units.converts(unit, target) and not units.alike(unit, signal.unit):
            where = some_files(table.path.name for table in tables)
            notes.append(mistake(f"{name}: {where} says {unit}, but {signal.unit} is used as set."))
    if signal.unit is not None:
        return [signal.unit] * len(hits)
    if None in files and not all(units.alike(unit or target, target) for unit in files):
        raise InputError(
            f'{files[None][0].path}: column "{signal.column}" states no unit, but does in another '
            f"file. Set unit for {name} under [signals] in plant.toml."
        )
    written = hits[0][1].unit
    if None in files and (units.label(written, target) or not name.startswith(("S_", "X_"))):
        text = f"{name} has no unit in plant.toml or its file, and is taken as {target}."
        notes.append(warning(text) if name.startswith(("Q_", "KLa_")) else text)
    elif stated[0] not in (None, written) and not units.alike(str(stated[0]), target):
        notes.append(f"{name} is taken to be in {stated[0]}, by the name of its column.")
    return [unit or target for unit in stated]


def find(name: str, signal: Signal, files: Files, notes: list[str]) -> Source:
    hits = files.hits(signal)
    if not hits:
        searched = files.candidates(signal)
        if not searched:
            raise InputError(
                f"signals.{name}: it is in {signal.file or 'a workbook'}, but no such file was "
                "given. Add the file to the command, or mend its name in plant.toml."
            )
        known = [column.name for table in searched for column in table.columns]
        raise InputError(
            f'{some_files(str(t.path) for t in searched)}: there is no column "{signal.column}", '
            f"which plant.toml names for {name}. {suggestion(signal.column, known)}"
        )
    check_clocks([table for table, _ in hits])
    used = _units(name, signal, hits, notes)
    parts = []
    for (_, column), unit in zip(hits, used, strict=True):
        values = signal.factor * units.convert(column.values.to_numpy(), unit, unit_of(name))
        parts.append(pd.Series(values, index=column.values.index))
    names = some_files(table.path.name for table, _ in hits)
    joined = end_to_end(parts)
    if joined is None:
        raise InputError(
            f'{names}: column "{signal.column}" differs between them for the same period. '
            f"Set file for {name} under [signals] in plant.toml."
        )
    tables, columns = zip(*hits, strict=True)
    unit = ", ".join(dict.fromkeys(used))
    return Source(f"{names}: {columns[0].name}", unit, joined, all_dropped(columns), tables)
