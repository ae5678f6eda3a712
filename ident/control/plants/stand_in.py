"""Calibrated models in place of the plant, driven by what their estimators found in a record."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from ident.control.controller import Controller, Stack, Values, common_step
from ident.control.loop import reporting
from ident.control.plants.replay import ROW_MINUTES, TICK_DAYS, TICKS, Replay
from ident.support.progress import Listener, ignore
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.threads import mapped

TICK_MINUTES = ROW_MINUTES // TICKS


Lanes = Mapping[str, np.ndarray]  # by name, a value for each member


class Policy(Protocol):
    """Runs all members at once, and acts every `minutes`."""

    minutes: float

    def act(self, day: float, seen: Lanes) -> Lanes:
        """From the signals and the sensors, the inputs to set."""


class Stacks:
    """A controller for each member, from its laws and from the handles as they are at first."""

    def __init__(self, replay: Replay, laws: Sequence[list[Controller]], handles: Values) -> None:
        self.minutes = common_step([ROW_MINUTES, *(law.minutes for own in laws for law in own)])
        if self.minutes % TICK_MINUTES:
            raise InputError(
                f"laws: on your plant, each acts at a multiple of {TICK_MINUTES} minutes."
            )
        self.stacks = [Stack(own, handles, self.minutes) for own in laws]
        known = [*replay.names, *replay.system.outputs]
        if unknown := [name for name in self.stacks[0].reads if name not in known]:
            remedy = suggestion(unknown[0], known)
            raise InputError(f'laws: one reads "{unknown[0]}", which this model has not. {remedy}')

    def act(self, day: float, seen: Lanes) -> Lanes:
        def act(k: int) -> Values:
            return self.stacks[k].act(day, {n: float(seen[n][k]) for n in self.stacks[k].reads})

        # A controller with a model spends its time in kernels, which threads share.
        found = list((mapped if self.stacks[0].uses_model else map)(act, range(len(self.stacks))))
        return {name: np.array([own[name] for own in found]) for name in found[0]}


def _by_row(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Each member's table, whose columns are rows of the record → rows by entries by members."""
    return np.ascontiguousarray(np.transpose(tables))


class StandIn:
    """The members of `replays` run side by side. An input follows the record until it is set.

    Oxygen that is an input is a set-point, which the plant's own loop holds if its blower can.
    Each member's `v` takes the place of its signals, and the states in `scaled` are kept at so many
    times their estimates.
    """

    def __init__(
        self,
        replays: Sequence[Replay],
        v: Sequence[np.ndarray] | None = None,
        scaled: Mapping[str, float] | None = None,
    ) -> None:
        self._replays, self._first = replays, replays[0]
        self._system = self._first.system.among([own.system for own in replays])
        self._v = _by_row(v or [own.loops.setpoints for own in replays])
        self._nudges = _by_row([own.nudges for own in replays])
        self._air_limits = _by_row([own.loops.limits for own in replays])
        self._scaled = list(map(self._system.states.index, scaled or {}))
        factors = np.reshape([*(scaled or {}).values()], (-1, 1))
        self._aims = _by_row([factors * own.x[self._scaled] for own in replays])
        self._x = self._kept(np.transpose([own.x[:, 0] for own in replays]), 0)
        self._states, self._applied = [self._x], np.zeros_like(self._v)
        self._now, self._done = self._v[0], 0
        self._set, self._reached = np.zeros((2, *self._now.shape))
        self._is_set, self._saturated = np.zeros((2, *self._now.shape), dtype=bool)

    def _kept(self, x: np.ndarray, row: int) -> np.ndarray:
        x[self._scaled] = self._aims[row]
        return np.maximum(x, self._system.lowest[:, None])

    def _advance(self, ticks: int) -> None:
        row, tick = divmod(self._done, TICKS)
        v = self._first.within_row(self._v[row], self._v[row + 1])[tick : tick + ticks + 1]
        v = np.where(self._is_set, self._set, v)
        if not tick and self._air_limits.size:
            limits = self._air_limits[row]
            self._reached = self._first.loops.reached(self._system, self._x, v[0], limits)
            self._saturated = self._reached != v[0]
        v = np.where(self._saturated, self._reached, v)
        self._x = self._system.paths(self._x, v[:-1], v[1:], TICK_DAYS)[-1]
        self._now, self._done = v[-1], self._done + ticks
        self._applied[row] += v[:-1].sum(axis=0) / TICKS
        if tick + ticks == TICKS:
            self._x = self._kept(self._x + self._nudges[row], row + 1)
            self._states.append(self._x)

    def run(
        self,
        policy: Policy | None = None,
        seed: int | None = None,
        stage: str = "",
        progress: Listener = ignore,
    ) -> list[tuple[pd.DataFrame, np.ndarray]]:
        """Through the whole record. For each member: its signals and noise-free readings by row,
        and its states in columns, which are not finite if it ran away.

        With a `seed`, the policy's readings are as noisy as the record's.
        """
        system, minutes = self._system, policy.minutes if policy else ROW_MINUTES
        samples = round((len(self._v) - 1) * ROW_MINUTES / minutes)
        place = {name: k for k, name in enumerate([*self._first.names, *system.outputs])}
        order = list(map(system.tracker.sensors.index, system.outputs))
        low, high = system.tracker.shown_range[:, order, None]
        noise = self._noise(samples, seed)
        with np.errstate(over="ignore", invalid="ignore"):
            for sample in reporting(range(samples), samples, stage, progress):
                if policy:
                    y = np.minimum(np.maximum(system.read(self._x) + noise[sample], low), high)
                    seen = dict(zip(place, [*self._now, *y], strict=True))
                    for name, values in policy.act(sample * minutes / 1440, seen).items():
                        self._set[place[name]], self._is_set[place[name]] = values, True
                self._advance(round(minutes / TICK_MINUTES))
            self._applied[-1] = self._now
            return list(
                map(self._result, self._replays, np.transpose(self._states), self._applied.T)
            )

    def _noise(self, samples: int, seed: int | None) -> np.ndarray:
        """A replay that runs in several lanes has the same noise in each."""
        if seed is None:
            return np.zeros(samples)
        sizes, members = [*self._first.noise.values()], map(self._replays.index, self._replays)
        streams = (np.random.default_rng([seed, k]) for k in members)
        return np.dstack([sizes * rng.standard_normal((samples, len(sizes))) for rng in streams])

    @staticmethod
    def _result(replay: Replay, x: np.ndarray, v: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
        system = replay.system
        columns = dict(zip([*replay.names, *system.outputs], [*v, *system.read(x)], strict=True))
        if system.air:
            # A meter trails the air by minutes. The energy is of what the row took.
            middle = (x + np.hstack([x[:, 1:], x[:, -1:]])) / 2
            columns |= dict(zip(system.air, system.read_air(middle, v), strict=True))
        return pd.DataFrame({"time": replay.time, **columns}), x
