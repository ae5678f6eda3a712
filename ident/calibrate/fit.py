"""Calibration: from datasets and settings, by way of the search, to the parameter file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ident.calibrate.calibration import Calibration, DataOrigin, Provenance
from ident.calibrate.checkpoint import Checkpoint, identity
from ident.calibrate.pipeline import Found
from ident.calibrate.problem import Problem
from ident.calibrate.search import polished, search
from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings
from ident.data.site.description import Description
from ident.data.typical_day import typical_day
from ident.models import record
from ident.models.families import family_of
from ident.models.fitted import Estimate, Stage
from ident.models.objective import STANDARD
from ident.models.space import Space
from ident.models.training import ranges_of
from ident.models.tuning import Tuning
from ident.support.workers.studies import Studies
from ident.version import __version__
from plant.errors import InputError
from plant.parameters import Parameter

Data = Dataset | Sequence[Dataset]


def longest_of(data: Data) -> Dataset:
    return max(as_datasets(data), key=lambda own: np.ptp(own.time))


def as_datasets(data: Data) -> list[Dataset]:
    datasets = [data] if isinstance(data, Dataset) else list(data)
    if not datasets or not all(isinstance(dataset, Dataset) for dataset in datasets):
        raise InputError("Give a Dataset or a list of them; ident.Dataset(frame) wraps a frame.")
    return datasets


class Fit:
    """A fit under way: its checked inputs, its `problem`, and the best that it has `found`.

    With `fitted_gains` it goes on as a checkpoint of version 0.4 began.
    """

    def __init__(
        self,
        data: Data,
        described: Description,
        settings: FitSettings,
        seed: int,
        holdout: float,
        start: Calibration | None,
        fitted_gains: bool = False,
    ) -> None:
        datasets, plant, family = as_datasets(data), described.plant, family_of(settings.model)
        self.settings, self._reading = settings, described.reading
        for dataset in datasets:
            record.check(dataset, plant, plant.required if family.has_balances else ())
        training = [dataset.head(1 - holdout) for dataset in datasets]
        self._earlier = earlier = start.values if start else {}
        self.identity = identity(
            datasets, plant, self.settings, fitted_gains, seed=seed, holdout=holdout, start=earlier
        )
        tuning = start.estimator.values if start and start.estimator else {}
        self._setup = family.setup(training, plant, self.settings, earlier, self._reading)
        self.settings, self.records = self._setup.settings, self._setup.records
        self._ranges = ranges_of(training, [*self._setup.signals, *self._setup.probes])
        self._day = typical_day(training, self._ranges, self._reading.data.timezone)
        self._limits, self._units = dict(described.limits), dict(datasets[0].file_units)
        origins = tuple(map(DataOrigin.of, datasets, training))
        self._provenance = Provenance(__version__, seed, holdout, origins, earlier or None)
        self._estimator, self._fitted_gains = self._setup.first_tuning, fitted_gains
        self.problem = Problem(self._setup, self._setup.objective(fitted_gains))
        self.found = Found(self.problem.space.point(earlier | tuning), np.inf)

    def search(self, saved: Checkpoint, studies: Studies) -> None:
        """Go on from what was found before."""
        before, count = self.found.stages, len(self.found.point)

        def joined(found: Found) -> Found:
            suffix = f" on {count} parameter{'s' * (count > 1)}" if before else ""
            stages = (replace(stage, method=stage.method + suffix) for stage in found.stages)
            return replace(found, stages=(*before, *stages))

        def keep(found: Found) -> None:
            saved.keep_best(partial(self._file, self.problem.space, joined(found)))

        name = f"search of {count} parameters" if before else "search"
        seed, start = self._provenance.seed, self.found.point
        self.found = joined(search(self.problem, self.settings, start, seed, studies, keep, name))

    @property
    def values(self) -> dict[str, float]:
        return self.problem.space.values(self.found.point)

    def first_value(self, row: Parameter) -> float:
        """The value that the fit began with."""
        return self._earlier.get(row.name, row.nominal)

    def hold(self, values: Mapping[str, float]) -> None:
        """Take some parameters out of the fit, at these values."""
        space = self.problem.space
        kept = [index for index, row in enumerate(space.fitted) if row.name not in values]
        self.problem = self.problem.over(space.holding(values))
        self.found = replace(self.found, point=self.found.point[kept])

    def note(self, method: str) -> None:
        """Add a stage that changed no value."""
        stage = Stage(method, self.problem.verify(self.found.point, STANDARD)[0], 0)
        self.found = replace(self.found, cost=stage.cost, stages=(*self.found.stages, stage))

    def look_further(self, studies: Studies) -> None:
        """After the search: polish on the family's last objective, if it has one.

        What is then found out about the parameters concerns the model, under that estimator.
        """
        if self._fitted_gains:
            self.hold({name: self.values[name] for name in self._estimator.values})
        elif self.settings.optimizer.endswith("lsq") and (
            last := self._setup.last_objective(self.values)
        ):
            problem = Problem(self._setup, last[0])
            found = polished(problem, self.found, self.settings.iterations, studies)
            if np.isfinite(found.cost):
                self._estimator, self.problem, self.found = last[1], problem, found

    def estimator(self) -> Tuning:
        """For the finished model."""
        return self._tuning(self.values) if self._fitted_gains else self._setup.tuning(self.values)

    def _tuning(self, values: Mapping[str, float]) -> Tuning:
        own = {name: values.get(name, value) for name, value in self._estimator.values.items()}
        return replace(self._estimator, values=own) if self._fitted_gains else self._estimator

    def calibration(self) -> Calibration:
        return self._calibration(self.problem.space, self.found)

    def _file(self, space: Space, found: Found) -> bytes:
        return self._calibration(space, found).to_json()

    def _calibration(self, space: Space, found: Found) -> Calibration:
        values = space.values(found.point)
        rows = [row for row in space.table if row.name not in self._setup.first_tuning.values]
        plant, operating_point = self._setup.fitted_plant(values)
        return Calibration(
            model=self.settings.model,
            parameters={row.name: Estimate.of(row, values[row.name]) for row in rows},
            plant=plant,
            operating_point=operating_point,
            signals=tuple(self._setup.signals),
            sensor_means=self.problem.means,
            cost=found.cost,
            stages=found.stages,
            settings=self.settings,
            provenance=self._provenance,
            reading=self._reading,
            estimator=self._tuning(values),
            ranges=self._ranges,
            limits=self._limits,
            air_limits=self._setup.air_limits,
            typical_day=self._day,
            file_units=self._units,
            history=found.history,
        )
