"""What the plant is expected to meet during the experiment, if nobody steps its inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ident.advise.design.request import Request
from ident.advise.design.subject import Subject
from ident.data.dataset import DAY, Dataset
from ident.data.influent_files import InfluentSource
from ident.data.weather import Stretch
from ident.models import gaps, record
from plant.errors import InputError
from plant.influent.record import SAMPLES_PER_DAY, Influent, grid
from plant.layout import BSM1

_SLACK = 1.001 / SAMPLES_PER_DAY  # days; a day of data may lack its first and last sample
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True, eq=False)
class Outlook:
    """`signals` over `time`, which starts at a midnight with the plant steady under `rest`.

    `coverage` is the share of samples for which a sensor gives a value, where that is known.
    `influent` is the record that makes the full BSM1 meet the same, where the plant is BSM1,
    and `first_day` is the day of its weather's record on which it begins.
    """

    time: np.ndarray
    signals: dict[str, np.ndarray]
    rest: Mapping[str, float]
    source: str
    coverage: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    influent: Influent | None = None
    first_day: float = 0.0


def _held(values: Mapping[str, float], time: np.ndarray) -> dict[str, np.ndarray]:
    return {name: np.full(len(time), value) for name, value in values.items()}


def from_benchmark(subject: Subject, request: Request, influent: Path | None) -> Outlook:
    """BSM1's influent, scaled to the plant's means, with all else at the operating point."""
    time, means = grid(request.days), subject.plant.influent
    stretch = Stretch(InfluentSource(influent), request.weather or "dry", request.days)
    expected, start, notes = stretch.moved(whole_days=True)
    columns = expected.to_frame()
    signals = _held(subject.usual, time)
    for name in BSM1.influent:
        if f"{name}_in" in subject.logged and name in means:
            shape = np.interp(time, expected.time, columns[name]) / BSM1.influent[name]
            signals[f"{name}_in"] = means[name] * shape
    source = expected.name
    if influent is None:
        source += f", {'a' if start else 'from a'} {_WEEKDAYS[int(start) % 7]}"
    if subject.is_bsm1:
        return Outlook(
            time, signals, subject.usual, source, notes=notes, influent=expected, first_day=start
        )
    note = (
        "Without your data, the influent is the benchmark's, scaled to your plant's means. Its "
        "peaks are not yours: name recent data after the parameter file."
    )
    source += ", scaled to the plant's means"
    return Outlook(time, signals, subject.usual, source, notes=(*notes, note))


def _local_days(dataset: Dataset, zone: str | None) -> tuple[np.ndarray, pd.Timestamp | None]:
    """The rows' times in days after a local midnight, and that midnight."""
    if dataset.start is None:
        return dataset.time, None
    end = dataset.clock.iloc[-1]
    if end.tz is not None:
        end = end.tz_convert(zone or end.tz).tz_localize(None)
    midnight = end.normalize()
    return dataset.time - dataset.time[-1] + (end - midnight) / DAY, midnight


def _resampled(
    days: np.ndarray, values: np.ndarray, time: np.ndarray, longest: float
) -> np.ndarray:
    """Values on whole days of samples. A gap gets the other days' mean at that time of day."""
    known = days[~np.isnan(values)]
    found = np.interp(time, known, values[~np.isnan(values)])
    after = np.searchsorted(known, time)
    before, following = known[(after - 1).clip(0)], known[after.clip(max=len(known) - 1)]
    near = np.minimum(abs(time - before), abs(following - time)) <= longest
    by_day = pd.DataFrame(np.where(near, found, np.nan).reshape(-1, SAMPLES_PER_DAY))
    filled = by_day.fillna(by_day.mean()).to_numpy().ravel()
    return np.where(np.isnan(filled), found, filled)


def from_data(subject: Subject, request: Request, datasets: Sequence[Dataset]) -> Outlook:
    """The last whole days of the latest record, repeated if they are too few."""
    dated = [d for d in datasets if d.start is not None]
    dataset = max(dated, key=lambda d: d.clock.iloc[-1].value) if dated else datasets[-1]
    record.check(dataset, subject.plant)
    days, midnight = _local_days(dataset, subject.reading.data.timezone)
    end = np.floor(days[-1] + _SLACK)
    whole = int(end - np.ceil(days[0] - _SLACK))
    if whole < 1:
        raise InputError(f"{dataset.label}: it holds no whole day. Give a longer record.")
    # Repeating whole weeks keeps the weekends in their place.
    count = request.days if whole >= request.days else whole // 7 * 7 or whole
    first, time = end - count, grid(request.days)
    window = first + grid(count)[:-1]

    logged = gaps.bridged(dataset, record.present(dataset, subject.plant.signals), [])
    longest = max(float(np.median(np.diff(days))), _SLACK)
    recent = {n: _resampled(days, logged[n].to_numpy(), window, longest) for n in logged}
    rest = {**subject.plant.constants, **record.means(pd.DataFrame(recent), list(recent))}
    signals = _held(rest, time) | {n: np.resize(v, len(time)) for n, v in recent.items()}

    rows = dataset.frame[(days >= first) & (days < end)]
    counts = {name: rows[name].count() for name in subject.sensors if name in rows}
    coverage = {n: min(c / len(window), 1.0) for n, c in counts.items() if c}
    begin = f"day {first:g}" if midnight is None else f"{midnight + first * DAY:%A %Y-%m-%d}"
    source = f"{dataset.name}, {count} day{'s' * (count > 1)} from {begin}"
    notes = [f"Of the {len(datasets)} records, only {dataset.name} is used."] * (len(datasets) > 1)
    if gappy := [n for n in logged if logged[n][rows.index].count() < 0.8 * len(rows)]:
        notes.append(f"{', '.join(gappy)}: over a fifth of the days used is missing and filled in.")
    source += ", repeated" * (count < request.days)
    return Outlook(time, signals, rest, source, coverage, tuple(notes))
