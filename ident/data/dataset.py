"""A record of a plant's signals and measurements, in canonical names and units."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ident.support.files import StrPath, csv_bytes, write_file
from plant.errors import InputError

DAY = pd.Timedelta(days=1)
LONGEST_GAP = 2 / 24  # days
LONGEST_SILENCE = 5 * 365  # days between rows; a longer one is a wrong date
MAX_ROWS = 600_000
_A_MONDAY = pd.Timestamp("2001-01-01")


def check_holdout(holdout: float) -> None:
    if not 0 <= holdout <= 0.9:
        raise InputError(f"holdout is {holdout}. Give a share from 0 to 0.9, such as 0.3.")


def runs_of(flags: np.ndarray) -> np.ndarray:
    """(first, one past last) of each run of true flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def usual_step(time: np.ndarray) -> float:
    """The median spacing, where `time` may start afresh with each of several records."""
    steps = np.diff(time)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def week_days(moments: pd.Series, zone: str | None = None) -> np.ndarray:
    """Days on the local wall clock since a Monday's midnight. `zone` applies to zoned times."""
    if moments.dt.tz is not None:
        moments = moments.dt.tz_convert(zone or moments.dt.tz).dt.tz_localize(None)
    return ((moments - _A_MONDAY) / DAY).to_numpy()


def is_sparse(time: np.ndarray, longest: float) -> bool:
    """Whether samples usually lie further apart than `longest`, as a laboratory's do."""
    return len(time) < 2 or bool(np.median(np.diff(time)) > longest)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows in time order. `frame` has `time` in days and a float column a signal; NaN is a gap.

    A `time` column of date-times is converted, and its first value kept as `start`.
    `source` says where the data came from, and `files` maps the files read to their SHA-256.
    `truth` holds a generated record's values before noise. Input gaps up to `longest_gap` days
    are interpolated; longer ones split the record. `file_units` has the unit in which each signal
    was read. Files stored by version 0.2, which masked readings at a sensor's limit, know such a
    record by its `former_digest`.
    """

    frame: pd.DataFrame
    name: str = "data"
    start: pd.Timestamp | None = None
    source: str = ""
    files: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    truth: pd.DataFrame | None = None
    longest_gap: float = LONGEST_GAP
    file_units: Mapping[str, str] = field(default_factory=dict)
    former_digest: str = ""

    def __post_init__(self) -> None:
        frame = self.frame.reset_index(drop=True)
        if not self.name:
            raise InputError("A dataset needs a name. Leave `name` out, or give some text.")
        if "time" not in frame or not frame.columns.is_unique:
            raise InputError(f'{self.label}: give one column "time", and no column twice.')
        if not 2 <= len(frame) <= MAX_ROWS:
            raise InputError(
                f"{self.label}: it has {len(frame):,} rows, and a dataset holds 2 to {MAX_ROWS:,}. "
                "A plant description (--plant) resamples a dense record."
            )
        if pd.api.types.is_datetime64_any_dtype(frame["time"]):
            object.__setattr__(self, "start", frame["time"].iloc[0])
            frame["time"] = (frame["time"] - self.start) / DAY
        try:
            frame = frame.astype(float).replace([np.inf, -np.inf], np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.label}: {error}. Keep only columns of numbers.") from None
        rising = np.diff(frame["time"]) > 0
        if not rising.all():
            raise InputError(
                f"{self.label}, row {rising.argmin() + 2}: time does not rise. Sort the rows."
            )
        object.__setattr__(self, "frame", frame)

    @property
    def label(self) -> str:
        """What an error calls this dataset."""
        return ", ".join(self.files) or self.name

    @property
    def time(self) -> np.ndarray:
        return self.frame["time"].to_numpy()

    @property
    def clock(self) -> pd.Series:
        """The time column as the user knows it: date-times if the record is dated, else days."""
        if self.start is None:
            return self.frame["time"]
        return self.start + pd.to_timedelta(self.frame["time"], unit="D").dt.round("ms")

    def table(self, names: Sequence[str]) -> np.ndarray:
        """Rows by these columns, with NaN for one that is not there."""
        return self.frame.reindex(columns=list(names)).to_numpy()

    def week_clock(self, zone: str | None = None) -> np.ndarray:
        """Days since a Monday's midnight. A record without dates is taken to count from one."""
        return self.time if self.start is None else week_days(self.clock, zone)

    def when(self, row: int) -> str:
        moment = self.clock.iloc[row]
        return f"day {moment:.6g}" if self.start is None else f"{moment:%Y-%m-%d %H:%M}"

    def rows_in(self, share: float) -> int:
        return round(share * len(self.frame))

    def head(self, share: float) -> "Dataset":
        """The first `share` of the rows."""
        return replace(self, frame=self.frame.iloc[: self.rows_in(share)], truth=None)

    def noise_free(self) -> "Dataset":
        """A generated record with its true values in place of the measured ones."""
        if self.truth is None:
            raise InputError(f"{self.label}: only a generated dataset knows its true values.")
        return replace(self, frame=self.truth)

    def digest(self) -> str:
        """SHA-256 of the names and values, whatever form they were read from."""
        frame = self.frame.sort_index(axis=1)
        values = np.nan_to_num(frame.to_numpy(), nan=-np.inf).astype("<f8", order="C")
        return hashlib.sha256(",".join(frame.columns).encode() + values.tobytes()).hexdigest()

    def to_csv(self) -> bytes:
        return csv_bytes(self.frame.assign(time=self.clock))

    def save(self, path: StrPath) -> None:
        """Write the canonical CSV, atomically."""
        write_file(path, self.to_csv())
