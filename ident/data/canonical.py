"""Reading a file whose columns already carry the model's names."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ident.data import units
from ident.data.dataset import Dataset
from ident.data.plausible import doubt
from ident.support.notes import Note, Rank, mistake, ranked, routine, warning
from ident.tables import Column, Table
from plant.errors import InputError
from plant.layout import Plant, unit_of


def table_notes(table: Table) -> list[str]:
    """The reader's notes under the file's name. Those that it did not rank are routine."""
    return [
        Note(note, note.rank if isinstance(note, Note) else Rank.ROUTINE, [table.path.name])
        for note in table.notes
    ]


def dropped_note(name: str, dropped: Mapping[str, int], kept: int) -> list[str]:
    """What was taken out of a signal, ranked by how much of it that is."""
    if not dropped:
        return []
    unasked = sum(count for reason, count in dropped.items() if reason != "excluded")
    share = unasked / max(unasked + kept, 1)
    rank = Rank.WARNING if share > 0.2 else Rank.ORDINARY if share > 0.02 else Rank.ROUTINE
    counts = ", ".join(f"{count} ({reason})" for reason, count in dropped.items())
    return [Note(f"{name}: values dropped: {counts}.", rank)]


def doubt_note(name: str, values: np.ndarray | float, plant: Plant, unit: str | None) -> list[str]:
    problem = doubt(name, values, plant, unit)
    return [mistake(f"{problem}. Check its unit.")] if problem else []


def side_by_side(columns: Iterable[tuple[str, pd.Series]]) -> pd.DataFrame:
    """Series joined on time, which becomes the first column."""
    names, series = zip(*columns, strict=True)
    joined = pd.concat(series, axis=1, keys=range(len(series)), sort=True)
    frame = pd.DataFrame(joined.to_numpy(), columns=list(names))  # one block, however wide
    frame.insert(0, "time", joined.index, allow_duplicates=True)
    return frame


def _in_canonical_unit(
    table: Table, column: Column, name: str, plant: Plant, notes: list[str]
) -> pd.Series:
    target = unit_of(name)
    unit = units.of_column(column.name, column.unit, target)
    if unit is None and (word := units.label(column.unit, target)):
        notes.append(warning(f'"{word}" is no known unit, so {name} is taken as {target}.'))
    unit = unit or target
    try:
        values = units.convert(column.values.to_numpy(), unit, target)
    except InputError as error:
        raise InputError(f'{table.path}, column "{column.name}": {error}') from None
    notes += doubt_note(name, values, plant, unit)
    if not target or units.alike(unit, target):
        return column.values
    notes.append(routine(f"{name} was converted from {unit} to {target}."))
    return pd.Series(values, index=column.values.index)


def canonical_dataset(table: Table, plant: Plant) -> Dataset:
    """The table as it is: nothing is resampled or masked."""
    if not table.dated and (place := table.backwards or table.repeated):
        raise InputError(
            f"{table.path}, {place}. Elapsed time must rise from row to row. Put separate runs in "
            "separate files, or sort the rows; `wwtp-ident inspect` writes a sorted copy."
        )
    notes = table_notes(table)
    found = {}
    for name in dict.fromkeys((*plant.signals, *plant.measurable)):
        if column := table.find(name):
            found[name] = column
            notes += dropped_note(name, column.dropped, column.values.count())
    used = {id(column) for column in found.values()}
    if unused := [column.name for column in table.columns if id(column) not in used]:
        listed = ", ".join(unused[:12]) + (", …" if len(unused) > 12 else "")
        notes.append(f"Columns that mean nothing to {plant.name} were left out: {listed}.")
    if not found:
        examples = ", ".join(plant.required or plant.columns)
        raise InputError(
            f"{table.path}: no column has one of the model's names ({examples}). "
            "Describe your plant and its columns: `wwtp-ident init` starts the file for --plant."
        )
    series = [(n, _in_canonical_unit(table, c, n, plant, notes)) for n, c in found.items()]
    dataset = Dataset(side_by_side(series), table.path.stem, files={str(table.path): table.sha256})
    stated = {
        n: unit for n, c in found.items() if (unit := units.of_column(c.name, c.unit, unit_of(n)))
    }
    return replace(dataset, source=table.path.name, notes=ranked(notes), file_units=stated)
