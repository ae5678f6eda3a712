"""A benchmark plant under its protocol: the records, the sensors, and how a run is scored."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ident.control.controller import Controller, Solve
from ident.control.loop import Loop
from ident.control.plants.separator import SeparatorSimulator
from ident.control.settings import LOG_MINUTES, BenchName, ControllerFile
from ident.support.progress import Listener, ignore
from ident.support.schema import suggestion
from plant.bsm1 import indexing as at
from plant.bsm1.driver import Driver
from plant.bsm1.indices import indices, line_costs
from plant.bsm1.simulator import Simulator
from plant.errors import InputError
from plant.influent.record import Influent
from plant.kinetics import ASM1
from plant.layout import BSM1, Plant
from plant.sensors import NITROGEN_SENSOR, OXYGEN_SENSOR, Sensor

_USUAL_SENSORS = {
    r"S_O_\d": OXYGEN_SENSOR,
    r"S_N[OH]_[\de]": NITROGEN_SENSOR,
    r"(N_tot|TSS)_e": Sensor("B0", 0.0, 40.0),
}
_FIXED = [*(f"KLa_{k}" for k in range(1, at.N_TANKS)), "Q_r", "Q_w"]  # in the thesis's cost index


@dataclass(frozen=True, eq=False)
class Trial:
    """The last record's trajectory, the indices of its scored days, and how all solves went."""

    trajectory: pd.DataFrame
    results: dict[str, Any]


def solve_results(solves: Sequence[Solve]) -> dict[str, Any]:
    seconds = [solve.seconds for solve in solves]
    found: dict[str, Any] = {"solves": len(solves)}
    found["failed_solves"] = sum(not solve.succeeded for solve in solves)
    for name, share in (("median", 50), ("95", 95), ("max", 100)):
        found[f"solve_ms_{name}"] = 1e3 * float(np.percentile(seconds, share)) if solves else None
    return found


def parts_of(name: BenchName) -> tuple[type[Driver], Plant, Callable[..., dict[str, float]]]:
    """The simulator, the layout and the indices. BSM2 is imported only for those who ask."""
    if name != "bsm2":
        return Simulator, BSM1, indices
    from plant.bsm2.indices import bsm2_indices
    from plant.bsm2.layout import LINE
    from plant.bsm2.simulator import BSM2Simulator

    return BSM2Simulator, LINE, bsm2_indices


@dataclass(frozen=True, eq=False)
class Bench:
    """The plant runs through the `records` in turn. The last is scored from day `scored_from`."""

    name: BenchName
    records: Sequence[Influent]
    scored_from: float
    parameters: ASM1
    ideal: bool
    seed: int

    def handles(self, file: ControllerFile) -> dict[str, float]:
        """Those that the file's laws may set, as they are at the start."""
        return dict(self._plant(file, LOG_MINUTES, {}).handles)

    def _plant(self, file: ControllerFile, minutes: float, sensors: Mapping[str, Sensor]) -> Any:
        first, every = self.records[0], round(LOG_MINUTES / minutes)
        if self.name == "separator":
            if file.default_loops or sensors:
                raise InputError(
                    "benchmark: the separator plant has ideal sensors, and no default loops."
                )
            return SeparatorSimulator(first, self.parameters, file.start, minutes, every)
        if minutes < 1 and not self.ideal:
            raise InputError(
                "sensors: noisy ones are read once a minute, and this one acts sooner. Use ideal."
            )
        options: dict[str, Any] = {"timer": True} if self.name == "bsm2" else {}
        return parts_of(self.name)[0](
            first,
            "pi" if file.default_loops else "open",
            parameters=self.parameters,
            sensors=sensors,
            actuator=not self.ideal,
            ideal=self.ideal,
            sample_minutes=minutes,
            log_every=every,
            start=file.start,
            seed=self.seed,
            **options,
        )

    def _sensors(self, file: ControllerFile, controller: Controller) -> dict[str, Sensor]:
        found = {}
        for name in () if self.ideal else controller.reads:
            usual = (own for form, own in _USUAL_SENSORS.items() if re.fullmatch(form, name))
            if name not in controller.exactly and (
                sensor := file.noisy.get(name, next(usual, None))
            ):
                found[name] = sensor
        return found

    def run(
        self,
        file: ControllerFile,
        controller: Controller,
        stage: str = "",
        progress: Listener = ignore,
    ) -> Trial:
        sensors = self._sensors(file, controller)
        plant, days = self._plant(file, controller.minutes, sensors), [r.days for r in self.records]
        known = (*plant.observe(), *parts_of(self.name)[0].facts.states)
        if unknown := [name for name in controller.reads if name not in known]:
            remedy = suggestion(unknown[0], plant.observe())
            raise InputError(f'laws: one reads "{unknown[0]}", which this plant has not. {remedy}')
        sensed = {name: f"{name}_sensor" for name in sensors}
        loop = Loop(plant, controller, sensed, sum(days), stage, progress)
        for record in self.records:
            plant.restart(record)
            if controller.sets or self.name == "separator":
                loop.run(record.days)
            else:
                plant.run()
        trajectory = plant.trajectory()
        if solves := controller.solves:
            failed = np.array([solve.day for solve in solves if not solve.succeeded]) - sum(
                days[:-1]
            )
            rows = np.floor(failed * 1440 / LOG_MINUTES + 1e-6)
            trajectory = trajectory.assign(solve_failed=trajectory.index.isin(rows).astype(int))
        return Trial(trajectory, self._indices(trajectory) | solve_results(solves))

    def _indices(self, trajectory: pd.DataFrame) -> dict[str, float]:
        (simulator, _, scored), time = parts_of(self.name), trajectory["time"]
        found = scored(trajectory, self.scored_from, time.iloc[-1])
        columns = trajectory[[*at.HANDLES]][time > self.scored_from - 1e-6].iloc[:-1]
        own = line_costs(columns.assign(**dict.fromkeys(_FIXED, 0.0)), simulator.facts.volumes)
        return found | {"AE_5": own["AE"], "PE_Qa": own["PE"], "CI": own["AE"] + own["PE"]}
