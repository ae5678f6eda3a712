"""From datasets and settings to what a fit of the balances minimises."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ident.data.aeration import without_control_errors
from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings, Override
from ident.data.site.reading import Reading
from ident.models import record
from ident.models.objective import FREE_RUN, Objective, Outlook, Setup
from ident.models.sludge import outlooks
from ident.models.sludge.kalman import kalman_tuning
from ident.models.sludge.parameter_table import parameter_table
from ident.models.sludge.record import DrivenRecord, completed, prepare
from ident.models.space import Space
from ident.models.training import air_limits_of, probes_of, without_stray_probes
from ident.models.tuning import Tuning
from plant import week
from plant.errors import InputError
from plant.layout import Plant
from plant.parameters import EXTENSION, Parameter
from plant.reduced.batch import BatchSimulator
from plant.reduced.forcing import forcing, guessed
from plant.tuning import Probe, tuning_parameters

_PATTERN_DAYS = 3.0  # in a shorter record, a daily pattern cannot be told from events
_AMMONIUM_WEIGHT = 2.0  # plans and limits turn on it, and it is mostly one sensor among many
# Under feedback, a fit understates how the nitrifiers answer the oxygen, and the oxygen the air.
# All advice rests on those two, so in a fit to forecast their priors weigh so many times more.
_FIRMNESS = 4.0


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


class SludgeSetup(Setup):
    records: Sequence[DrivenRecord]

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
        for dataset in datasets:
            record.check(dataset, plant)
        present = (name for d in datasets for name in record.present(d, plant.signals))
        self.signals = list(dict.fromkeys(present))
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
        self._gains = tuning_parameters(plant, list(self.probes), {r.name for r in self.table})
        by_rule = {row.name: row.nominal for row in self._gains}
        self.first_tuning = Tuning(values=by_rule, probes=self.probes)
        self._start = np.array(
            forcing(self.plant, self.operating_point, settings.composition), float
        )

    def objective(self, fitted_gains: bool = False) -> Objective:
        space = Space([*self.table, *(self._gains if fitted_gains else ())])
        if self._forecast:
            gains = self.first_tuning.values
            found = self._objective(self.records, self.probes, space, outlooks.FORECAST, gains)
            return replace(found, firmness={}) if fitted_gains else found
        probes = {name: Probe(probe.spread) for name, probe in self.probes.items()}
        return self._objective(self.records, probes, space, FREE_RUN, {})

    def last_objective(self, values: Mapping[str, float]) -> tuple[Objective, Tuning] | None:
        """Under oxygen loops: longer forecasts, from the Kalman filter. With air as the input, that
        gains nothing."""
        if not (self._forecast and self.plant.looped):
            return None
        datasets = [
            replace(d, frame=without_control_errors(self.plant, d.frame, self.air_limits))
            for d in (own.dataset for own in self.records)
        ]
        records, tuning = self._prepared(datasets, self.table), self.tuning(values)
        found = self._objective(
            records, self.probes, Space(self.table), outlooks.PLANNING, tuning.all_values
        )
        ammonium = {name: _AMMONIUM_WEIGHT for name in self.probes if name.startswith("S_NH_")}
        return replace(found, weights=ammonium), tuning

    def _objective(
        self,
        records: Sequence[DrivenRecord],
        probes: Mapping[str, Probe],
        space: Space,
        ahead: Sequence[Outlook],
        gains: Mapping[str, float],
    ) -> Objective:
        sensors, model, days = list(probes), self.settings.model, self.settings.horizon_hours / 24
        plans = outlooks.plans(records, sensors, ahead, days, self._start)
        simulator = BatchSimulator(self.plant, plans, sensors, model, probes, gains)
        aired = {*range(1, len(self.plant.tanks) + 1)} - {*self.plant.looped}
        firm = ["K_OA", *(f"air_exponent_{k}" for k in aired)] if self._forecast else []
        return Objective(
            records, probes, space, ahead, simulator, {}, dict.fromkeys(firm, _FIRMNESS)
        )

    def tuning(self, values: Mapping[str, float]) -> Tuning:
        plans = outlooks.tracked_plans(self.records, list(self.probes), self._start)
        found = kalman_tuning(self.plant, self.settings.model, self.probes, values, plans)
        return found or self.first_tuning

    def fitted_plant(self, values: Mapping[str, float]) -> tuple[Plant, dict[str, float]]:
        plant = self.plant
        constants = {name: values[name] for name in plant.guessable if name in values}
        age = constants.pop("sludge_age", plant.sludge_age)
        fitted = replace(plant, constants={**plant.constants, **constants}, sludge_age=age)
        return fitted, self.operating_point | constants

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
