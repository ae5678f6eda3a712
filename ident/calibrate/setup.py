"""From datasets and settings to the problem that the optimisers solve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ident.calibrate import objective
from ident.calibrate.parameter_table import parameter_table
from ident.calibrate.problem import Problem
from ident.data.aeration import without_control_errors
from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings, Override
from ident.data.site.reading import Reading
from ident.models import record
from ident.models.sludge.kalman import kalman_tuning
from ident.models.sludge.record import DrivenRecord, completed, prepare
from ident.models.space import Space
from ident.models.training import air_limits_of, probes_of, without_stray_probes
from ident.models.tuning import Tuning
from plant import week
from plant.errors import InputError
from plant.layout import Plant
from plant.parameters import EXTENSION, Parameter
from plant.reduced.forcing import forcing, guessed
from plant.tuning import Probe, tuning_parameters

_PATTERN_DAYS = 3.0  # in a shorter record, a daily pattern cannot be told from events
_AMMONIUM_WEIGHT = 2.0  # plans and limits turn on it, and it is mostly one sensor among many
# Loops keep the oxygen in a narrow band, so the data say little of how nitrifiers answer it, and
# every change of set-point rests on that. Its prior is half as wide.
_UNDER_LOOPS = {"K_OA": 4.0}


def _idle(datasets: Sequence[Dataset], plant: Plant, settings: FitSettings) -> set[str]:
    """The sewer's parameters, where the influent that they would infer is measured."""
    inferred = {
        name
        for dataset in datasets
        for name in guessed(
            {*record.present(dataset, plant.signals), *plant.constants}, settings.composition
        )
    }
    sewer = {row.name for row in EXTENSION if row.swarm == "sewer"}
    return set() if inferred - {"S_S"} else sewer - {"dilution"} if inferred else sewer


def _with_responses(settings: FitSettings, reading: Reading, sensors: Sequence[str]) -> FitSettings:
    """The lags and delays that a description states, as fixed parameters."""
    stated = {
        f"{kind}_{name}": Override(value=value, fitted=False)
        for name, signal in reading.signals.items()
        for kind, value in (("lag", signal.lag), ("delay", signal.delay))
        if value is not None and name in sensors
    }
    return settings.model_copy(update={"parameters": stated | settings.parameters})


