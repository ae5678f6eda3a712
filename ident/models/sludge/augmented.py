"""The system with the estimator's slow states, from which a controller predicts."""

from dataclasses import replace
from typing import Any

import numpy as np

from ident.models.sludge.routines import KernelRoutines
from ident.models.sludge.system import SludgeSystem
from ident.models.sludge.tracker import KernelTracker
from ident.models.system import OFFSET_FREE
from ident.numerics.graph import Term
from plant.errors import InputError
from plant.reduced import drift, probes
from plant.reduced.assembly import Assembly


class AugmentedSludge(SludgeSystem):
    """x is the plain system's, then each factor and its level, OFFSET_FREE, and the biases."""

    plain: SludgeSystem

    def __init__(self, plain: SludgeSystem) -> None:
        super().__init__(calibration := plain.calibration, plain.setting)
        self.plain = plain
        point = calibration.operating_point | plain.point
        self.tracker = KernelTracker(replace(calibration, operating_point=point))
        if sorted(self.tracker.sensors) != sorted(self.outputs):
            raise InputError("sensor_means: it must name the estimator's probes. Put them back.")
        self.fixed = self.fixed | self.tracker.tuning.all_values
        self.assembly = Assembly(calibration.plant, calibration.model, self.outputs, self.fixed)
        self.factors = [name + end for name in self.assembly.factors for end in ("", "_level")]
        self.signed = [f"bias_{sensor}" for sensor in self.outputs]
        self.states += [*self.factors, OFFSET_FREE, *self.signed]
        self.units |= dict.fromkeys(self.factors, "-")
        self.routines = KernelRoutines(self, self.tracker)

    def steady_state(self) -> dict[str, float]:
        rest = dict(zip(self.plain.states, self.plain.values["x"], strict=True))
        rest |= dict.fromkeys(self.factors, 1.0)
        return rest | dict.fromkeys([OFFSET_FREE, *self.signed], 0.0)

    def _slow_slopes(self, x: np.ndarray, theta: list[Any]) -> dict[str, Term]:
        wiring = self.assembly.wiring
        slopes = [
            slope
            for f in range(len(self.assembly.factors))
            for slope in drift.factor_slopes(x, theta, wiring, f)
        ]
        fades = 1.0 - self.symbols[OFFSET_FREE]
        slopes += [fades * probes.bias_slope(x, theta, wiring, j) for j in range(len(self.outputs))]
        return dict(zip([*self.factors, *self.signed], slopes, strict=True)) | {OFFSET_FREE: 0.0}
