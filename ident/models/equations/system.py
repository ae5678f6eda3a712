"""`Equations` as a `System`. Their numbers are built in, so p has only sensors' offsets."""

from functools import cached_property

import numpy as np

from ident.models.equations.equations import Equations
from ident.models.equations.observer import Observer
from ident.models.fitted import Estimate
from ident.models.system import OFFSET_FREE, Setting, System
from ident.numerics.graph import Term
from plant.layout import role_of, unit_of

_NO_DISTURBANCE = "d_unused"  # C, MATLAB and do-mpc have no use for an empty vector


class EquationSystem(System):
    def __init__(self, model: Equations, setting: Setting) -> None:
        usual = model.fitted.operating_point | {_NO_DISTURBANCE: 0.0}
        measured = model.measured or [_NO_DISTURBANCE]
        super().__init__(model.fitted, setting, model.inputs, measured, usual)
        self.model, self.patterns = model, model.patterns
        self.states, self.signed = list(model.states), list(model.states)
        self.units = {name: "-" for name in self.states if not role_of(name)}
        self.parameters = {
            f"offset_{name}": Estimate(0.0, unit_of(name), -own.spread, own.spread, False, 0.0, "")
            for name, own in model.tracker.tuning.probes.items()
        }

    def steady_state(self) -> dict[str, float]:
        return dict(zip(self.model.states, self.model.steady_state(self.point), strict=True))

    @cached_property
    def slopes(self) -> list[Term]:
        x, v = ([self.symbols[n] for n in own] for own in (self.model.states, self.model.signals))
        return [*self.model.slopes(x, v), *self._slow_slopes()]

    def _slow_slopes(self) -> list[Term]:
        return []

    def advance(self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        own = [[*self.inputs, *self.disturbances].index(name) for name in self.model.signals]
        return self.model.advance(x, begin[own], end[own], days)

    @cached_property
    def readings(self) -> list[Term]:
        symbols = self.symbols
        own = self.model.readings([symbols[name] for name in self.model.states])
        return [
            value + symbols[f"offset_{name}"] + symbols.get(f"bias_{name}", 0.0)
            for name, value in zip(self.outputs, own, strict=True)
        ]


class AugmentedEquations(EquationSystem):
    tracker: Observer

    def __init__(self, plain: EquationSystem) -> None:
        super().__init__(plain.model, plain.setting)
        self.plain = plain
        self.tracker = self.routines = Observer(plain.model, plain.point)
        self.states += [OFFSET_FREE, *self.tracker.biases]
        self.signed = list(self.states)
        self.units |= {f"bias_{name}": unit_of(name) for name in self.outputs}

    def steady_state(self) -> dict[str, float]:
        return dict.fromkeys(self.states, 0.0) | super().steady_state()

    def advance(self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        n = len(self.model.states)
        own = super().advance(x[:n], begin, end, days)
        biases = x[n + 1 :] * np.exp(-days * self.tracker.fading[:, None] * (1.0 - x[n]))
        slow = np.vstack([x[n], biases])
        return np.vstack([own, np.broadcast_to(slow, (len(slow), own.shape[1]))])

    def _slow_slopes(self) -> list[Term]:
        fades = 1.0 - self.symbols[OFFSET_FREE]
        rates = zip(self.tracker.biases, self.tracker.fading.tolist(), strict=True)
        return [0.0, *(-rate * fades * self.symbols[name] for name, rate in rates)]
