"""Equations with parameters and bounds, which the swarms and the polish fit to their free run."""

import contextlib
import copy
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings
from ident.data.site.reading import Reading
from ident.models.equations.model import EquationModel
from ident.models.fitted import Estimate, Fitted
from ident.models.objective import FREE_RUN, STANDARD, Objective, Setup, Target
from ident.models.overrides import check_names, overridden
from ident.models.space import Space
from ident.models.tracker import Rows
from ident.models.training import Training, air_limits_of
from ident.models.tuning import Tuning
from ident.numerics.dynamics import Dynamics, traced
from plant.errors import ComputationError, InputError
from plant.layout import Plant
from plant.parameters import Parameter
from plant.reduced.batch import Candidates
from plant.tuning import Probe


class SearchedEquations(EquationModel):
    """A family states its `table` too."""

    is_searched = True
    table: ClassVar[Sequence[Parameter]]

    @classmethod
    def setup(cls, *arguments: Any) -> Setup:
        return _Setup(cls, *arguments)

    @property
    def meanings(self) -> dict[str, str]:
        return {row.name: row.meaning for row in self.table}

    def check(self) -> None:
        if odd := sorted(self.meanings.keys() ^ self.values.keys()):
            raise InputError(f"parameters: {odd[0]} is missing or unknown. Restore the file.")
        super().check()


class _Setup(Setup):
    def __init__(
        self,
        family: type[SearchedEquations],
        datasets: Sequence[Dataset],
        plant: Plant,
        settings: FitSettings,
        earlier: Mapping[str, float],
        reading: Reading,
    ) -> None:
        check_names(settings.parameters, [row.name for row in family.table])
        self._family, self._table = family, overridden(family.table, settings.parameters, earlier)
        training = Training(datasets, plant, settings, reading)
        self.settings, self.plant, self.records = settings, plant, training.records
        self.signals, self.probes = training.signals, training.probes
        self.operating_point = {name: training.means[name] for name in self.signals}
        self.air_limits = air_limits_of(datasets, plant)
        self.first_tuning = Tuning(values={}, probes=self.probes)

    def objective(self, fitted_gains: bool = False) -> Objective:
        nominal = Fitted(
            model=self.settings.model,
            parameters={row.name: Estimate.of(row, row.nominal) for row in self._table},
            plant=self.plant,
            operating_point=self.operating_point,
            signals=tuple(self.signals),
            sensor_means=dict.fromkeys(self.probes, 0.0),
            settings=self.settings,
        )
        probes = {name: Probe(probe.spread) for name, probe in self.probes.items()}
        simulator = _Simulator(self._family(nominal), self)
        return Objective(self.records, probes, Space(self._table), FREE_RUN, simulator)


class _Simulator:
    """The parameters are further signals, and each candidate is a column."""

    def __init__(self, model: SearchedEquations, setup: Setup) -> None:
        self._model, self._steppers = model, dict[float, Dynamics]()
        self._runs = [
            ([start[name] for name in model.signals], Rows(run.time, run.time, run.signals))
            for record in setup.records
            for run, start in zip(record.runs, record.starts, strict=True)
        ]

    def _with(self, p: Sequence[Any]) -> SearchedEquations:
        model = copy.copy(self._model)
        model.values = dict(zip(model.values, p, strict=True))
        return model

    def _dynamics(self, fineness: float) -> Dynamics:
        model, count = self._model, len(self._model.signals)
        own = Dynamics(
            lambda x, v: self._with(v[count:]).slopes(x, v[:count]),
            model.dynamics.lowest.tolist(),
            count + len(model.values),
            model.steps_per_day * fineness,
        )
        return self._steppers.setdefault(fineness, own)

    def readings(
        self, candidates: Candidates, fineness: float = STANDARD, single: bool = False
    ) -> np.ndarray:
        model, dynamics, found = self._model, self._dynamics(fineness), []
        p = np.array([np.atleast_1d(candidates[name]) for name in model.values])
        read = traced(lambda x, own: self._with(own).readings(x), len(model.states), len(p))

        def beside(v: Any) -> np.ndarray:
            return np.vstack([np.outer(v, np.ones(p.shape[1])), p])

        for start, rows in self._runs:
            x, (begin, end) = np.full((len(model.states), p.shape[1]), np.nan), model.ends(rows)
            for k, v in enumerate(beside(start).T):
                with contextlib.suppress(ComputationError):
                    x[:, k] = dynamics.steady_state(model.guess, v)
            found.append(read(x, p))
            for a, b, days in zip(begin.T, end.T, np.diff(rows.time), strict=True):
                found.append(read(x := dynamics.advance(x, beside(a), beside(b), days), p))
        return np.transpose(found, (2, 0, 1)).copy()

    def costs(
        self, candidates: Candidates, target: Target, fineness: float = STANDARD
    ) -> np.ndarray:
        errors = (self.readings(candidates, fineness) - target.measured) / target.scale
        squares = np.where(np.isnan(target.measured), 0.0, errors**2)
        losses = target.weights * 2 * squares / (1 + np.sqrt(1 + target.softness * squares))
        return np.nan_to_num(losses.sum(axis=(1, 2)), nan=np.inf)
