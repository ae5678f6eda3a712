"""The estimator over a whole record, with the forecasts that it would have made on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.data.dataset import Dataset, usual_step
from ident.estimate import correction
from ident.models.families import model_of
from ident.models.record import Record
from ident.models.tracker import Branches, Rows, Tracker
from ident.models.tuning import N_FEATURES, Tuning
from plant.errors import InputError
from plant.reduced.block import Habits

LEAD_HOURS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 12.0, 24.0)
# The longer leads are costly, so they are sampled. The spacing divides no day.
_MOST_ORIGINS, _CLOSEST_ORIGINS = 1300, 1.75 / 24
_FEWEST = 30  # forecasts from which a correction and a band are learnt


@dataclass(frozen=True, eq=False)
class Forecasts:
    """Forecasts for the rows `targets`, made at `origins`, about `hours` earlier.

    Arrays have a row a forecast and end in the sensors. `physical` is the model's own forecast,
    `habitual` has the habits too, and `values` the whole learned correction.
    `band` is half its 95 % range.
    """

    hours: float
    origins: np.ndarray
    targets: np.ndarray
    physical: np.ndarray
    habitual: np.ndarray
    features: np.ndarray
    values: np.ndarray
    band: np.ndarray


@dataclass(frozen=True, eq=False)
class Hindcast:
    """`at_horizon` has a forecast for each row that can have one, and `by_lead` samples of them."""

    sensors: list[str]
    estimates: pd.DataFrame
    at_horizon: Forecasts
    by_lead: tuple[Forecasts, ...]


def earlier_rows(time: np.ndarray, days: float) -> tuple[np.ndarray, np.ndarray]:
    """(origins, targets): each row with the last that is `days` before it, if that is not stale."""
    origins = np.searchsorted(time, time - 0.99 * days, side="right") - 1
    longest = days + max(0.25 * days, 0.99 * usual_step(time))
    targets = np.flatnonzero((origins >= 0) & (time - time[origins] < longest))
    return origins[targets], targets


def _sampled(time: np.ndarray) -> tuple[np.ndarray, list[tuple[float, np.ndarray, np.ndarray]]]:
    """Origins, and for each lead which of them have a row that far ahead, and those rows."""
    spacing = _CLOSEST_ORIGINS * max(np.ceil(np.ptp(time) / _CLOSEST_ORIGINS / _MOST_ORIGINS), 1)
    origins = np.unique(np.searchsorted(time, np.arange(time[0], time[-1], spacing) - 1e-7))
    leads = []
    for hours in LEAD_HOURS:
        rows = np.searchsorted(time, time[origins] + 0.995 * hours / 24)
        near = np.flatnonzero(24 * (np.append(time, np.inf)[rows] - time[origins]) < 1.2 * hours)
        if len(near):
            leads.append((hours, near, rows[near]))
    return origins, leads


def _remembered(
    tuning: Tuning, innovations: np.ndarray, waits: np.ndarray, slots: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, Habits]:
    """The correction's features for (origin, target) pairs, each as known at its origin; and the
    habits as they were learnt."""
    memory = correction.Memory.empty(tuning)
    habits = Habits(slots, memory.daily.copy(), *np.zeros((2, *innovations.shape)))
    found = np.empty((len(pairs), N_FEATURES, innovations.shape[1]))
    agreement = np.zeros((len(correction.AGREEMENT), *innovations.shape))
    order = np.argsort(pairs[:, 0], kind="stable")
    firsts = np.searchsorted(pairs[order, 0], np.arange(len(waits) + 1)).tolist()
    for row, days in enumerate(waits.tolist()):
        memory.learn(innovations[row], days, slots[row])
        own = order[firsts[row] : firsts[row + 1]]
        found[own] = memory.features(slots[pairs[own, 1]])
        if memory.agreement is not None:
            habits.learnt[row], agreement[:, row] = memory.daily[slots[row]], memory.agreement
    return found, habits._replace(strength=correction.strength(list(agreement)))


def rows_of(calibration: Calibration, dataset: Dataset, tracker: Tracker) -> Rows:
    """The signals that the tracker reads. A missing one holds."""
    held = dataset.frame.reindex(columns=list(tracker.usual)).ffill().fillna(tracker.usual)
    signals = {name: held[name].to_numpy() for name in held}
    return Rows(dataset.time, calibration.week_clock(dataset), signals)


def hindcast(calibration: Calibration, dataset: Dataset, horizon_hours: float) -> Hindcast:
    """Nothing here looks past a forecast's origin, but for the inputs."""
    tracker, time = model_of(calibration).tracker, dataset.time
    rows = rows_of(calibration, dataset, tracker)
    observed = tracker.believed(dataset.table(tracker.sensors))

    origins, targets = earlier_rows(time, horizon_hours / 24)
    sampled, leads = _sampled(time)
    last = sampled.copy()
    for _, which, reached in leads:
        last[which] = reached
    branches = [Branches(origins, targets, targets), Branches(sampled, sampled + 1, last)]
    groups = [(horizon_hours, origins, targets)]
    groups += [(hours, sampled[which], reached) for hours, which, reached in leads]
    pairs = np.concatenate([np.column_stack(group[1:]) for group in groups])
    has_habits = tracker.tuning.has_habits
    try:
        trace, own = tracker.follow(
            tracker.start(), rows, observed, branches=() if has_habits else branches
        )
    except InputError as error:
        raise InputError(f"{dataset.label}, {error}") from None
    features, habits = _remembered(
        tracker.tuning,
        tracker.innovations(trace, observed),
        np.diff(time, prepend=time[0] - tracker.gain_days),
        correction.slot_of(rows.clock),
        pairs,
    )
    both = [(readings, readings) for readings in own]
    near, far = map(np.array, both or tracker.follow_with_habits(rows, observed, branches, habits))
    firsts = branches[1].firsts[:-1] - sampled - 1
    readings = [near, *(far[:, firsts[which] + reached] for _, which, reached in leads)]
    found, ends = [], np.cumsum([len(group[1]) for group in groups])[:-1]
    for (hours, made, due), pair, known in zip(
        groups, readings, np.split(features, ends), strict=True
    ):
        ahead, (physical, habitual) = 24 * (time[due] - time[made]), tracker.shown(pair)
        values, band = correction.corrected(tracker, habitual, known, ahead)
        found.append(Forecasts(hours, made, due, physical, habitual, known, values, band))
    estimates = pd.DataFrame(tracker.estimates(trace, rows))
    return Hindcast(tracker.sensors, estimates, found[0], tuple(found[1:]))


