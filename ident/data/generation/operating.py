"""Taking the full plant through a record as its operators and controllers would."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ident.data.generation.field import AERATED, Air, Drift, Feedback, air_gains
from ident.data.generation.loops import OXYGEN, LoopedPlant, Loops
from plant.bsm1.driver import Driver

_KLA = tuple(f"KLa_{k}" for k in AERATED)


class _Scale:
    """The output of the `Feedback`."""

    def __init__(self, simulator: Driver, feedback: Feedback) -> None:
        self._simulator, self._feedback, self._integral = simulator, feedback, 1.0
        sensed = f"{feedback.sensor}_sensor"
        self._source = sensed if sensed in simulator.observe() else feedback.sensor

    def __call__(self, days: float) -> float:
        own, (low, high) = self._feedback, self._feedback.limits
        push = own.gain * (self._simulator.read([self._source])[self._source] - own.setpoint)
        self._integral = min(max(self._integral + push * days / own.reset_days, low), high)
        return min(max(self._integral + push, low), high)


def operated(
    simulator: Driver,
    time: np.ndarray,
    inputs: Mapping[str, np.ndarray],
    air: Air | None,
    feedback: Feedback | None,
    loops: Loops | None,
    drift: Drift | None,
) -> pd.DataFrame:
    """The trajectory, where the KLa of `inputs` is what clean diffusers and no feedback would give.

    Under `loops` they have set-points instead. With `air`, the trajectory also has the columns
    Q_air_<tank> and air_gain_<tank>.
    """
    handles = {name: values[:-1] for name, values in inputs.items()}
    gains = air_gains(air, time) if air else {}
    unfouled = np.transpose([gain / gain[0] for gain in gains.values()])
    for k, name in enumerate(_KLA if (air or feedback) and not loops else ()):
        clean = handles.get(name, np.full(len(time) - 1, simulator.handles[name]))
        handles[name] = clean * (unfouled[:-1, k] if air else 1.0)
    if feedback or loops or drift:
        looped = loops and air and LoopedPlant(simulator, loops, air, round(1440 * time[1], 6))
        scale, healthy = feedback and _Scale(simulator, feedback), simulator.parameters
        for row, days in enumerate(np.diff(time)):
            now = {name: float(values[row]) for name, values in handles.items()}
            if scale:
                factor = scale(days)
                now |= {name: factor * now[name] for name in (OXYGEN if looped else _KLA)}
            if drift:
                left = 1 - drift.nitrifiers * float(time[row] / time[-1])
                simulator.parameters = healthy._replace(mu_A=left * healthy.mu_A)
            if looped:
                looped.advance(now, unfouled[row])
            else:
                simulator.advance(now)
        trajectory = simulator.trajectory()
    else:
        trajectory = simulator.run(time[-1], **handles)
    for k, gain in gains.items():
        trajectory[f"Q_air_{k}"] = trajectory[f"KLa_{k}"] * simulator.facts.volumes[k - 1] / gain
        trajectory[f"air_gain_{k}"] = gain
    return trajectory
