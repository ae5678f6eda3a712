"""dx/dt = A x + B (v − v0) and y = y0 + C x, where v0 is the operating point."""

import functools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ident.models.equations.model import EquationModel
from ident.models.model import Linear
from ident.models.state_space.identify import identify
from ident.numerics.linear import discretised, product
from plant.errors import InputError


def duration(days: float) -> str:
    size, unit = next(
        (s, u)
        for s, u in ((1, "d"), (24, "h"), (1440, "min"), (86400, "s"))
        if days * s >= 2 or u == "s"
    )
    return f"{days * size:.3g} {unit}"


class StateSpace(EquationModel):
    identify = staticmethod(identify)
    settings = (
        "order",
        "objective",
        "horizon_hours",
        "loss",
        "loss_scale",
        "weights",
        "warm_up_days",
    )

    @property
    def title(self) -> str:
        return "linear state-space model"

    @property
    def states(self) -> Sequence[str]:
        return [f"x_{k}" for k in range(1, len(self.fitted.arrays.get("A", ())) + 1)]

    @property
    def shapes(self) -> dict[str, tuple[int, int]]:
        n, m, p = len(self.states), len(self.signals), len(self.outputs)
        return {"A": (n, n), "B": (n, m), "C": (p, n), "y0": (1, p)}

    @property
    def linear(self) -> Linear:
        A, B, C, y0 = (self.arrays[name] for name in ("A", "B", "C", "y0"))
        return Linear(self.signals, self.outputs, A, B, C, self.usual, y0[0])

    def check(self) -> None:
        super().check()
        if np.linalg.eigvals(self.arrays["A"]).real.max() >= 0:
            raise InputError("arrays.A: it is not stable. Restore the file, or fit again.")

    def slopes(self, x: Sequence[Any], v: Sequence[Any]) -> Sequence[Any]:
        moved = [value - usual for value, usual in zip(v, self.usual.tolist(), strict=True)]
        return product(np.hstack([self.arrays["A"], self.arrays["B"]]), [*x, *moved])

    def readings(self, x: Sequence[Any]) -> Sequence[Any]:
        return product(np.hstack([self.arrays["y0"].T, self.arrays["C"]]), [1.0, *x])

    @cached_property
    def _discretised(self) -> Callable[[float], np.ndarray]:
        return functools.lru_cache(4096)(
            functools.partial(discretised, self.arrays["A"], self.arrays["B"])
        )

    def advance(self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        step, n, m = self._discretised(round(days, 10)), len(x), len(begin)
        driven = step[:, n : n + m] @ (begin - self.usual[:, None]) + step[:, n + m :] @ (
            end - begin
        )
        return step[:, :n] @ x + driven

    def steady_state(self, signals: Mapping[str, float]) -> np.ndarray:
        moved = [signals.get(n, v) - v for n, v in zip(self.signals, self.usual, strict=True)]
        return np.linalg.solve(self.arrays["A"], -self.arrays["B"] @ moved)

    @property
    def facts(self) -> dict[str, str]:
        poles = sorted(np.linalg.eigvals(self.arrays["A"]), key=abs)
        modes = [
            duration(-1 / pole.real)
            + (f" (swinging in {duration(2 * np.pi / pole.imag)})" if pole.imag else "")
            for pole in poles
            if pole.imag >= 0
        ]
        chosen = (
            "given"
            if self.fitted.settings.order
            else "chosen on the last quarter of the fitted data"
        )
        return {
            "order": f"{len(self.states)}, {chosen}",
            "inputs": ", ".join(self.inputs),
            "measured disturbances": ", ".join(self.measured) or "none",
            "time constants": ", ".join(modes),
            "identified at steps of": duration(self.tracker.gain_days),
        }
