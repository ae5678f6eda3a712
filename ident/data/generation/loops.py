"""The full plant under its own oxygen loops, with blowers that have limits."""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ident.data.generation.excitation import Excitation, pattern
from ident.data.generation.field import AERATED, Air
from ident.data.generation.noise import Share
from ident.support.schema import NotNegative, Strict
from plant.bsm1.driver import Driver

OXYGEN = tuple(f"S_O_{k}" for k in AERATED)
AIR = tuple(f"Q_air_{k}" for k in AERATED)
HIGHEST_SETPOINT = 6.0  # g/m³
_GAIN, _RESET_MINUTES = 15.0, 6.0  # KLa in 1/d for each g/m³; a step settles in a quarter hour

Span = tuple[NotNegative, NotNegative]


class Loops(Strict):
    """PI loops hold the oxygen of tanks 3 to 5. Every `period_days` the operators move all
    set-points, to the same random place in their ranges in `setpoints`. `air` has each blower's
    range in m³/d, and `air_noise` is its meter's standard deviation, as a share of the reading.
    """

    setpoints: tuple[Span, Span, Span] = ((1.5, 2.5),) * 3
    period_days: Annotated[float, Field(ge=0.01)] = 4.0
    air: tuple[Span, Span, Span] = ((5000.0, 96000.0),) * 3
    air_noise: Share = 0.01

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if any(low > high for low, high in (*self.setpoints, *self.air)):
            raise ValueError("each range must be [lower, upper], with the lower value first.")
        if max(high for _, high in self.setpoints) > HIGHEST_SETPOINT:
            raise ValueError(
                f"setpoints: no loop holds over {HIGHEST_SETPOINT:g} g/m³. Lower them."
            )
        return self

    @property
    def usual(self) -> dict[str, float]:
        return {name: sum(span) / 2 for name, span in zip(OXYGEN, self.setpoints, strict=True)}

    def drawn(self, time: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Each set-point at each time."""
        steps = Excitation(period_days=self.period_days)
        share = pattern(steps, {"share": (0.0, 1.0)}, {"share": 0.5}, time, rng)["share"]
        spans = zip(OXYGEN, self.setpoints, strict=True)
        return {name: low + (high - low) * share for name, (low, high) in spans}


def tick_minutes(sample_minutes: float) -> float:
    """How often the loops act."""
    return next((tick for tick in (3, 2, 1) if not sample_minutes % tick), sample_minutes)


class LoopedPlant:
    """A simulator whose sample is the loops' tick. `S_O_<tank>` is a handle, as a set-point."""

    def __init__(self, simulator: Driver, loops: Loops, air: Air, sample_minutes: float) -> None:
        self.simulator, self._minutes = simulator, tick_minutes(sample_minutes)
        self._ticks = round(sample_minutes / self._minutes)
        self._setpoints = loops.usual
        volumes = np.array([simulator.facts.volumes[k - 1] for k in AERATED])
        self._KLa_per_air = np.array(air.gains) / volumes  # of clean diffusers
        self._lowest, self._highest = np.transpose(loops.air) * self._KLa_per_air
        self._integral = np.array([simulator.handles[f"KLa_{k}"] for k in AERATED])
        seen = simulator.observe()
        self._probes = [f"{name}_sensor" if f"{name}_sensor" in seen else name for name in OXYGEN]
        self.air = self._integral / self._KLa_per_air

    def advance(self, handles: Mapping[str, float], unfouled: np.ndarray | float = 1.0) -> None:
        """By a sample. `unfouled` is the share of each tank's gain that its diffusers have left."""
        self._setpoints |= {name: handles[name] for name in OXYGEN if name in handles}
        setpoints = np.array([*self._setpoints.values()])
        others = {name: value for name, value in handles.items() if name not in OXYGEN}
        for _ in range(self._ticks):
            push = _GAIN * (setpoints - [*self.simulator.read(self._probes).values()])
            integral = self._integral + push * self._minutes / _RESET_MINUTES
            self._integral = integral.clip(self._lowest, self._highest)
            clean = (self._integral + push).clip(self._lowest, self._highest)
            self.air = clean / self._KLa_per_air
            KLa = zip(AERATED, (clean * unfouled).tolist(), strict=True)
            self.simulator.advance(others | {f"KLa_{k}": value for k, value in KLa})
