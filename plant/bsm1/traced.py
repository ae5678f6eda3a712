"""The full plant's equations on floats or symbols, from the source that the kernel compiles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plant.bsm1 import equations, streams
from plant.bsm1 import indexing as at
from plant.bsm1.steady import steady_state
from plant.bsm1.workspace import FLUX, HANDLE, OUTSIDE, SLOPE, STATE, UPSTREAM, Workspace
from plant.influent.record import COMPONENTS, MEAN_FLOW, MEANS
from plant.kinetics import ASM1

SOFTNESS = 1e-3
INFLUENT = {f"{name}_in": mean for name, mean in MEANS.items()} | {"Q_in": MEAN_FLOW}
USUAL = at.HANDLES | INFLUENT

_SEPARATOR = 6000.0  # m³
_SEPARATED = {f"{name}_separator": at.SETTLER_TSS + c for c, name in enumerate(COMPONENTS)}

Signals = Mapping[str, Any]


@dataclass(frozen=True)
class FullPlant:
    """BSM1's 145 states, with the corners of the settler's flux rounded by `softness`.

    Signals are the handles and `INFLUENT`. Those left out have their `USUAL` values.
    """

    parameters: ASM1 = field(default_factory=ASM1)
    softness: float = SOFTNESS

    @property
    def places(self) -> Mapping[str, int]:
        """Where the kernel keeps each state, in the order of `states`."""
        return at.STATES

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.places)

    def near_steady_state(self) -> np.ndarray:
        """A state from which to search for this plant's own, under the usual signals."""
        return steady_state(self.parameters, False)[0][list(self.places.values())]

    def derivatives(self, state: Sequence[Any], signals: Signals) -> list[Any]:
        """The state's time derivative, per day."""
        numbers, signals = np.full((FLUX + 1, at.N_STATES), 0.0, dtype=object), USUAL | {**signals}
        for row, values in (
            (STATE, self._laid_out(state)),
            (HANDLE, [signals[name] for name in at.HANDLES]),
            (OUTSIDE, [signals[name] for name in INFLUENT]),
        ):
            for index, value in enumerate(values):
                numbers[row, index] = value
        self._balances(Workspace(numbers, numbers, 1, self.softness))
        return [numbers[SLOPE, place] for place in self.places.values()]

    def describe(self, state: Sequence[Any], signals: Signals) -> dict[str, Any]:
        """The signals, the states, and the other columns of a trajectory."""
        signals = USUAL | {**signals}
        dosed = sum(signals[f"Q_EC_{k}"] for k in range(1, at.N_TANKS + 1))
        found = self._streams([signals[f"{name}_in"] for name in COMPONENTS], self._laid_out(state))
        found |= dict(zip(self.states, state, strict=True))
        return signals | found | {"Q_e": signals["Q_in"] + dosed - signals["Q_w"]}

    def _laid_out(self, state: Sequence[Any]) -> list[Any]:
        x: list[Any] = [0.0] * at.N_PLANT
        for place, value in zip(self.places.values(), state, strict=True):
            x[place] = value
        return x

    def _balances(self, work: Workspace) -> None:
        equations.balances(work, self.parameters)

    def _streams(self, influent: list[Any], x: list[Any]) -> dict[str, Any]:
        values = streams.describe(influent, x, self.parameters)
        return dict(zip(streams.DESCRIPTION, values, strict=True))


class SeparatorPlant(FullPlant):
    """The 78 states of Zhang and Liu, "Economic MPC of wastewater treatment plants based on model
    reduction": BSM1's tanks, and a mixed separator that lets no solids into the effluent.

    Their equations 6 and 9 add the outflows, which are subtracted here.
    """

    @property
    def places(self) -> Mapping[str, int]:
        return at.TANK_STATES | _SEPARATED

    def near_steady_state(self) -> np.ndarray:
        x = steady_state(self.parameters, False)[0]
        described = FullPlant(self.parameters)._streams([0.0] * at.N_COMPONENTS, x.tolist())
        underflow = [described[f"{name}_u"] for name in COMPONENTS]
        return np.concatenate([x[list(at.TANK_STATES.values())], underflow])

    def _balances(self, work: Workspace) -> None:
        numbers = work.numbers
        x, u, influent = numbers[STATE], numbers[HANDLE], numbers[OUTSIDE]
        last, held = streams.tank(x, at.LAST_TANK), x[at.SETTLER_TSS :]
        equations.pass_on(work)
        for c in range(at.N_COMPONENTS):
            returned = u[at.Q_A] * last[c] + u[at.Q_R] * held[c]
            numbers[UPSTREAM, c * at.ROW] = influent[at.N_COMPONENTS] * influent[c] + returned
        feed = equations.tanks(work, self.parameters) - u[at.Q_A]
        for c in range(at.N_COMPONENTS):
            leaving = feed if c in at.SOLUBLES else u[at.Q_R] + u[at.Q_W]
            numbers[SLOPE, at.SETTLER_TSS + c] = (feed * last[c] - leaving * held[c]) / _SEPARATOR

    def _streams(self, influent: list[Any], x: list[Any]) -> dict[str, Any]:
        underflow = x[at.SETTLER_TSS : at.SETTLER_TSS + at.N_COMPONENTS]
        effluent = [value if c in at.SOLUBLES else 0.0 for c, value in enumerate(underflow)]
        found: dict[str, Any] = {}
        for suffix, stream, share in (
            ("in", influent, streams.BOD_RAW),
            ("e", effluent, streams.BOD_TREATED),
            ("u", underflow, streams.BOD_TREATED),
        ):
            values = streams.measures(stream, self.parameters, share)
            found |= {f"{n}_{suffix}": v for n, v in zip(streams.MEASURES, values, strict=True)}
        held = streams.solids_in_tanks(x) + _SEPARATOR * streams.solids(underflow)
        return found | {"solids_held": held / 1000}
