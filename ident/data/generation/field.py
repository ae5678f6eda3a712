"""What makes a real plant harder than the benchmark: wandering loads, fouling and feedback."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ident.data.generation.noise import Share
from ident.support.schema import Positive, Strict
from plant.bsm1.driver import Driver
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


class Feedback(Strict):
    """A PI controller scales all aeration by 1 + gain · (error + its integral / reset time)."""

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


def operated(
    simulator: Driver,
    time: np.ndarray,
    inputs: Mapping[str, np.ndarray],
    air: Air | None,
    feedback: Feedback | None,
) -> pd.DataFrame:
    """The trajectory, where the KLa of `inputs` is what clean diffusers and no feedback would give.

    With `air`, it also has the columns Q_air_<tank> and air_gain_<tank>.
    """
    handles = {name: values[:-1] for name, values in inputs.items()}
    gains = air_gains(air, time) if air else {}
    for k in AERATED if air or feedback else ():
        clean = handles.get(f"KLa_{k}", np.full(len(time) - 1, simulator.handles[f"KLa_{k}"]))
        handles[f"KLa_{k}"] = clean * (gains[k][:-1] / gains[k][0] if air else 1.0)
    if feedback:
        _under_feedback(simulator, np.diff(time), handles, feedback)
        trajectory = simulator.trajectory()
    else:
        trajectory = simulator.run(time[-1], **handles)
    for k, gain in gains.items():
        trajectory[f"Q_air_{k}"] = trajectory[f"KLa_{k}"] * simulator.facts.volumes[k - 1] / gain
        trajectory[f"air_gain_{k}"] = gain
    return trajectory


def _under_feedback(
    simulator: Driver, steps: np.ndarray, handles: Mapping[str, np.ndarray], feedback: Feedback
) -> None:
    (low, high), integral, seen = feedback.limits, 1.0, simulator.observe()
    aeration = {f"KLa_{k}" for k in AERATED}
    for row, days in enumerate(steps):
        reading = seen.get(f"{feedback.sensor}_sensor", seen[feedback.sensor])
        push = feedback.gain * (reading - feedback.setpoint)
        integral = min(max(integral + push * days / feedback.reset_days, low), high)
        scale = min(max(integral + push, low), high)
        now = {n: float(v[row]) * (scale if n in aeration else 1.0) for n, v in handles.items()}
        seen = simulator.step(**now)
