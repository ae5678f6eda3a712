"""The fit of a family that identifies itself, from datasets to the parameter file."""

from collections.abc import Callable, Sequence

from ident.calibrate.calibration import Calibration, DataOrigin, Provenance
from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings
from ident.data.site.description import Description
from ident.data.typical_day import typical_day
from ident.models.record import Record
from ident.models.training import Identified, Training, air_limits_of
from ident.models.tuning import Tuning
from ident.version import __version__


def calibration_of(
    datasets: Sequence[Dataset],
    described: Description,
    settings: FitSettings,
    seed: int,
    holdout: float,
    identify: Callable[[Training], Identified],
) -> tuple[Calibration, list[Record]]:
    """With the records that it was made from."""
    heads = [dataset.head(1 - holdout) for dataset in datasets]
    training = Training(heads, described.plant, settings, described.reading)
    found, kept = identify(training), (*training.signals, *training.probes)
    calibration = Calibration(
        model=settings.model,
        parameters={},
        plant=described.plant,
        operating_point={name: training.means[name] for name in training.signals},
        signals=tuple(training.signals),
        sensor_means={name: training.means[name] for name in training.probes},
        settings=settings,
        reading=described.reading,
        estimator=Tuning(values=found.tuning, probes=training.probes),
        ranges={name: training.ranges[name] for name in kept},
        limits=dict(described.limits),
        air_limits=air_limits_of(heads, described.plant),
        typical_day=typical_day(heads, kept, described.reading.data.timezone),
        arrays={name: tuple(map(tuple, array.tolist())) for name, array in found.arrays.items()},
        labels=found.labels,
        cost=found.stages[-1].cost,
        stages=found.stages,
        provenance=Provenance(
            __version__, seed, holdout, tuple(map(DataOrigin.of, datasets, heads))
        ),
        file_units=dict(datasets[0].file_units),
    )
    return calibration, training.records
