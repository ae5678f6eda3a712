"""From a plant's files to one cleaned dataset on the model's grid."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ident.data.canonical import doubt_note, dropped_note, table_notes
from ident.data.dataset import LONGEST_SILENCE, MAX_ROWS, Dataset, is_sparse
from ident.data.site import resample
from ident.data.site.clock import Clock
from ident.data.site.masks import Rules, at_limit, faults
from ident.data.site.reading import Reading
from ident.data.site.sources import Files, Source, check_clocks, files_note, find
from ident.support.notes import Note, Rank, ranked, routine, warning
from plant.errors import InputError
from plant.layout import Plant, unit_of

_STALE = 31  # days from the record, at which a laboratory value says nothing of it


@dataclass(frozen=True, eq=False)
class SignalReport:
    """What became of one signal. `kept` and `masked` are its samples, in `unit`.

    `coverage` is the share of rows that have data behind them; `filled` counts those interpolated.
    """

    name: str
    origin: str
    file_unit: str
    unit: str
    kept: pd.Series
    masked: pd.Series
    dropped: dict[str, int]
    coverage: float
    filled: int = 0


@dataclass
class _Track:
    """A signal on its way: `values` has NaN for what has been masked so far."""

    name: str
    source: Source
    time: np.ndarray
    values: np.ndarray
    dropped: dict[str, int]
    gaps: str = ""  # empty for a measurement

    @property
    def valid(self) -> tuple[np.ndarray, np.ndarray]:
        known = ~np.isnan(self.values)
        return self.time[known], self.values[known]

    def mask(self, reason: str, indices: np.ndarray) -> None:
        if count := int((~np.isnan(self.values[indices])).sum()):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self.values[indices] = np.nan

    def unmask(self, reason: str, indices: np.ndarray, raw: np.ndarray) -> None:
        self.values[indices] = raw[indices]
        self.dropped[reason] -= len(indices)
        if not self.dropped[reason]:
            del self.dropped[reason]


def _track(name: str, source: Source, plant: Plant, reading: Reading, clock: Clock) -> _Track:
    time = clock.days(source.values.index)
    track = _Track(name, source, time, source.values.to_numpy(copy=True), dict(source.dropped))
    for period in reading.cleaning.exclude:
        if name in (period.signals or [name]):
            first, last = clock.bound(period.start, -np.inf), clock.bound(period.end, np.inf)
            track.mask("excluded", np.flatnonzero((time >= first - 1e-9) & (time <= last + 1e-9)))
    if name in plant.signals:
        cleaning = reading.cleaning
        sparse = is_sparse(track.valid[0], max(cleaning.longest_gap_hours, 2.0) / 24 + 1e-6)
        # Pumps and blowers that are seldom logged are logged on change; temperature moves slowly.
        seldom = "hold" if name in plant.inputs else "interpolate"
        track.gaps = reading.signals[name].gaps or (seldom if sparse or name == "T" else "split")
        if not len(track.valid[0]):
            raise InputError(
                f"{source.origin}: it holds no value for {name}. Name another column or a "
                "constant under [signals] in plant.toml."
            )
    return track


def _grid(tracks: list[_Track], step: float, clock: Clock) -> np.ndarray:
    """Rows over the time that all online inputs and any measurement cover."""
    measured = [track for track in tracks if not track.gaps and len(track.valid[0])]
    online = [track for track in tracks if track.gaps == "split"]
    leading = measured or online or tracks
    times = [track.valid[0] for track in leading]
    if not any(map(len, times)):
        raise InputError(f"{tracks[0].source.origin}: no signal has a value. Check the file.")
    first = max([min(t[0] for t in times), *(track.valid[0][0] for track in online)])
    last = min([max(t[-1] for t in times), *(track.valid[0][-1] for track in online)])
    densest = max(times, key=len)
    inside = densest[(densest >= first - step / 2) & (densest <= last + step / 2)]
    if last - first < step or len(inside) < 2:
        spans = (
            f"{t.name} {clock.text(t.valid[0][0])} to {clock.text(t.valid[0][-1])}"
            for t in (*online, *measured)
        )
        raise InputError(
            f"The signals share no period: {'; '.join(spans)}. Check the files, and date_format, "
            "start and timezone under [data] in plant.toml."
        )
    silences = np.diff(inside)
    if (last - first) / step >= MAX_ROWS or silences.max() > LONGEST_SILENCE:
        at = int(silences.argmax())
        raise InputError(
            f"{leading[0].source.origin}: the record runs from {clock.text(first)} to "
            f"{clock.text(last)}, which makes {(last - first) / step:,.0f} rows (the limit is "
            f"{MAX_ROWS:,}), with nothing from {clock.text(inside[at])} to "
            f"{clock.text(inside[at + 1])} (the limit is 5 years). Mend a stray date or list it "
            "under [[cleaning.exclude]] in plant.toml, or raise step_minutes under [cleaning]."
        )
    # Samples a step or more apart set the rows' phase, so that they are kept as they are.
    phase = inside[0] if np.median(silences) > 0.75 * step else 0.0
    first = phase + step * np.ceil((first - phase) / step - 0.01)
    return first + step * np.arange(max(int((last - first) / step + 0.01) + 1, 2))


def _resampled(
    track: _Track, grid: np.ndarray, plant: Plant, reading: Reading, notes: list[str]
) -> tuple[np.ndarray, int]:
    time, values = track.valid
    notes += dropped_note(track.name, track.dropped, len(values))
    if not track.gaps:
        return resample.measurement(time, values, grid), 0
    distance = np.maximum(grid[0] - time, time - grid[-1]).min()
    if track.gaps == "interpolate" and distance > _STALE:
        raise InputError(
            f"{track.source.origin}: its nearest value is {distance:.0f} days from the record. "
            f"Check its dates, or give {track.name} as a constant under [signals] in plant.toml."
        )
    if below := int((values < 0).sum()):
        notes.append(routine(f"{track.name}: {below} values just below zero were taken as zero."))
    longest = reading.cleaning.longest_gap_hours / 24
    held = track.name in plant.inputs
    column, filled = resample.driver(time, values.clip(0), grid, held, track.gaps, longest)
    if filled and track.gaps == "split":
        rank = Rank.ORDINARY if filled > 0.02 * len(grid) else Rank.ROUTINE
        notes.append(Note(f"{track.name}: {filled} rows in short gaps were interpolated.", rank))
    elif filled:
        how = "held" if track.gaps == "hold" else "interpolated"
        notes.append(
            f"{track.name}: {filled} of {len(grid)} rows were {how} from {len(time)} values."
        )
    return column, filled


def _slips(tracks: list[_Track], plant: Plant, reading: Reading) -> list[str]:
    """Notes on parts of a description that are probably not what was meant."""
    notes: list[str] = []
    if reading.cleaning.exclude and not any("excluded" in track.dropped for track in tracks):
        notes.append("The excluded periods hold no data. Check their dates.")
    first_use: dict[str, str] = {}
    for track in tracks:
        other = first_use.setdefault(track.source.origin, track.name)
        if other != track.name and not track.gaps and track.name not in plant.air_meters:
            notes.append(f"{other} and {track.name} are read from the same column.")
    notes = list(map(warning, notes))
    for track in tracks:
        notes += doubt_note(track.name, track.values, plant, track.source.unit)
    for name, value in (*plant.constants.items(), *plant.influent.items()):
        notes += doubt_note(name, value, plant, None)
    return notes


def _report(track: _Track, grid: np.ndarray, column: np.ndarray, filled: int) -> SignalReport:
    source, step = track.source, grid[1] - grid[0]
    shown = (track.time >= grid[0] - step) & (track.time <= grid[-1] + step)
    raw, kept = source.values[shown], ~np.isnan(track.values[shown])
    return SignalReport(
        name=track.name,
        origin=source.origin,
        file_unit=source.unit,
        unit=unit_of(track.name),
        kept=raw.where(kept),
        masked=raw[~kept].dropna(),
        dropped=track.dropped,
        coverage=float((~np.isnan(column)).sum() - filled) / len(grid),
        filled=filled,
    )


def assemble(
    files: Files, plant: Plant, reading: Reading, holdout: float
) -> tuple[Dataset, list[SignalReport]]:
    """Cleaning learns what is usual from the rows before the last `holdout` share alone."""
    notes: list[str] = []
    sources = {name: find(name, signal, files, notes) for name, signal in reading.signals.items()}
    used = list({id(t): t for source in sources.values() for t in source.tables}.values())
    check_clocks(used)
    notes[:0] = [note for table in used for note in table_notes(table)]
    idle = [path for path in files.paths if all(path != table.path for table in used)]
    notes += [Note("Not used, for holding none of the signals.", files=[p.name]) for p in idle]
    notes += files_note(used)

    clock = Clock(next(iter(sources.values())).values.index, reading.data.timezone)
    tracks = [_track(name, source, plant, reading, clock) for name, source in sources.items()]
    notes += _slips(tracks, plant, reading)
    step = reading.cleaning.step_minutes / 1440
    grid = _grid(tracks, step, clock)
    learn_until = grid[max(round((1 - holdout) * len(grid)), 1) - 1] + 1e-6
    start = clock.moment(grid[0])
    columns = {"time": grid if start is None else step * np.arange(len(grid))}
    reports, former = [], {}
    for track in tracks:
        rules = Rules.of(track.name, plant, reading.signals[track.name], reading.cleaning)
        raw = track.values.copy()
        for reason, indices in faults(track.time, raw, rules, learn_until):
            track.mask(reason, indices)
        if not track.gaps and (limited := at_limit(track.time, raw, rules, learn_until)).size:
            former[track.name] = resample.measurement(*track.valid, grid)
            track.unmask("frozen", limited, raw)
        if track.gaps and not len(track.valid[0]):
            raise InputError(
                f"{track.source.origin}: every value of {track.name} is out of range. Check its "
                "unit, or set its range, under [signals] in plant.toml."
            )
        columns[track.name], filled = _resampled(track, grid, plant, reading, notes)
        reports.append(_report(track, grid, columns[track.name], filled))
    dataset = Dataset(
        pd.DataFrame(columns),
        used[0].path.stem,
        start,
        ", ".join(dict.fromkeys(table.path.name for table in used)),
        {str(table.path): table.sha256 for table in used},
        ranked(notes),
        longest_gap=0.0,
        file_units={name: source.unit for name, source in sources.items()},
    )
    if former:
        masked = replace(dataset, frame=dataset.frame.assign(**former))
        dataset = replace(dataset, former_digest=masked.digest())
    return dataset, reports
