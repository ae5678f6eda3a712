"""What makes a real plant harder than the benchmark: wandering loads, fouling and feedback."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ident.data.generation.noise import Share
from ident.support.schema import Positive, Strict
from plant.influent.record import COMPONENTS, Influent

AERATED = (3, 4, 5)
_NITROGEN, _COD = ("S_NH", "S_ND", "X_ND"), ("S_S", "X_S", "X_BH", "X_I")


class Loads(Strict):
    """Standard deviations of the loads' logarithms, which wander with a memory of `days`."""

    nitrogen: Share = 0.0
    COD: Share = 0.0
    days: Annotated[float, Field(ge=0.05)] = 2.0


class Air(Strict):
    """Tanks 3 to 5 log air flows in place of KLa, which is `gains` · Q_air / volume at first.

    By the record's end, `fouling` has taken these shares of the gains.
    """

    gains: tuple[Positive, Positive, Positive] = (5.0, 5.0, 5.0)
    fouling: tuple[Share, Share, Share] = (0.0, 0.0, 0.0)


class Drift(Strict):
    """By the record's end, the nitrifiers have lost this share of their growth rate."""

    nitrifiers: Share = 0.0


class Feedback(Strict):
    """A PI controller scales all aeration, or all oxygen set-points, by
    1 + gain · (error + its integral / reset time)."""

    sensor: str = "S_NH_5"
    setpoint: Annotated[float, Field(ge=0)] = 2.0
    gain: Annotated[float, Field(ge=0)] = 0.1
    reset_days: Positive = 1.0
    limits: tuple[Positive, Positive] = (0.5, 1.6)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.limits[0] >= self.limits[1]:
            raise ValueError("limits must be [lower, upper], with the lower value first.")
        return self


def wandering(influent: Influent, loads: Loads, rng: np.random.Generator) -> Influent:
    """Each load times its own Ornstein–Uhlenbeck process, which keeps the record's means."""
    if not (loads.nitrogen or loads.COD):
        return influent
    kept = np.exp(-np.diff(influent.time) / loads.days)
    paths = rng.standard_normal((len(influent.time), 2))
    for row, share in enumerate(kept, 1):
        paths[row] = share * paths[row - 1] + np.sqrt(1 - share**2) * paths[row]
    concentrations = influent.concentrations.copy()
    for names, path in zip((_NITROGEN, _COD), (paths * (loads.nitrogen, loads.COD)).T, strict=True):
        factor = np.exp(path) / np.exp(path).mean()
        concentrations[:, [COMPONENTS.index(name) for name in names]] *= factor[:, None]
    return replace(influent, concentrations=concentrations)


def air_gains(air: Air, time: np.ndarray) -> dict[int, np.ndarray]:
    rows = zip(AERATED, air.gains, air.fouling, strict=True)
    return {k: gain * (1 - lost * time / time[-1]) for k, gain, lost in rows}
