"""The reduced model with one set of parameter values, for use from Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from plant.errors import ComputationError, InputError
from plant.layout import Plant
from plant.parameters import Variant
from plant.reduced.assembly import Assembly, state_names
from plant.reduced.batch import STANDARD, BatchSimulator
from plant.reduced.equations import balances
from plant.reduced.forcing import Composition, drive, forcing
from plant.reduced.indexing import EXTRA_STATES, MIXED_STRENGTH, N_OTHER_ROWS, N_STATES
from plant.reduced.method import named_part

_TOLERANCE = 5e-4  # root-mean-square change on halving the step, over the variable's size
_FINEST = 128
_SMALL = 0.1  # g/m³; a variable smaller than this is judged absolutely
_INACCURATE = (
    "The model cannot be simulated accurately with these parameter values. "
    "Check the units of the plant's volumes and flows, or narrow the parameters' bounds."
)


def discrepancy(rough: np.ndarray, fine: np.ndarray) -> float:
    """The largest relative root-mean-square difference of any column."""
    size = np.maximum(np.abs(fine).mean(axis=0), _SMALL)
    return float((np.sqrt(((rough - fine) ** 2).mean(axis=0)) / size).max())


def finest_readings(simulator: Any, values: Mapping[str, float]) -> tuple[np.ndarray, float]:
    """One candidate's `readings`, with the step halved until they no longer change or it is the
    finest; and the `discrepancy` that the last halving made."""
    fineness, error = 2 * STANDARD, np.inf
    fine = simulator.readings(values, fineness)[0]
    while fineness < _FINEST and not error < _TOLERANCE and np.isfinite(fine).all():
        fineness *= 2
        rough, fine = fine, simulator.readings(values, fineness)[0]
        error = discrepancy(rough, fine)
    if not np.isfinite(fine).all():
        raise ComputationError(_INACCURATE)
    return fine, error


def converged_readings(simulator: Any, values: Mapping[str, float]) -> np.ndarray:
    readings, error = finest_readings(simulator, values)
    if not error < _TOLERANCE:
        raise ComputationError(_INACCURATE)
    return readings


@dataclass(frozen=True)
class ReducedModel:
    """A plant's reduced or extended model. Signals are dataset columns, in canonical units.

    Its states are the balances' own: the loads are at their weekly mean, a fitted storage is at its
    steady state, and no sensor lags. A fitted constant shifts the signal of its name.
    """

    plant: Plant
    parameters: Mapping[str, float]
    composition: Composition = "scaled"
    model: Variant = "reduced"

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the state vector's entries."""
        return state_names(self.plant, self.model)

    @property
    def state_units(self) -> tuple[str, ...]:
        return tuple(EXTRA_STATES.get(name, "g/m³") for name in self.states)

    def derivatives(self, state: Sequence[Any], signals: Mapping[str, Any]) -> list[Any]:
        """The state's time derivative, per day. Entries may be floats or CasADi symbols."""
        self._require(signals)
        x, dx = np.zeros((2, len(self.plant.tanks) + N_OTHER_ROWS, N_STATES), dtype=object)
        for index in range(len(self.states)):
            x[divmod(index, N_STATES)] = state[index]
        assembly = Assembly(self.plant, self.model, (), self.parameters)
        theta = assembly.vector(self.parameters)
        u: Any = forcing(self.plant, signals, self.composition)
        theta[MIXED_STRENGTH] = assembly.steady_strength(theta, u)
        balances(x, u, named_part(theta), theta, assembly.net, dx)
        return list(dx.ravel()[: len(self.states)])

    def steady_state(self, signals: Mapping[str, float]) -> np.ndarray:
        """The state at which the model rests under constant signals."""
        self._require(signals)
        columns = {name: np.array([value], dtype=float) for name, value in signals.items()}
        still = drive(self.plant, np.zeros(1), columns, signals, self.composition)
        true_values = {k: v for k, v in self.parameters.items() if not k.startswith("offset_")}
        simulator = BatchSimulator(self.plant, [still], self.states, self.model)
        return converged_readings(simulator, true_values)[0]

    def _require(self, signals: Mapping[str, Any]) -> None:
        if missing := [name for name in self.plant.required if name not in signals]:
            raise InputError(f"The model needs the signals {', '.join(missing)} too.")
        if unknown := [name for name in signals if name not in self.plant.signals]:
            known = ", ".join(self.plant.signals)
            raise InputError(f"The model has no signal {unknown[0]}. It knows {known}.")
