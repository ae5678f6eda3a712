"""Reading users' files as datasets, and showing how they were read."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from ident.data import units
from ident.data.aeration import held_oxygen, loop_note
from ident.data.canonical import canonical_dataset, side_by_side, table_notes
from ident.data.dataset import Dataset, check_holdout
from ident.data.site.assemble import SignalReport, assemble
from ident.data.site.description import Description
from ident.data.site.reading import Reading
from ident.data.site.sources import Files, all_dropped, check_clocks, end_to_end, files_note
from ident.support.files import StrPath
from ident.support.notes import mistake, ranked, some_files, warning
from ident.tables import Column, Table
from ident.tables.formats.limits import MAX_CELLS
from plant.errors import InputError
from plant.layout import BSM1, Plant

Paths = StrPath | Sequence[StrPath]
Options = Mapping[str, Any] | None


@dataclass(frozen=True, eq=False)
class Inspection:
    """`frame` is what `inspect` writes: the cleaned dataset, or the columns as parsed."""

    frame: pd.DataFrame
    signals: tuple[SignalReport, ...]
    notes: tuple[str, ...]

    @property
    def time(self) -> pd.Series:
        return self.frame.iloc[:, 0]


def open_files(paths: Paths, reading: Reading) -> Files:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not listed:
        raise InputError("No data file was given. Name at least one.")
    return Files(list(dict.fromkeys(map(Path, listed))), reading.data)


def _is_cleaned(files: Files, reading: Reading) -> bool:
    """Whether these are canonical files, such as `inspect` writes, and not the plant's own."""
    if all(files.hits(signal) for signal in reading.signals.values()):
        return False
    tables = [files.table(path) for path in files.paths]
    return all(t.time_name == "time" and all(map(t.find, reading.signals)) for t in tables)


def _records(files: Files, reading: Reading) -> list[Files]:
    """Files are one record, unless each has every signal and counts its own elapsed time."""
    hits = [files.hits(signal) for signal in reading.signals.values()]
    whole = all(len(found) == len(files.paths) for found in hits)
    if whole and not any(table.dated for table in files.read):
        spans = sorted((c.values.index[0], c.values.index[-1]) for _, c in hits[0])
        if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
            return [files.only(path) for path in files.paths]
    return [files]


def _distinct_names(datasets: list[Dataset]) -> list[Dataset]:
    counts = Counter(dataset.name for dataset in datasets)
    return [
        replace(dataset, name=f"{dataset.name} ({number})") if counts[dataset.name] > 1 else dataset
        for number, dataset in enumerate(datasets, 1)
    ]


def _guess_notes(description: Description) -> tuple[str, ...]:
    if not description.guesses:
        return ()
    return (mistake(f"The plant description still has {description.guesses} unchecked guesses."),)


def read(
    paths: Paths,
    plant: Plant | Description = BSM1,
    *,
    options: Options = None,
    holdout: float = 0.0,
) -> list[Dataset]:
    """The records in some files.

    With a `Plant`, each file is one record with canonical column names. With a `Description`, its
    signals are gathered from all files, cleaned and resampled. `options` are `[data]` settings.
    Give the fit's `holdout` here too, so that cleaning learns nothing from the held-out part.
    """
    check_holdout(holdout)
    if isinstance(plant, Plant):
        plant = Description(plant)
    reading, notes = plant.reading.given(options), _guess_notes(plant)
    files = open_files(paths, reading)
    if not reading.signals or _is_cleaned(files, reading):
        datasets = [canonical_dataset(files.table(path), plant.plant) for path in files.paths]
    else:
        sensors = () if plant.needs_all_sensors else plant.plant.measurable
        absent = [n for n, s in reading.signals.items() if n in sensors and not files.hits(s)]
        notes += tuple(
            warning(f"No file has the column of {n}, so it is not scored.") for n in absent
        )
        signals = {name: signal for name, signal in reading.signals.items() if name not in absent}
        reading = reading.model_copy(update={"signals": signals})
        datasets = [assemble(f, plant.plant, reading, holdout)[0] for f in _records(files, reading)]
    return _distinct_names([replace(d, notes=ranked((*notes, *d.notes))) for d in datasets])


def _as_parsed(tables: Sequence[Table]) -> list[SignalReport]:
    """Columns of one name in successive files are joined; others get their file's name."""
    by_name: dict[str, list[tuple[Table, Column]]] = {}
    for table in tables:
        for column in table.columns:
            by_name.setdefault(column.name, []).append((table, column))
    reports = []
    for name, hits in by_name.items():
        one_each = len({id(table) for table, _ in hits}) == len(hits)
        stated = [unit for _, column in hits if (unit := units.stated(column.unit))]
        same_unit = all(units.alike(unit, stated[0]) for unit in stated)
        joined = end_to_end([c.values for _, c in hits]) if one_each and same_unit else None
        if not one_each:
            groups = [(f"{name} ({n})", [hit], hit[1].values) for n, hit in enumerate(hits, 1)]
        elif joined is None:
            groups = [(f"{name} ({t.path.name})", [(t, c)], c.values) for t, c in hits]
        else:
            groups = [(name, hits, joined)]
        for label, members, values in groups:
            origin = some_files(table.path.name for table, _ in members)
            unit = units.stated(members[0][1].unit) or ""
            dropped = all_dropped([column for _, column in members])
            coverage = float(values.notna().mean())
            reports.append(
                SignalReport(label, origin, unit, unit, values, values.iloc[:0], dropped, coverage)
            )
    return reports


def inspect(
    paths: Paths, plant: Description | None = None, *, options: Options = None
) -> Inspection:
    """How some files are read: with a description as `read` does, without one as parsed."""
    reading = (plant.reading if plant else Reading()).given(options)
    files = open_files(paths, reading)
    if plant and reading.signals and not _is_cleaned(files, reading):
        if len(_records(files, reading)) > 1:
            raise InputError(f"{files.paths[1]}: it is a record of its own. Inspect one at a time.")
        dataset, reports = assemble(files, plant.plant, reading, 0.0)
        held = held_oxygen(plant.plant, dataset.frame, dataset.time)
        loops = [warning(loop_note(plant.plant, reading, held))] if held else []
        notes = ranked((*_guess_notes(plant), *loops, *dataset.notes))
        return Inspection(dataset.frame.assign(time=dataset.clock), tuple(reports), notes)
    tables = [files.table(path) for path in files.paths]
    check_clocks(tables)
    reports = _as_parsed(tables)
    times = reports[0].kept.index
    for report in reports[1:]:
        times = times.union(report.kept.index)
    if len(times) * len(reports) > MAX_CELLS:
        raise InputError(
            f"{files.paths[0]}: side by side, its columns make over {MAX_CELLS:,} cells. "
            "Choose signals in a plant description (--plant), which also resamples them."
        )
    frame = side_by_side((report.name, report.kept) for report in reports)
    notes = ranked(
        [*(note for table in tables for note in table_notes(table)), *files_note(tables)]
    )
    return Inspection(frame, tuple(reports), notes)
