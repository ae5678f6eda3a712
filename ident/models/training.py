"""What a family learns from: the fitted part of some datasets, and their sensors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ident.data import aeration, faults
from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings
from ident.data.site.reading import Reading
from ident.models import record
from ident.models.fitted import Stage
from ident.models.record import Record
from plant.errors import InputError
from plant.layout import Plant, is_air_flow
from plant.tuning import Probe


def _spread(values: np.ndarray, robust: bool) -> float:
    if robust:
        values = values.clip(*np.percentile(values, [2, 98]))
    # A sensor that hardly moves must not outweigh the others without limit.
    return float(max(values.std(), 0.01 * np.abs(values).mean(), 1e-3))


def without_stray_probes(dataset: Dataset, plant: Plant) -> Dataset:
    frame = dataset.frame.copy()
    for name, first, stop in record.stray_probes(dataset, plant):
        frame.loc[first : stop - 1, name] = np.nan
    return replace(dataset, frame=frame)


def _probe(name: str, values: np.ndarray, settings: FitSettings, reading: Reading) -> Probe:
    """A limit that the readings show wins over the stated range, which it cannot exceed."""
    signal = reading.signals.get(name)
    stated = signal.range if signal and signal.range else (None, None)
    # Air rests at its blower's limits, where the meter reads it rightly.
    found = (None, None) if is_air_flow(name) else (faults.floor(values), faults.ceiling(values))
    low, high = (a if a is not None else b for a, b in zip(found, stated, strict=True))
    return Probe(_spread(values, settings.loss == "soft_l1"), low, high)


def probes_of(
    records: Sequence[Record], logged: Sequence[str], settings: FitSettings, reading: Reading
) -> dict[str, Probe]:
    """A sensor that never moves is left out. It is dead, and would drag a model to its value."""
    measured = np.concatenate([own.measured(logged) for own in records]).T
    columns = {n: v[~np.isnan(v)] for n, v in zip(logged, measured, strict=True)}
    alive = {name: values for name, values in columns.items() if len(np.unique(values)) > 1}
    if not alive:
        raise InputError(
            f"{records[0].dataset.label}: no measurement varies between the warm-up and the "
            "held-out part. Give a longer record, or lower warm_up_days under [fit]."
        )
    return {name: _probe(name, values, settings, reading) for name, values in alive.items()}


def air_limits_of(datasets: Sequence[Dataset], plant: Plant) -> dict[str, aeration.Limits]:
    return aeration.air_limits(plant, max(datasets, key=lambda own: len(own.frame)).frame)


def ranges_of(datasets: Sequence[Dataset], names: Sequence[str]) -> dict[str, tuple[float, float]]:
    rows = pd.concat([dataset.frame for dataset in datasets])
    return {name: (float(rows[name].min()), float(rows[name].max())) for name in names}


class Training:
    """`signals` are those that all records have and that move, the handles first. `means` has
    theirs and the sensors'."""

    def __init__(
        self, datasets: Sequence[Dataset], plant: Plant, settings: FitSettings, reading: Reading
    ) -> None:
        for dataset in datasets:
            record.check(dataset, plant, required=())
        if settings.objective == "forecast":
            datasets = [without_stray_probes(dataset, plant) for dataset in datasets]
        self.plant, self.settings = plant, settings
        logged = list(
            dict.fromkeys(n for d in datasets for n in record.present(d, plant.measurable))
        )
        common = [
            name
            for name in dict.fromkeys([*plant.handles, *plant.signals])
            if all(record.present(dataset, [name]) for dataset in datasets)
        ]
        self.ranges = ranges_of(datasets, [*common, *logged])
        self.signals = [name for name in common if np.ptp(self.ranges[name]) > 0]
        if not {*self.signals} & {*plant.handles}:
            raise InputError(
                f"{datasets[0].label}: no input moves in every record, so the data cannot show "
                "what one does. Add a column like KLa_5, Q_air_3 or Q_a, or name one with --input."
            )
        warm_up = settings.warm_up_days
        self.records = [record.record_of(d, plant, warm_up, names=self.signals) for d in datasets]
        self.probes = probes_of(self.records, logged, settings, reading)
        frame = pd.concat([dataset.frame for dataset in datasets], ignore_index=True)
        self.means = record.means(frame, [*self.signals, *self.probes])


@dataclass(frozen=True, kw_only=True)
class Identified:
    """A family's result. It reads `arrays` back from the parameter file; see `EquationModel`."""

    arrays: Mapping[str, np.ndarray]
    stages: tuple[Stage, ...]
    tuning: dict[str, float] = field(default_factory=dict)
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
