"""Three estimators on one record: a fitted constant gain, the Kalman filter's steady-state gain
that the product uses, and an extended Kalman filter with the same noise.

Only the record's first 70 % are used, and the last 30 % of those are scored. A change of season is
imposed by telling the model a wrong temperature from there on. No learned correction is applied.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import ident
from ident.calibrate.checkpoint import Checkpoint
from ident.calibrate.fit import Fit
from ident.estimate.hindcast import rows_of
from ident.models.sludge import kalman
from ident.models.sludge import outlooks as objective
from ident.models.sludge.record import prepare
from ident.models.sludge.tracker import KernelTracker
from ident.models.tracker import Rows
from ident.support.workers.studies import Studies
from plant.reduced.assembly import FACTOR_BOUNDS

LEAD_HOURS, WRONG_BY = (2, 8, 24), (0, -4, 4)  # h; °C
SHARE, ROWS_BETWEEN_FORECASTS = 0.7, 7

Filter = Callable[[KernelTracker, Rows, np.ndarray], np.ndarray]


def calibrated(
    data: ident.Dataset, description: ident.Description, fitted_gains: bool
) -> ident.Calibration:
    job = Fit(data, description, description.fit, 1, 1 - SHARE, None, fitted_gains)
    job.search(Checkpoint(None, {}, False), Studies())
    job.look_further(Studies())
    found = replace(job.calibration(), estimator=job.estimator())
    return replace(found, signals=(*found.signals, "T"))


def constant_gain(tracker: KernelTracker, rows: Rows, observed: np.ndarray) -> np.ndarray:
    return tracker.follow(tracker.start(), rows, observed)[0]


def extended_filter(
    calibration: ident.Calibration,
    data: ident.Dataset,
    tracker: KernelTracker,
    rows: Rows,
    observed: np.ndarray,
) -> np.ndarray:
    """The state after each row's readings. The model is linearised anew at every row."""
    plant, probes, start = calibration.plant, tracker.tuning.probes, tracker.start()
    record = prepare(data, plant, calibration.settings.composition, 0.0, clock=rows.clock)
    (plan,) = objective.tracked_plans([record], list(probes), record.drives[0].rest)
    around = kalman.Linearisation(plant, calibration.model, probes, calibration.values, [plan])
    G, C = kalman.noise_and_outputs(around, probes)
    R = kalman.reading_variances(plant, probes, observed)
    own = [tracker.names.index(name) for name in around.names]
    is_factor = np.array([around.assembly.is_factor(name) for name in around.names])
    is_bias = np.char.startswith(around.names, "bias_")
    lowest = np.select([is_factor, is_bias], [FACTOR_BOUNDS[0], -np.inf], 0.0)
    highest = np.where(is_factor, FACTOR_BOUNDS[1], np.inf)
    trace, x, P = np.tile(start, (len(observed), 1)), start[own], G.T @ G
    for row in range(1, len(observed)):
        _, F = around.moved(plan, row - 1, np.where(is_bias, x, x.clip(kalman.CLEAR_OF_ZERO)))
        x, P = around.moved(plan, row - 1, x)[0], F @ P @ F.T + around.days * G.T @ G
        for c, r, y in zip(C, R, observed[row], strict=True):
            if np.isfinite(y):
                variance = c @ P @ c + r
                gain, reach = P @ c / variance, 3 * variance**0.5
                x, P = x + gain * np.clip(y - c @ x, -reach, reach), P - np.outer(gain, c @ P)
        trace[row, own] = x = x.clip(lowest, highest)
    return trace


def scores(calibration: ident.Calibration, data: ident.Dataset, follow: Filter) -> list[float]:
    """For each lead, the mean R² of the ammonium and nitrate sensors."""
    tracker = KernelTracker(calibration)
    rows, measured = rows_of(calibration, data, tracker), data.table(tracker.sensors)
    trace = follow(tracker, rows, tracker.believed(measured))
    leads = np.round(np.array(LEAD_HOURS) / 24 / np.median(np.diff(data.time))).astype(int)
    origins = np.arange(data.rows_in(SHARE), len(trace) - leads[-1], ROWS_BETWEEN_FORECASTS)
    forecasts = []
    for origin in origins:
        span = slice(origin, origin + leads[-1] + 1)
        signals = {name: values[span] for name, values in rows.signals.items()}
        ahead = tracker.run_on(trace[origin], Rows(rows.time[span], rows.clock[span], signals))
        forecasts.append(tracker.shown(ahead[leads]))
    real = measured[origins[:, None] + leads]
    r2 = 1 - np.nanmean((real - forecasts) ** 2, axis=0) / np.nanvar(real, axis=0)
    return r2[:, [name.startswith("S_N") for name in tracker.sensors]].mean(axis=1).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+")
    parser.add_argument("--plant", required=True)
    given = parser.parse_args()
    description = ident.Description.load(given.plant)
    data = ident.read(given.data, description, holdout=1 - SHARE)[0].head(SHARE)
    fitted, product = (calibrated(data, description, gains) for gains in (True, False))
    usual, found = data.frame.get("T", description.plant.constants.get("T", 15.0)), {}
    for wrong in WRONG_BY:
        T = usual + wrong * (np.arange(len(data.time)) >= data.rows_in(SHARE))
        told = replace(data, frame=data.frame.assign(T=T))
        found[wrong, "fitted gain"] = scores(fitted, told, constant_gain)
        found[wrong, "Kalman gain"] = scores(product, told, constant_gain)
        found[wrong, "extended filter"] = scores(
            product, told, partial(extended_filter, product, told)
        )
    table = pd.DataFrame(found, index=[f"{hours} h" for hours in LEAD_HOURS]).T
    print(table.rename_axis(["T wrong by", "estimator"]).round(3))


if __name__ == "__main__":
    main()
