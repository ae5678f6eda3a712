"""A dataset made ready for the model: checked, split at long gaps, and given a start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ident.data import faults
from ident.data.dataset import LONGEST_SILENCE, Dataset
from ident.models import gaps
from ident.tables.options import remedy
from plant.errors import InputError
from plant.layout import INFLUENT_SIGNALS, Plant, is_air_flow, possible, unit_of

WARM_UP_DAYS = 1.0
_EARLY_DAYS = 14.0  # the sludge at a run's start reflects about two sludge ages of running


@dataclass(frozen=True, eq=False)
class Record:
    """`rows` gives the dataset's row for each row of the `runs` in turn, or −1 within a gap. Each
    run starts from the steady state under the signals of its entry in `starts`.

    By the dataset's rows, `segment` counts the stretches that have all inputs (−1 outside them),
    and `scored` marks the rows past a warm-up.
    """

    dataset: Dataset
    runs: tuple[gaps.Run, ...]
    starts: tuple[dict[str, float], ...]
    rows: np.ndarray
    segment: np.ndarray
    scored: np.ndarray
    notes: tuple[str, ...]

    def observed(self, sensors: Sequence[str]) -> np.ndarray:
        """The runs' rows by sensors; NaN where there is no value."""
        values = self.dataset.table(sensors)[self.rows]
        return np.where((self.rows >= 0)[:, None], values, np.nan)

    def measured(self, sensors: Sequence[str]) -> np.ndarray:
        """As `observed`, with NaN too where no value is scored."""
        return np.where(self.scored[self.rows][:, None], self.observed(sensors), np.nan)

    def by_dataset_row(self, readings: np.ndarray, sensors: Sequence[str]) -> pd.DataFrame:
        """The model's readings on the dataset's rows; NaN outside the segments."""
        real = self.rows >= 0
        covered = pd.DataFrame(readings[real], self.rows[real], list(sensors))
        return covered.reindex(self.dataset.frame.index)


def present(dataset: Dataset, names: Sequence[str]) -> list[str]:
    """Those of `names` for which the dataset has any value."""
    return [n for n in dataset.frame if n in names and dataset.frame[n].notna().any()]


def check(dataset: Dataset, plant: Plant, required: Sequence[str] | None = None) -> None:
    """By default, the signals that the plant's balances need are `required`."""
    signals = present(dataset, plant.signals)
    required = plant.required if required is None else required
    if missing := [name for name in required if name not in signals]:
        raise InputError(
            f"{dataset.label}: there is no column {', '.join(missing)}, or it is empty. "
            f"{plant.name} needs {', '.join(required)}. Add it, or describe your own plant "
            "and its columns with --plant."
        )
    if not present(dataset, plant.measurable):
        raise InputError(
            f"{dataset.label}: it has no measurement. Add a column named by state and tank, "
            f"such as {(plant.measurable or ['S_NH_5'])[-1]}."
        )
    spacing = np.diff(dataset.time)
    if np.median(spacing) > 1.001:
        raise InputError(
            f"{dataset.label}: its rows are {np.median(spacing):g} days apart, too far for this "
            f"model. If its time is not in days: {remedy('time_unit', 'min')}"
        )
    if spacing.max() > LONGEST_SILENCE:
        row = int(spacing.argmax())
        raise InputError(
            f"{dataset.label}: there is nothing from {dataset.when(row)} to "
            f"{dataset.when(row + 1)}. Mend or remove the stray time."
        )
    for name in signals:
        values = dataset.frame[name].to_numpy()
        low, high = possible(name)
        if (bad := (values < low) | (values > high)).any():
            row, fault = int(bad.argmax()), "impossible" if name == "T" else "negative"
            raise InputError(
                f"{dataset.label}, column {name}, data row {row + 1} ({dataset.when(row)}): "
                f"{values[row]:g} {unit_of(name)} is {fault}. Correct it, or empty the cell."
            )


def stray_probes(dataset: Dataset, plant: Plant) -> list[tuple[str, int, int]]:
    """(sensor, first row, one past the last) for each probe whose readings are wrong for days."""
    table = dataset.frame[present(dataset, (*plant.measurable, *plant.signals))]
    # Air does move far for days by itself: with a set-point, or when a blower is taken out.
    sensors = [name for name in present(dataset, plant.measurable) if not is_air_flow(name)]
    return faults.stray_spans(dataset.time, table, sensors, table.median())


def means(frame: pd.DataFrame, signals: Sequence[str]) -> dict[str, float]:
    """Each signal's mean; the influent's concentrations are weighted by its flow."""
    flow = frame["Q_in"].fillna(0.0) + 1e-9 if "Q_in" in frame else pd.Series(1.0, frame.index)
    return {
        name: float(
            (frame[name] * flow).sum() / flow[frame[name].notna()].sum()
            if name in INFLUENT_SIGNALS
            else frame[name].mean()
        )
        for name in signals
    }


def starting_signals(plant: Plant, usual: dict[str, float], at_nominal: bool) -> dict[str, float]:
    if not (at_nominal and plant.operating_point):
        return usual
    unknown = {n: v for n, v in usual.items() if n.removesuffix("_in") not in plant.influent}
    return {**unknown, **plant.constants, **plant.operating_point}


def record_of(
    dataset: Dataset,
    plant: Plant,
    warm_up: float | None,
    known_share: float = 1.0,
    names: Sequence[str] | None = None,
) -> Record:
    """Only the first `known_share` of the rows may inform the start of a run begun there.

    `names` are the signals that drive the model; by default, all of the plant's.
    """
    notes: list[str] = []
    time = dataset.time
    signals = gaps.bridged(dataset, present(dataset, names or plant.signals), notes)
    segments = gaps.segments(dataset, signals)
    segment, scored = np.full(len(time), -1), np.zeros(len(time), dtype=bool)
    for number, own in enumerate(segments):
        at_rest = own[0] == 0 and plant.operating_point is not None
        wait = warm_up if warm_up is not None else 0.0 if at_rest else WARM_UP_DAYS
        segment[own], scored[own] = number, time[own] >= time[own[0]] + wait - 1e-9
    if not scored.any():
        broken = ", ".join(name for name in signals if signals[name].isna().any())
        advice = (
            f'{broken} has long gaps: set its gaps to "hold" or "interpolate" under [signals]'
            if broken
            else "Give a longer record or a smaller --holdout"
        )
        raise InputError(
            f"{dataset.label}: no stretch with all inputs outlasts the warm-up. {advice}, or "
            "lower warm_up_days under [fit]."
        )
    runs = tuple(gaps.runs(time, signals, segments))
    starts = []
    known_rows = dataset.rows_in(known_share)
    for run in runs:
        first = run.rows[0]
        early = run.rows[(run.rows >= 0) & (run.time <= run.time[0] + _EARLY_DAYS)]
        early = early[early < known_rows] if first < known_rows else early
        usual = means(signals.iloc[early], list(signals))
        starts.append(starting_signals(plant, usual, at_nominal=first == 0))
    if len(segments) > 1 or (segment < 0).any():
        notes.append(
            f"Gaps in the inputs leave {len(segments)} segment{'s' * (len(segments) > 1)}; "
            f"{(segment < 0).sum()} rows lie outside, and "
            f"{(~scored & (segment >= 0)).sum()} in warm-ups."
        )
    rows = np.concatenate([run.rows for run in runs])
    return Record(dataset, runs, tuple(starts), rows, segment, scored, tuple(notes))
