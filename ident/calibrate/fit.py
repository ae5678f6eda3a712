"""Calibration: from datasets and settings, by way of the search, to the parameter file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ident.calibrate.calibration import Calibration, DataOrigin, Provenance
from ident.calibrate.checkpoint import Checkpoint, identity
from ident.calibrate.pipeline import Found
from ident.calibrate.search import search, tuned
from ident.calibrate.setup import Setup
from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings
from ident.data.site.description import Description
from ident.models import record
from ident.models.fitted import Estimate, Stage
from ident.models.space import Space
from ident.models.training import ranges_of
from ident.models.tuning import Tuning
from ident.version import __version__
from ident.workers.studies import Studies
from plant.errors import InputError
from plant.parameters import Parameter
from plant.reduced.swarm import STANDARD

Data = Dataset | Sequence[Dataset]


def as_datasets(data: Data) -> list[Dataset]:
    datasets = [data] if isinstance(data, Dataset) else list(data)
    if not datasets or not all(isinstance(dataset, Dataset) for dataset in datasets):
        raise InputError("Give a Dataset or a list of them; ident.Dataset(frame) wraps a frame.")
    return datasets


class Fit:
    """A fit under way: its checked inputs, its `problem`, and the best that it has `found`."""

    def __init__(
        self,
        data: Data,
        described: Description,
        settings: FitSettings,
        seed: int,
        holdout: float,
        start: Calibration | None,
    ) -> None:
        datasets, plant = as_datasets(data), described.plant
        self.settings, self._reading = settings, described.reading
        for dataset in datasets:
            record.check(dataset, plant)
        training = [dataset.head(1 - holdout) for dataset in datasets]
        for dataset in training:
            record.check(dataset, plant)
        self._earlier = earlier = start.values if start else {}
        self.identity = identity(
            datasets, plant, self.settings, seed=seed, holdout=holdout, start=earlier
        )
        tuning = start.estimator.values if start and start.estimator else {}
        self._setup = Setup(training, plant, self.settings, earlier, self._reading)
        self.settings, self.records = self._setup.settings, self._setup.records
        self._signals = dict.fromkeys(n for d in training for n in record.present(d, plant.signals))
        self._ranges = ranges_of(training, [*self._signals, *self._setup.probes])
        self._limits, self._units = dict(described.limits), dict(datasets[0].file_units)
        origins = tuple(map(DataOrigin.of, datasets, training))
        self._provenance = Provenance(__version__, seed, holdout, origins, earlier or None)
        self._tuning = {row.name: tuning.get(row.name, row.nominal) for row in self._setup.tuning}
        self.problem = self._setup.problem()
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

    def hold_tuning(self) -> None:
        """What is found out about the parameters concerns the model, under this estimator."""
        self.hold({name: value for name, value in self.values.items() if name in self._tuning})

    def tuned(self, studies: Studies) -> Tuning:
        """The estimator, fitted to the finished model unless the search has fitted both."""
        found = self.values
        if not self.problem.forecasts:
            problem = self._setup.tuning_problem(found)
            found = problem.space.values(tuned(problem, problem.space.point(self._tuning), studies))
        return Tuning(
            values={name: found[name] for name in self._tuning}, probes=self._setup.probes
        )

    def calibration(self) -> Calibration:
        return self._calibration(self.problem.space, self.found)

    def _file(self, space: Space, found: Found) -> bytes:
        return self._calibration(space, found).to_json()

    def _calibration(self, space: Space, found: Found) -> Calibration:
        values, plant = space.values(found.point), self._setup.plant
        rows = [row for row in space.table if row.name not in self._tuning]
        tuning = {name: values.get(name, value) for name, value in self._tuning.items()}
        constants = {name: values[name] for name in plant.guessable if name in values}
        age = constants.pop("sludge_age", plant.sludge_age)
        return Calibration(
            model=self.settings.model,
            parameters={row.name: Estimate.of(row, values[row.name]) for row in rows},
            plant=replace(plant, constants={**plant.constants, **constants}, sludge_age=age),
            operating_point=self._setup.operating_point | constants,
            signals=tuple(self._signals),
            sensor_means=self.problem.means,
            cost=found.cost,
            stages=found.stages,
            settings=self.settings,
            provenance=self._provenance,
            reading=self._reading,
            estimator=Tuning(values=tuning, probes=self._setup.probes),
            ranges=self._ranges,
            limits=self._limits,
            file_units=self._units,
            history=found.history,
        )
