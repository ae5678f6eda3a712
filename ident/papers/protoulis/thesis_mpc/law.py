"""A predictive controller in service: readings in, handles out, once a sample."""

from dataclasses import replace

import numpy as np

from ident.calibrate.calibration import Calibration
from ident.control.controller import Optimising, Values
from ident.export.bundle import Bundle
from ident.export.casadi import dynamics
from ident.papers.protoulis.thesis_mpc.design import (
    DISTURBANCES,
    HANDLES,
    HIGHEST,
    LOWEST,
    SAMPLE_MINUTES,
    Design,
)
from ident.papers.protoulis.thesis_mpc.prediction import Predictor
from ident.papers.protoulis.thesis_mpc.solver import Solver
from plant.bsm1 import indexing as at
from plant.layout import BSM1

_SENSED = ("S_O_", "S_NO_", "S_NH_")


def exported(calibration: Calibration) -> Predictor:
    """The model at the benchmark's operating point, with no signal that a controller lacks.

    So a model that was fitted to the influent's measured composition infers it here.
    """
    point = {**BSM1.constants, **(BSM1.operating_point or {})}
    signals = tuple(dict.fromkeys([*(BSM1.operating_point or {}), *calibration.plant.required]))
    calibration = replace(calibration, signals=signals, operating_point=point)
    return Predictor(dynamics(calibration), Bundle(calibration).about)


class ThesisMPC(Optimising):
    """Takes over the plant at its steady state."""

    sets, minutes, uses_model = HANDLES, SAMPLE_MINUTES, True

    def __init__(self, design: Design, predictor: Predictor) -> None:
        super().__init__()
        self._design, self._predictor, self._solver = design, predictor, Solver(design, predictor)
        # States that the plant has no name for, like those of a model's settler, run on the model.
        shared = [name for name in predictor.states if name in at.TANK_STATES]
        self._watched = shared if design.reads_states else list(design.outputs)
        self._rows = [predictor.states.index(name) for name in self._watched]
        self.reads = (*DISTURBANCES, *self._watched)
        self.exactly = self.reads if design.reads_states else ()
        outputs = design.outputs.items()
        limits = {name: [v for v in (own.low, own.high) if np.isfinite(v)] for name, own in outputs}
        self.marks = {
            "limit": limits
            | {name: ends for name, *ends in zip(HANDLES, LOWEST, HIGHEST, strict=True)},
            "set-point": {name: [own.setpoint] for name, own in outputs if own.setpoint},
        }
        self._state = predictor.rest.copy()
        self._input = np.array([at.HANDLES[name] for name in HANDLES])
        self._guess = np.repeat(self._input[:, None], design.horizon, axis=1)
        self._disturbances: np.ndarray | None = None

    def _conversion(self, at_rest: np.ndarray) -> np.ndarray:
        """Factors from the plant's states to the model's, which make their steady states agree.

        No sensor fixes the scale of substrate and biomass, so a fit is free to change it: a model
        with a third of the nitrifiers, each three times as fast, predicts the same.
        """
        sensed = [name.startswith(_SENSED) for name in self._watched]
        return np.where(sensed, 1.0, self._predictor.rest[self._rows] / at_rest)

    def _estimate(self, disturbances: np.ndarray, measured: np.ndarray) -> np.ndarray:
        """Bring the state up to now, and return the correction to the model's outputs."""
        if self._disturbances is not None:
            passed = (self._disturbances + disturbances) / 2
            self._state = self._predictor.advance(self._state, self._input, passed).full().ravel()
        elif self._design.reads_states:
            self._factors = self._conversion(measured)
        self._disturbances = disturbances
        if not self._design.reads_states:
            return measured - self._state[self._rows]
        self._state[self._rows] = measured * self._factors
        return np.zeros(len(self._design.outputs))

    def solve(self, day: float, readings: Values) -> Values | None:
        values = np.array([readings[name] for name in self.reads])
        disturbances, measured = np.split(values, [len(DISTURBANCES)])
        correction = self._estimate(disturbances, measured)
        plan = self._solver.solve(self._guess, self._input, self._state, disturbances, correction)
        if plan is None:
            self._guess[:] = self._input[:, None]
            return None
        self._input, self._guess = plan[:, 0], np.column_stack([plan[:, 1:], plan[:, -1]])
        return dict(zip(HANDLES, self._input.tolist(), strict=True))
