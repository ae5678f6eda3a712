"""The parameters as a table, for simulators that have the equations already."""

import math

import pandas as pd

from ident.export.bundle import Bundle
from ident.export.signals import signal_table
from ident.support.files import csv_bytes
from plant.reduced.drift import WEAKEST
from plant.week import WEEK


def files(bundle: Bundle) -> dict[str, bytes]:
    calibration = bundle.calibration
    intervals = calibration.uncertainty.intervals if calibration.uncertainty else {}
    meaning = bundle.model.meanings
    rows = []
    for name, estimate in calibration.parameters.items():
        low, high = intervals.get(name, (math.nan, math.nan))
        rows.append(
            {
                "name": name,
                "value": estimate.value,
                "unit": estimate.unit,
                "interval_low": low,
                "interval_high": high,
                "fitted": estimate.fitted,
                "on_bound": estimate.on_bound or "",
                "nominal": estimate.nominal,
                "lower": estimate.lower,
                "upper": estimate.upper,
                "meaning": meaning[name],
                "same_as": estimate.same_as or "",
            }
        )
    tables = {"parameters.csv": pd.DataFrame(rows), "signals.csv": signal_table(bundle.about)}
    for frame in tables.values():
        # A lone "-" would be quoted as a formula.
        frame["unit"] = frame["unit"].replace("-", "1")
    if patterns := bundle.plain.patterns:
        columns = {name: column.clip(WEAKEST) for name, column in patterns.items()}
        tables["week.csv"] = pd.DataFrame({"clock": WEEK, **columns})
    return {name: csv_bytes(frame) for name, frame in tables.items()} | bundle.rendered("table")