def with_corrections(calibration: Calibration, records: Sequence[Record]) -> Tuning:
    """The tuning with corrections and bands, learnt from these records' scored rows."""
    tracker, horizon = model_of(calibration).tracker, calibration.settings.horizon_hours
    parts: dict[float, list[tuple[np.ndarray, ...]]] = {}
    for record in records:
        past = hindcast(calibration, record.dataset, horizon)
        measured = np.where(record.scored[:, None], record.dataset.table(past.sensors), np.nan)
        for own in (past.at_horizon, *(f for f in past.by_lead if f.hours != horizon)):
            parts.setdefault(own.hours, []).append(
                (own.habitual, own.features, measured[own.targets])
            )
    pooled = {h: [*map(np.concatenate, zip(*parts[h], strict=True))] for h in sorted(parts)}
    pooled = {hours: arrays for hours, arrays in pooled.items() if len(arrays[0]) >= _FEWEST}
    weights: dict[str, tuple] = {}
    bands: dict[str, tuple] = {}
    for j, (sensor, probe) in enumerate(tracker.tuning.probes.items()):
        learnt = []
        for habitual, features, measured in pooled.values():
            known = np.isfinite(measured[:, j] - habitual[:, j])
            if known.sum() < _FEWEST:
                break
            model, inputs, real = habitual[known, j], features[known, :, j], measured[known, j]
            weight = correction.fitted_weights(inputs, (real - model) / probe.spread)
            forecast = (model + probe.spread * inputs @ weight).clip(*probe.limits)
            learnt.append(
                (tuple(weight.tolist()), correction.fitted_band(forecast, real - forecast))
            )
        if learnt and len(learnt) == len(pooled):
            weights[sensor], bands[sensor] = zip(*learnt, strict=True)
    return replace(tracker.tuning, lead_hours=tuple(pooled), corrections=weights, bands=bands)
