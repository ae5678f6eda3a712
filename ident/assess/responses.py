"""How the model answers a step in each input, and whether a plant could answer that way."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.models.families import model_of
from plant.layout import Plant, possible

STEP, HOURS = 0.1, 24  # of the input's value at the operating point
_ROWS_AN_HOUR = 12
_NOTICEABLE = 0.01  # of a sensor's spread


@dataclass(frozen=True, eq=False)
class Responses:
    """For each input, the change in each sensor's reading by `hours`, from the steady state.

    `unphysical` names each that has the wrong sign, and `doubts` are the model's own.
    """

    changes: dict[str, pd.DataFrame]
    unphysical: tuple[str, ...]
    doubts: tuple[str, ...]

    @property
    def cautions(self) -> tuple[str, ...]:
        if not self.unphysical:
            return self.doubts
        return (
            f"In the model, {'; '.join(self.unphysical)}, which is unphysical. Do not control with "
            "it: check the layout, or fit a step test.",
            *self.doubts,
        )


def _expected_signs(plant: Plant, name: str) -> dict[str, int]:
    """The sensors whose first answer to more of an input is beyond dispute."""
    if name in plant.aeration_signals:
        tank, last = plant.aeration_signals.index(name) + 1, len(plant.aeration_signals)
        return {f"S_O_{tank}": 1} | {f"S_NH_{k}": -1 for k in range(tank, last + 1)}
    if plant.recycles and name in plant.recycle_signals:
        target = plant.recycles[plant.recycle_signals.index(name)].target
        return {f"S_NO_{target}": 1} if plant.tanks[target - 1].aeration == "none" else {}
    return {}


def _wrong_signs(calibration: Calibration, changes: dict[str, pd.DataFrame]) -> list[str]:
    probes = calibration.estimator.probes if calibration.estimator else {}
    found = []
    for name, table in changes.items():
        for sensor, sign in _expected_signs(calibration.plant, name).items():
            if sensor not in table:
                continue
            size = probes[sensor].spread if sensor in probes else calibration.sensor_means[sensor]
            if sign * table[sensor].mean() < -_NOTICEABLE * abs(size):
                found.append(f"more {name} {'lowers' if sign > 0 else 'raises'} {sensor}")
    return found


def _step(calibration: Calibration, name: str, usual: float) -> float:
    """A signal that may be negative has no size but its range."""
    return STEP * (usual if possible(name)[0] >= 0 else float(np.ptp(calibration.ranges[name])))


def step_responses(calibration: Calibration) -> Responses:
    """At the operating point, without the loads' patterns."""
    model, sensors = model_of(calibration), list(calibration.sensor_means)
    names = [n for n in (*calibration.plant.handles, "Q_in") if n in calibration.signals]
    steps = {name: _step(calibration, name, model.tracker.usual[name]) for name in names}
    steps = {name: step for name, step in steps.items() if step > 0}
    hours = pd.Index(np.arange(HOURS * _ROWS_AN_HOUR + 1) / _ROWS_AN_HOUR, name="hours")
    found = zip(steps, model.responses(steps, hours.to_numpy() / 24), strict=True)
    changes = {name: pd.DataFrame(values, hours, sensors) for name, values in found}
    return Responses(changes, tuple(_wrong_signs(calibration, changes)), tuple(model.cautions()))
