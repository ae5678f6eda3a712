"""BSM2, driven from Python."""

from functools import cached_property
from typing import Any

import numpy as np

from plant.bsm1.driver import Control, Driver
from plant.bsm1.facts import Facts
from plant.bsm1.indexing import Q_W
from plant.bsm1.streams import solids
from plant.bsm2 import indexing as at
from plant.bsm2 import primary, stepping
from plant.bsm2.control import CONTROLLED, timed_wastage
from plant.bsm2.description import DESCRIPTION, describe
from plant.bsm2.layout import HANDLES, SETPOINTS, VOLUMES
from plant.bsm2.steady import steady_state
from plant.errors import InputError
from plant.influent.record import Influent


class BSM2Simulator(Driver):
    """BSM2, starting from its steady state at constant influent, with `Simulator`'s `options`.

    Under "pi" the default loop sets `KLa_3` to `KLa_5`, and `S_O_4_setpoint` becomes a handle.
    The `timer` sets `Q_w` by the season, in place of the caller; by default it is on under "pi".
    The effluent `_e` includes the bypass, and `_po` is the primary effluent that feeds the tanks.
    """

    facts = Facts(
        name="BSM2",
        volumes=VOLUMES,
        handles=HANDLES,
        setpoints=SETPOINTS,
        controlled=CONTROLLED,
        entering={f"{name}_in": j for j, name in enumerate(at.STREAM)},
        states=at.STATES,
        logged=at.N_LOGGED,
        description=DESCRIPTION,
    )

    def __init__(
        self,
        influent: Influent,
        control: Control = "open",
        *,
        timer: bool | None = None,
        **options: Any,
    ) -> None:
        self._timed = control == "pi" if timer is None else timer
        super().__init__(influent, control, **options)
        if self._timed:
            del self._free["Q_w"]

    def restart(self, influent: Influent) -> None:
        if influent.temperature is None:
            raise InputError(
                f"The influent ({influent.name}) has no temperature, which BSM2 needs. Use "
                'seasonal_influent(), or read_influent(path, benchmark="bsm2").'
            )
        self._temperature = influent.temperature
        super().restart(influent)

    def streams(self) -> dict[str, dict[str, float]]:
        """Each stream between the units now: its components, `Q`, `T` and `TSS`."""
        found = {name: self._x[first:][: at.WIDTH].tolist() for name, first in at.STREAMS.items()}
        return {
            name: dict(zip(at.STREAM, values, strict=True)) | {"TSS": solids(values)}
            for name, values in found.items()
        }

    @cached_property
    def _work(self) -> tuple[np.ndarray, ...]:
        return stepping.allocate()

    def _steady_state(self, changed: tuple[tuple[str, float], ...]) -> tuple[np.ndarray, ...]:
        return steady_state(self._p, self._wiring.loops, changed)

    def _integrate(self, *arrays: np.ndarray) -> bool:
        tick = 1 / self._ticks_a_day
        return stepping.advance(self._x, self._p, self._wiring, tick, *arrays, *self._work)

    def _describe(self, entering: Any, states: Any) -> list[Any]:
        return describe(entering, states, self._p)

    def _entering_at(self, time: np.ndarray) -> np.ndarray:
        T = np.interp(time, self._influent.time, self._temperature)
        return np.column_stack([self._influent.rows_at(time), T])

    def _start_log(self) -> None:
        # Flows pass through the water line at once, so the first row shows the new influent's.
        primary.admit(self._x, self._now)
        primary.clarify(self._x)
        stepping.discharge(self._x, self._command)
        super()._start_log()

    def _held(self, count: int) -> np.ndarray:
        commands = super()._held(count)
        if self._timed:
            samples = self._samples if count == 1 else self._samples + np.arange(count)
            commands[:, Q_W] = timed_wastage(samples * self._ticks / self._ticks_a_day)
        return commands
