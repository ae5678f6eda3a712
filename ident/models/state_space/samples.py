"""Records on one even grid, in standard units, end to end."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ident.data.dataset import usual_step
from ident.models.gaps import interval_means
from ident.models.training import Training
from plant.layout import possible

_MOST_ROWS = 100_000  # the latest ones, of a longer record


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows `step` days apart. `run` counts the unbroken runs, and `place` says how far along its
    own a row is, from 0 to 1. `y` has NaN for no reading.

    v is less its mean and over `v_size`, and y is less its mean and over its probe's spread.
    `doubt` is half of what a signal changes by across a gap, and zero where it was logged.
    `limits` are the sensors', and `shown` those or else where a concentration is zero.
    """

    step: float
    v: np.ndarray
    doubt: np.ndarray
    y: np.ndarray
    scored: np.ndarray
    run: np.ndarray
    place: np.ndarray
    v_size: np.ndarray
    y_size: np.ndarray
    limits: np.ndarray
    shown: np.ndarray


def _regular_step(time: np.ndarray) -> float:
    """The usual spacing, without the rounding that a single one has."""
    steps, usual = np.diff(time), usual_step(time)
    return float(steps[np.abs(steps / usual - 1) < 0.25].mean())


def _doubt(logged: np.ndarray) -> np.ndarray:
    frame = pd.DataFrame(logged)
    return (frame.bfill() - frame.ffill()).abs().fillna(0).to_numpy() / 2


def samples_of(training: Training) -> Samples:
    sensors, inputs = list(training.probes), training.plant.inputs
    step = _regular_step(np.concatenate([record.dataset.time for record in training.records]))
    parts: list[tuple[np.ndarray, ...]] = []
    for record in training.records:
        table = record.dataset.table(sensors)
        signals = record.dataset.frame.reindex(columns=training.signals).to_numpy()
        for run in record.runs:
            nodes = np.round((run.time - run.time[0]) / step).astype(int)
            grid, real = run.time[0] + step * np.arange(nodes[-1] + 1), run.rows >= 0
            v = np.column_stack(
                [
                    interval_means(run.time, run.signals[name], grid, step)
                    if name in inputs
                    else np.interp(grid, run.time, run.signals[name])
                    for name in training.signals
                ]
            )
            y, scored = np.full((len(grid), len(sensors)), np.nan), np.zeros(len(grid), dtype=bool)
            rows = run.rows[real]
            # A run's first state is estimated, so only the warm-ups after its gaps are left out.
            first_segment = record.segment[rows] == record.segment[rows[0]]
            y[nodes[real]], scored[nodes[real]] = table[rows], record.scored[rows] | first_segment
            logged = np.full(v.shape, np.nan)
            logged[nodes[real]] = signals[rows]
            v, doubt, y, scored = (own[-_MOST_ROWS:] for own in (v, _doubt(logged), y, scored))
            parts.append(
                (v, doubt, y, scored, np.full(len(v), len(parts)), np.linspace(0, 1, len(v)))
            )
    v, doubt, y, scored, run_of, place = map(np.concatenate, zip(*parts, strict=True))
    v_mean, y_mean = (
        np.array([training.means[n] for n in own]) for own in (training.signals, sensors)
    )
    v_size = np.maximum(v.std(axis=0), 1e-12)
    y_size = np.array([probe.spread for probe in training.probes.values()])
    limits = np.array([probe.limits for probe in training.probes.values()]).T
    shown = np.where(np.isinf(limits), np.transpose([possible(name) for name in sensors]), limits)
    return Samples(
        step=step,
        v=(v - v_mean) / v_size,
        doubt=doubt / v_size,
        y=(y - y_mean) / y_size,
        scored=scored,
        run=run_of,
        place=place,
        v_size=v_size,
        y_size=y_size,
        limits=(limits - y_mean) / y_size,
        shown=(shown - y_mean) / y_size,
    )
