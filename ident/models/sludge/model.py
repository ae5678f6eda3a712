"""The reduced and the extended activated-sludge model, behind the interface."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ident.data.dataset import Dataset
from ident.models.bands import half_widths
from ident.models.figures import Figure
from ident.models.model import Followed, FreeRun, Model
from ident.models.record import present
from ident.models.sludge import checks, stored
from ident.models.sludge.augmented import AugmentedSludge
from ident.models.sludge.record import prepare
from ident.models.sludge.setup import SludgeSetup
from ident.models.sludge.system import SludgeSystem
from ident.models.sludge.tracker import KernelTracker, usual_signals
from ident.models.system import Setting, System
from ident.models.tracker import Tracker
from plant.errors import ComputationError
from plant.layout import is_air_flow
from plant.parameters import meanings, model_parameters
from plant.reduced.assembly import state_names
from plant.reduced.batch import STANDARD, BatchSimulator
from plant.reduced.forcing import drive
from plant.reduced.model import finest_readings
from plant.threads import in_parallel
from plant.tuning import transferring


class Sludge(Model):
    is_searched = extrapolates = has_balances = True
    setup = SludgeSetup
    about_followed = (
        "What nobody measures, as the estimator follows it. Oxygen transfer is relative to the "
        "fitted model's: a lasting fall points to a fouling diffuser, a drifting probe or a "
        "drifting air meter. The estimates also take up whatever the model lacks, such as sludge "
        "that rain moves to the settler, so trust their trend over weeks and not their swings."
    )

    @property
    def title(self) -> str:
        return f"{self.fitted.model} activated-sludge model"

    @property
    def states(self) -> Sequence[str]:
        return state_names(self.plant, self.fitted.model)

    @property
    def required(self) -> Sequence[str]:
        return self.plant.required

    def check(self) -> None:
        stored.check(self.fitted)

    def free_run(self, dataset: Dataset, clock: np.ndarray, known_share: float) -> FreeRun:
        fitted, plant, settings = self.fitted, self.plant, self.fitted.settings
        record = prepare(
            dataset, plant, settings.composition, settings.warm_up_days, known_share, clock
        )
        # Only a fit that had a tank's air knows how much that tank needs.
        known = [n for n in plant.measurable if n in fitted.sensor_means or not is_air_flow(n)]
        sensors = present(dataset, known)
        simulator = BatchSimulator(plant, record.drives, sensors, fitted.model)
        both = np.full((2, len(record.rows), len(sensors)), np.nan)
        errors = np.zeros(2)

        def run_calibrated() -> None:
            both[0], errors[0] = finest_readings(simulator, fitted.values)

        def run_nominal() -> None:
            nominal = {row.name: row.nominal for row in model_parameters(plant, fitted.model)}
            with contextlib.suppress(ComputationError):
                both[1], errors[1] = finest_readings(simulator, nominal)

        in_parallel(lambda index: (run_calibrated, run_nominal)[index](), range(2))
        if settings.objective == "forecast" and fitted.estimator:
            for j, name in enumerate(sensors):
                if probe := fitted.estimator.probes.get(name):
                    both[..., j] = both[..., j].clip(*probe.limits)
        doubt, band = half_widths(fitted, simulator, sensors) or (None, None)
        return FreeRun(record, sensors, both[0], both[1], doubt, band, float(errors[0]))

    def responses(self, steps: Mapping[str, float], days: np.ndarray) -> np.ndarray:
        fitted, plant = self.fitted, replace(self.plant, flow_pattern=())
        usual, sensors, drives = usual_signals(fitted), list(fitted.sensor_means), []
        for change in ({}, *({name: usual[name] + step} for name, step in steps.items())):
            signals = {name: np.full(len(days), value) for name, value in (usual | change).items()}
            drives.append(drive(plant, days, signals, usual, fitted.settings.composition))
        readings = BatchSimulator(plant, drives, sensors, fitted.model).readings(
            fitted.values, STANDARD
        )
        readings = readings.reshape(len(drives), len(days), len(sensors))
        return readings[1:] - readings[0]

    def new_tracker(self, offset_free: bool) -> Tracker:
        return KernelTracker(self.fitted, offset_free)

    def _system(self, setting: Setting) -> SludgeSystem:
        freed = [name for name in setting.also if name in (*self.plant.constants, "T")]
        signals = tuple(dict.fromkeys([*self.fitted.signals, *freed]))
        return SludgeSystem(replace(self.fitted, signals=signals), setting)

    def system(self, setting: Setting) -> System:
        return self._system(setting)

    def augmented(self, setting: Setting) -> System:
        return AugmentedSludge(self._system(setting))

    @property
    def followed(self) -> dict[str, Followed]:
        return {
            "NH_load": Followed("Ammonium load", "kg N/d"),
            "COD_load": Followed("Degradable COD load", "kg/d"),
            **{
                f"transfer_{k}": Followed(f"Oxygen transfer, tank {k}", "ratio", 1.0)
                for k in transferring(self.plant, self.fitted.parameters)
            },
        }

    @property
    def meanings(self) -> dict[str, str]:
        return meanings(self.plant, self.fitted.model)

    def figures(self, estimates: pd.DataFrame) -> list[Figure]:
        return checks.figures(self.fitted, estimates)

    def mistakes(self) -> list[str]:
        return checks.crowded_bounds(self.fitted)

    def cautions(self) -> list[str]:
        return checks.insensitive_to_air(self.fitted, usual_signals(self.fitted))