class Setup:
    """A fit's records, sensors and parameters, from which its problems are made.

    `plant` has what it lacked from the data, and the estimator starts at its `operating_point`.
    """

    def __init__(
        self,
        datasets: Sequence[Dataset],
        plant: Plant,
        settings: FitSettings,
        earlier: Mapping[str, float],
        reading: Reading | None = None,
    ) -> None:
        self.settings, self._reading = settings.resolved(), reading or Reading()
        self._forecast = settings.objective == "forecast"
        if self._forecast:
            datasets = [without_stray_probes(dataset, plant) for dataset in datasets]
        plant, self.operating_point = completed(plant, datasets)
        self.plant = replace(plant, flow_pattern=self._flow_pattern(datasets, plant))
        logged = list(dict.fromkeys(n for d in datasets for n in d.frame if n in plant.measurable))
        given = _with_responses(settings, self._reading, logged)
        table = parameter_table(self.plant, logged, given, earlier, self._usual_air(datasets))
        self.records = self._prepared(datasets, table)
        self.air_limits = air_limits_of(datasets, plant)

        self.probes = probes_of(self.records, logged, self.settings, self._reading)
        dead = [name for name in logged if name not in self.probes]
        unused = {f"{kind}_{name}" for name in dead for kind in ("offset", "lag", "delay")}
        seen = {k for name in self.probes for k in plant.air_meters.get(name, ())}
        unseen = set(plant.looped) - seen
        unused |= {f"air_{kind}_{k}" for k in unseen for kind in ("gain", "exponent", "usual")}
        idle = _idle(datasets, plant, settings)
        self.table = [
            replace(r, fitted=False) if r.name in idle else r for r in table if r.name not in unused
        ]
        if not any(row.fitted for row in self.table):
            raise InputError(
                "fit.parameters: these data say nothing of the parameters left to fit. Free others."
            )
        self.tuning = tuning_parameters(plant, list(self.probes), {r.name for r in self.table})
        self.by_rule = Tuning(values={r.name: r.nominal for r in self.tuning}, probes=self.probes)
        self._start = np.array(
            forcing(self.plant, self.operating_point, settings.composition), float
        )

    def problem(self, fitted_gains: bool = False) -> Problem:
        """What the search minimises. Its forecasts use the gains by rule, which a checkpoint of
        version 0.4 has among the parameters."""
        probes = {name: Probe(probe.spread) for name, probe in self.probes.items()}
        return Problem(
            self.plant,
            self.records,
            self.probes if self._forecast else probes,
            Space([*self.table, *(self.tuning if fitted_gains else ())]),
            self.settings,
            objective.FORECAST if self._forecast else objective.FREE_RUN,
            self._start,
            self.by_rule.values if self._forecast else None,
        )

    def planning_problem(self, tuning: Tuning) -> Problem:
        """What the last polish minimises, for a plant under oxygen loops."""
        datasets = [
            replace(d, frame=without_control_errors(self.plant, d.frame, self.air_limits))
            for d in (own.dataset for own in self.records)
        ]
        ammonium = {name: _AMMONIUM_WEIGHT for name in self.probes if name.startswith("S_NH_")}
        return Problem(
            self.plant,
            self._prepared(datasets, self.table),
            self.probes,
            Space(self.table),
            self.settings.model_copy(update={"weights": ammonium | self.settings.weights}),
            objective.PLANNING,
            self._start,
            tuning.all_values,
            _UNDER_LOOPS,
        )

    def kalman_filter(self, values: Mapping[str, float]) -> Tuning:
        """For a model with these values."""
        plans = objective.tracked_plans(self.records, list(self.probes), self._start)
        found = kalman_tuning(self.plant, self.settings.model, self.probes, values, plans)
        return found or self.by_rule

    def _flow_pattern(self, datasets: Sequence[Dataset], plant: Plant) -> tuple[float, ...]:
        wanted = self.settings.patterns
        if wanted is None:
            wanted = self._forecast and sum(np.ptp(d.time) for d in datasets) >= _PATTERN_DAYS
        if not wanted:
            return ()
        clock = np.concatenate([self._clock(dataset) for dataset in datasets])
        usual = plant.influent["Q"]
        flows = [d.frame.get("Q_in", np.full(len(d.frame), usual)) for d in datasets]
        return week.flow_pattern(clock, np.concatenate(flows))

    def _usual_air(self, datasets: Sequence[Dataset]) -> dict[int, float]:
        usual, tanks = {**self.plant.constants, **self.operating_point}, self.plant.tanks
        found = {
            k: usual[f"Q_air_{k}"] / tank.volume
            for k, tank in enumerate(tanks, 1)
            if tank.aeration == "air"
        }
        measured = pd.concat([dataset.frame for dataset in datasets]).mean()
        for name, shares in self.plant.air_meters.items():
            volume = sum(share * tanks[k - 1].volume for k, share in shares.items())
            found |= dict.fromkeys(shares, measured[name] / volume) if name in measured else {}
        return {k: float(air) for k, air in found.items() if air > 0}

    def _prepared(
        self, datasets: Sequence[Dataset], table: Sequence[Parameter]
    ) -> list[DrivenRecord]:
        constants = [row for row in table if row.name in self.plant.guessable]
        for row in constants:
            if any(record.present(dataset, [row.name]) for dataset in datasets):
                raise InputError(
                    f"fit.parameters.{row.name}: the data have a column for it, so it is no "
                    "constant. Remove the one or the other."
                )
        highest = {row.name: row.upper if row.fitted else row.nominal for row in constants}
        composition, warm_up = self.settings.composition, self.settings.warm_up_days
        return [
            prepare(d, self.plant, composition, warm_up, clock=self._clock(d), highest=highest)
            for d in datasets
        ]

    def _clock(self, dataset: Dataset) -> np.ndarray:
        return dataset.week_clock(self._reading.data.timezone)
