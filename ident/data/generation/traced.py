"""Running the traced full plant, or Zhang and Liu's with its ideal separator."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ident.numerics.dynamics import Dynamics
from plant.bsm1.traced import INFLUENT, USUAL, FullPlant, SeparatorPlant
from plant.influent.record import Influent

Settler = Literal["layers", "ideal"]
PLANTS: dict[Settler, type[FullPlant]] = {"layers": FullPlant, "ideal": SeparatorPlant}
STEPS_PER_DAY = 2880.0


def dynamics_of(
    plant: FullPlant, names: Sequence[str], steps_per_day: float = STEPS_PER_DAY
) -> Dynamics:
    """With these signals. The others keep their usual values."""

    def slopes(x: Sequence[Any], v: Sequence[Any]) -> list[Any]:
        return plant.derivatives(x, dict(zip(names, v, strict=True)))

    return Dynamics(slopes, [0.0] * len(plant.states), len(names), steps_per_day)


def steady_state(plant: FullPlant, signals: Mapping[str, float]) -> np.ndarray:
    v = np.array([*signals.values()], dtype=float)
    return dynamics_of(plant, list(signals)).steady_state(plant.near_steady_state(), v)


def entering(influent: Influent, time: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(INFLUENT, influent.rows_at(time).T, strict=True))


def simulated(
    plant: FullPlant,
    influent: Influent,
    time: np.ndarray,
    handles: Mapping[str, np.ndarray],
    start: Mapping[str, float] | None = None,
) -> dict[str, np.ndarray]:
    """The columns of a trajectory and all states, from the steady state under the usual signals, or
    under those of `start`."""
    signals = {**handles, **entering(influent, time)}
    dynamics, v = dynamics_of(plant, list(signals)), np.array([*signals.values()])
    later = np.vstack([v[: len(handles), :-1], v[len(handles) :, 1:]])
    usual = np.array([(start or {}).get(name, USUAL[name]) for name in signals])
    states = [dynamics.steady_state(plant.near_steady_state(), usual)[:, None]]
    for k, days in enumerate(np.diff(time)):
        states.append(dynamics.advance(states[-1], v[:, k, None], later[:, k, None], days))
    described = plant.describe(list(np.hstack(states)), signals)
    return {"time": time} | {name: own + 0 * time for name, own in described.items()}
