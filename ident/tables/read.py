"""Open a file, tell its format by its first bytes, and read it."""

import hashlib
import os
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from ident.tables.assemble import assemble
from ident.tables.cells import Cells, NoSeriesError
from ident.tables.formats.delimited import read_delimited
from ident.tables.formats.limits import check_bytes
from ident.tables.formats.matlab import read_matlab
from ident.tables.formats.packed import unpacked
from ident.tables.formats.parquet import read_parquet
from ident.tables.formats.workbook import Workbook
from ident.tables.names import listed
from ident.tables.numbers.marks import Marks
from ident.tables.numbers.values import to_numbers
from ident.tables.options import ReadOptions, remedy
from ident.tables.table import Grid, Table
from ident.tables.times.date_order import KnownOrders
from ident.tables.times.date_text import DAY
from ident.tables.times.row_times import read_times
from ident.tables.times.time_columns import find_time
from plant.errors import InputError

Result = TypeVar("Result")

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ARCHIVES = (b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")
_PLAIN_FORMS = {
    "date_format": "Write the time in days, or like 2024-04-15 08:00.",
    "time_unit": "Write its unit in the header, like time (h).",
    "sheet": "Save that sheet as a file of its own.",
}
_PLAIN_FORM = "Save it as a CSV in UTF-8, with decimal points and no thousands marks."


def read_table(
    path: str | os.PathLike[str],
    options: ReadOptions | None = None,
    orders: KnownOrders | None = None,
) -> Table:
    """Read a file as named time series. Any fault in it raises InputError."""
    given = options or ReadOptions()
    file = Path(path)
    known = replace(orders or KnownOrders(), file=file.name)

    def finish(cells: Cells, sha256: str) -> Table:
        return assemble(replace(cells, orders=known), given, file, sha256)

    return read_with(file, given, finish)


@contextmanager
def without_settings() -> Iterator[None]:
    """For files that take no `[data]` settings, advise a change to the file instead."""
    try:
        yield
    except InputError as error:
        advice = r"(?:If the header was misjudged: )?Set (\w+) under \[data\].*"
        text = re.sub(advice, lambda found: _PLAIN_FORMS.get(found[1], _PLAIN_FORM), str(error))
        raise InputError(text) from None


def read_grid(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Grid:
    """Read a file as a matrix in file order, unpacking gzip. Any fault raises InputError."""
    given = options or ReadOptions()
    return read_with(
        Path(path), given, lambda cells, sha256: _grid(cells, given, sha256), unpack=True
    )


def read_with(
    path: Path, options: ReadOptions, finish: Callable[[Cells, str], Result], unpack: bool = False
) -> Result:
    place = str(path)
    raw = unpacked(_contents(path), place) if unpack else _contents(path)
    sha256 = hashlib.sha256(raw).hexdigest()
    if raw.startswith(_WORKBOOKS):
        return _from_sheet(Workbook(raw, place), options, lambda cells: finish(cells, sha256))
    if raw.startswith(_ARCHIVES):
        raise InputError(f"{place}: it is a compressed archive, not a table. Unpack it first.")
    # The oldest MATLAB format has no signature.
    oldest_matlab = path.suffix.lower() == ".mat" and b"\0" in raw[:20]
    if raw.startswith(b"PAR1\x15"):
        cells = read_parquet(raw, place)
    elif (raw.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"\x89HDF"))) or oldest_matlab:
        cells = read_matlab(raw, options.variable, place)
    else:
        cells = read_delimited(raw, options, place)
    del raw
    return finish(cells, sha256)


def _contents(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"{path}: it is {what}, not a file. Name a data file.")
        check_bytes(status.st_size, str(path))
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be opened ({error.strerror}). "
            "Check its permissions, and close it in other programs."
        ) from error


def _from_sheet(book: Workbook, options: ReadOptions, finish: Callable[[Cells], Result]) -> Result:
    """Read the sheet asked for, or else the only one that can hold data."""
    names = book.candidates(options.sheet)
    if len(names) == 1:
        return finish(book.read(names[0], options))
    results: dict[str, Result] = {}
    faults: dict[str, InputError] = {}
    for name in names:
        try:
            cells = book.read(name, options)
            cells.notes.append(f'Sheet "{name}" was read, the only one with a time series.')
            results[name] = finish(cells)
        except NoSeriesError:
            continue
        except InputError as error:
            faults[name] = error
    found = [name for name in names if name in results or name in faults]
    if len(found) > 1:
        raise InputError(
            f"{book.place}: several sheets hold data, {listed(found)}. " + remedy("sheet", found[0])
        )
    if not found:
        raise InputError(
            f"{book.place}: none of its sheets ({listed(names)}) holds a column of times and one "
            "of numbers. Name the sheet to learn what it lacks. " + remedy("sheet", 1)
        )
    if faults:
        raise faults[found[0]]
    return results[found[0]]


def _grid(cells: Cells, options: ReadOptions, sha256: str) -> Grid:
    cells = cells.keep(cells.filled())
    fields = list(cells.fields)
    while fields and not fields[-1].filled(len(cells.lines)).any():
        fields.pop()
    if not fields:
        raise NoSeriesError(f"{cells.place}: it has no rows of data. Export the data again.")
    marks = Marks.survey(cells, options)
    values = np.column_stack([to_numbers(cells, field, marks).values for field in fields])
    names = tuple(field.header for field in fields)
    units = tuple(field.unit for field in fields)
    days = _days(cells, marks)
    return Grid(names if any(names) else None, units, days, values, cells.lines, sha256)


def _days(cells: Cells, marks: Marks) -> np.ndarray | None:
    try:
        clock = find_time(cells, marks.options, marks)
    except NoSeriesError:
        return None
    timed, times = read_times(cells, clock, marks)
    days = np.full(len(timed), np.nan)
    days[timed] = times.values if times.in_utc is None else (times.values - times.values[0]) / DAY
    return days
