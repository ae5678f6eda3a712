"""The full BSM1 plant, driven from Python."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from plant.bsm1 import indexing as at
from plant.bsm1 import stepping, streams, workspace
from plant.bsm1.driver import Control as Control
from plant.bsm1.driver import Driver
from plant.bsm1.facts import Facts
from plant.bsm1.steady import steady_state
from plant.influent.record import COMPONENTS


class Simulator(Driver):
    """BSM1, starting from its steady state at constant influent.

    Under "pi" the default loops set `KLa_5` and `Q_a` through the benchmark's noisy sensors, or
    through `ideal` ones, and their set-points become handles. `actuator` puts the blowers' lag on
    every KLa; by default it is on with those noisy sensors only. `sensors` maps tank states and
    effluent measures to sensors, read as `<name>_sensor`. `start` changes handles for the first
    steady state. The trajectory has a row for every `log_every` samples.
    """

    facts = Facts(
        name="BSM1",
        volumes=at.VOLUMES,
        handles=at.HANDLES,
        setpoints=at.SETPOINTS,
        controlled=("KLa_5", "Q_a"),
        entering={f"{name}_in": j for j, name in enumerate((*COMPONENTS, "Q"))},
        states=at.STATES,
        logged=at.N_STATES,
        description=("Q_in", *streams.DESCRIPTION),
        derived=("Q_e",),
    )

    @cached_property
    def _work(self) -> tuple[np.ndarray, ...]:
        return workspace.allocate()

    def _steady_state(self, changed: tuple[tuple[str, float], ...]) -> tuple[np.ndarray, ...]:
        return steady_state(self._p, self._wiring.loops, changed)

    def _integrate(self, *arrays: np.ndarray) -> bool:
        tick = 1 / self._ticks_a_day
        return stepping.advance(self._x, self._p, self._wiring, tick, *arrays, *self._work)

    def _describe(self, entering: Any, states: Any) -> list[Any]:
        *influent, flow = entering
        return [flow, *streams.describe(influent, states, self._p)]

    def _derive(self, columns: Mapping[str, np.ndarray]) -> None:
        dosed = sum(columns[f"Q_EC_{k + 1}"] for k in range(at.N_TANKS))
        columns["Q_e"][:] = columns["Q_in"] + dosed - columns["Q_w"]
