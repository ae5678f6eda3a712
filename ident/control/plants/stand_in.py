"""A calibrated model in place of the plant, driven by what a record's estimator found."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ident.control.controller import Controller, Stack, Values
from ident.control.loop import Loop
from ident.control.plants.replay import ROW_DAYS, ROW_MINUTES, TICKS, Replay
from ident.support.progress import Listener, ignore
from ident.support.schema import suggestion
from plant.errors import ComputationError, InputError

TICK_MINUTES = ROW_MINUTES // TICKS


class StandIn:
    """An input follows the record until a controller sets it.

    Oxygen that is an input is a set-point, which the plant's own loop holds if its blower can.
    `v` takes the place of the record's signals, and the states in `scaled` are kept at so many
    times their estimates. With `rng`, the sensors are as noisy as in the record.
    """

    def __init__(
        self,
        replay: Replay,
        v: np.ndarray | None = None,
        scaled: Mapping[str, float] | None = None,
        rng: np.random.Generator | None = None,
    ) -> None:
        self._replay, self._system, self._rng = replay, replay.system, rng
        self._v = (replay.loops.setpoints if v is None else v).copy()
        self._scaled = list(map(self._system.states.index, scaled or {}))
        self._factors = np.array([*(scaled or {}).values()])
        order = list(map(self._system.tracker.sensors.index, self._system.outputs))
        self._shown = self._system.tracker.shown_range[:, order]
        self._noise = np.array([*replay.noise.values()])
        self._set: dict[int, float] = {}
        self._ticks, self._done = TICKS, 0
        self._now, self._applied = self._v[:, 0], np.zeros_like(self._v)
        self._x = self._kept(replay.x[:, :1].copy(), 0)
        self._states = [self._x]
        self._reached, self._saturated = self._v[:, :1], np.zeros((len(self._v), 1), dtype=bool)

    def _kept(self, x: np.ndarray, row: int) -> np.ndarray:
        x[self._scaled, 0] = self._factors * self._replay.x[self._scaled, row]
        return np.maximum(x, self._system.lowest[:, None])

    def read(self, names: Iterable[str]) -> dict[str, float]:
        """An input is as it was last applied."""
        y = self._system.read(self._x)[:, 0]
        if self._rng:
            y += self._noise * self._rng.standard_normal(len(y))
        known = dict(zip(self._replay.names, self._now.tolist(), strict=True))
        known |= dict(zip(self._system.outputs, y.clip(*self._shown).tolist(), strict=True))
        return {name: known[name] for name in names}

    def advance(self, handles: Mapping[str, float]) -> None:
        self._set |= {self._replay.names.index(name): value for name, value in handles.items()}
        for _ in range(self._ticks):
            row, tick = divmod(self._done, TICKS)
            ends = self._v[:, row, None], self._v[:, row + 1, None]
            begin, end = (self._replay.between(*ends, k) for k in (tick, tick + 1))
            begin[list(self._set), 0] = end[list(self._set), 0] = list(self._set.values())
            if not tick:
                self._reached = self._replay.loops.reached(self._x, begin, row)
                self._saturated = self._reached != begin
            begin, end = (np.where(self._saturated, self._reached, own) for own in (begin, end))
            self._x = self._system.advance(self._x, begin, end, ROW_DAYS / TICKS)
            self._now, self._done = end[:, 0], self._done + 1
            self._applied[:, row] += begin[:, 0] / TICKS
            if tick + 1 == TICKS:
                self._x = self._kept(self._x + self._replay.nudges[:, row, None], row + 1)
                self._states.append(self._x)

    def run(
        self,
        members: list[Controller],
        handles: Values,
        stage: str = "",
        progress: Listener = ignore,
    ) -> tuple[pd.DataFrame, np.ndarray, Controller]:
        """Through the whole record: the signals and noise-free readings by row, the states in
        columns, and the controller that the `members` made."""
        controller = Stack(members, handles, ROW_MINUTES)
        known = [*self._replay.names, *self._system.outputs]
        if unknown := [name for name in controller.reads if name not in known]:
            remedy = suggestion(unknown[0], known)
            raise InputError(f'laws: one reads "{unknown[0]}", which this model has not. {remedy}')
        if controller.minutes % TICK_MINUTES:
            raise InputError(
                f"laws: on your plant, each acts at a multiple of {TICK_MINUTES} minutes."
            )
        self._ticks, days = round(controller.minutes / TICK_MINUTES), np.ptp(self._replay.time)
        with np.errstate(over="ignore", invalid="ignore"):
            Loop(self, controller, {}, days, stage, progress).run(days)
        x = np.hstack(self._states)
        if not np.isfinite(x).all():
            raise ComputationError("The model runs away under these inputs. Change them less.")
        self._applied[:, -1] = self._now
        signals = dict(zip(self._replay.names, self._applied, strict=True))
        readings = dict(zip(self._system.outputs, self._system.read(x), strict=True))
        # A meter trails the air by minutes. The energy is of what the row took.
        middle = (x + np.hstack([x[:, 1:], x[:, -1:]])) / 2
        air = self._system.read_air(middle, self._applied) if self._system.air else ()
        readings |= dict(zip(self._system.air, air, strict=True))
        return pd.DataFrame({"time": self._replay.time, **signals, **readings}), x, controller
