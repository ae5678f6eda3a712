"""The economic MPC of Zhang and Liu, "Economic MPC of wastewater treatment plants based on model
reduction": it reads every state, and minimises the effluent's quality index plus a share of OCI."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ident.control.controller import Context, Optimising, Values
from ident.control.mpc.planner import InputPlanner
from ident.control.operation import Prices, energy_of
from ident.data.generation.traced import dynamics_of
from ident.models.families import model_of
from ident.models.model import Embedding
from ident.models.system import Setting
from ident.numerics.dynamics import differences, traced
from ident.numerics.quadratic import solve_qp
from ident.support.schema import Strict
from plant.bsm1.indices import POLLUTION_UNITS, SLUDGE_WEIGHT
from plant.bsm1.traced import INFLUENT, USUAL, SeparatorPlant
from plant.errors import InputError

_STEPS_PER_DAY, _MOVE_WEIGHT = 576.0, 1e-3
_PAPERS_HANDLES = {"KLa_5": (0.0, 240.0), "Q_a": (0.0, 92230.0)}


class Settings(Strict):
    """`model` is the plant's own equations, or the reduction of them that PARAMETERS names.

    With `terminal`, the state at the horizon's end counts for what it will cost from then on.
    """

    model: Literal["nonlinear", "reduction"] = "nonlinear"
    blocks: Annotated[tuple[Annotated[int, Field(ge=1)], ...], Field(min_length=1)] = (
        1,
        1,
        2,
        3,
        4,
        6,
        8,
    )
    cost_weight: Annotated[float, Field(ge=0)] = 0.3
    terminal: bool = True


class FullStateEconomic(Optimising):
    minutes = 15

    def __init__(self, settings: Settings, context: Context) -> None:
        super().__init__()
        if context.benchmark != "separator":
            raise InputError('benchmark: the law full-state-economic is for "separator". Use that.')
        self._settings, self._plant = settings, SeparatorPlant()
        handles = context.operation.handles or _PAPERS_HANDLES
        self.sets, self._usual = list(handles), USUAL | dict(context.handles)
        self.reads = self.exactly = [*self._plant.states, *INFLUENT, *handles]
        self.marks = {"limit": dict(handles)}
        self._names = [*handles, *INFLUENT]
        self._energy = np.array([energy_of(n, context.layout, Prices()) or 0.0 for n in handles])
        lower, upper = zip(*handles.values(), strict=True)
        weights = [_MOVE_WEIGHT] * len(handles)
        self._planner = InputPlanner(settings.blocks, lower, upper, weights, solve_qp, 1)
        self._rates = traced(self._described, len(self._plant.states), len(self._names))
        dynamics = dynamics_of(self._plant, self._names, _STEPS_PER_DAY)
        self._advance, self._fed = dynamics.advance, list(range(len(self._names)))
        self._states = Embedding.same(self._plant.states)
        if settings.model == "reduction":
            self._take_reduction(context)

        v = np.array([self._usual[name] for name in self._names])
        x = dynamics.steady_state(self._plant.near_steady_state(), v)
        rates, slopes = differences(self._rates, x, v)
        # The integral, over all time, of what a departure from the steady state adds to the rate.
        lasting = -np.linalg.solve(dynamics.linearised(x, v)[1].T, slopes[0, : len(x)])
        held = settings.cost_weight * SLUDGE_WEIGHT * slopes[1, : len(x)]
        self._end, self._scale = lasting if settings.terminal else held, float(rates[0])

    def _take_reduction(self, context: Context) -> None:
        model = model_of(context.model("full-state-economic"))
        system, self.uses_model = model.system(Setting()), True
        if model.embedding is None or model.embedding.names != self._plant.states:
            raise InputError(
                "PARAMETERS: this is no reduction of the plant with a separator. Make one with "
                "`wwtp-ident reduce --settler ideal`."
            )
        if sorted(system.inputs) != sorted(self.sets):
            raise InputError(
                f"handles: the reduction's inputs are {', '.join(system.inputs)}. Give those."
            )
        self._advance, self._states = system.advance, model.embedding
        self._fed = [self._names.index(name) for name in (*system.inputs, *system.disturbances)]

    def _described(self, x: Sequence[Any], v: Sequence[Any]) -> list[Any]:
        """The cost a day but for the energy, and the solids held."""
        now = self._plant.describe(x, self._usual | dict(zip(self._names, v, strict=True)))
        quality = sum(weight * now[f"{name}_e"] for name, weight in POLLUTION_UNITS.items())
        sludge = self._settings.cost_weight * SLUDGE_WEIGHT * now["TSS_u"] * now["Q_w"]
        return [(quality * now["Q_e"] + sludge) / 1000, now["solids_held"]]

    def solve(self, day: float, readings: Values) -> Values | None:
        count, days, states = len(self.sets), self.minutes / 1440, self._states
        first = states.projected(np.array([[readings[name]] for name in self._plant.states]))
        now = np.array([[readings[name]] for name in self._names])

        def evaluate(plans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            x, v, samples = first, now.repeat(plans.shape[2], axis=1), plans.shape[1]
            cost = self._settings.cost_weight * np.tensordot(self._energy, plans, 1).sum(axis=0)
            for k in range(samples):
                v[:count] = plans[:, k]
                x = self._advance(x, v[self._fed], v[self._fed], days)
                cost += self._rates(states.lifted(x), v)[0]
            cost += self._end @ (states.lifted(x) - states.lifted(first)) / days
            return cost / (samples * self._scale), np.empty((0, len(cost)))

        plan = self._planner.solve(evaluate, now[:count, 0].tolist())
        return None if plan is None else dict(zip(self.sets, plan[:, 0].tolist(), strict=True))


build = FullStateEconomic
