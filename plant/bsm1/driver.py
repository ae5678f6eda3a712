"""A benchmark plant, driven from Python a sample at a time or many at once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from plant.bsm1 import indexing as at
from plant.bsm1.arguments import check_handles, check_parameters, check_wastage, ticks_of
from plant.bsm1.facts import Facts
from plant.bsm1.log import Log
from plant.bsm1.loops import Wiring
from plant.errors import ComputationError, InputError
from plant.influent.record import Influent
from plant.kinetics import ASM1
from plant.sensors import NOISE, Channel, Sensor

Control = Literal["open", "pi"]

_CHUNK = 1440  # ticks handed to the kernel at once; their influent stays in the cache


class Driver(ABC):
    """The clock, handles, sensors and log of a simulator. A subclass supplies the plant."""

    facts: ClassVar[Facts]

    def __init__(
        self,
        influent: Influent,
        control: Control = "open",
        *,
        parameters: ASM1 | None = None,
        sensors: Mapping[str, Sensor] | None = None,
        actuator: bool | None = None,
        sample_minutes: float = 15,
        seed: int = 0,
        ideal: bool = False,
        start: Mapping[str, float] | None = None,
        log_every: int = 1,
    ) -> None:
        if control not in ("open", "pi"):
            raise InputError(f'Control "{control}" is neither "open" nor "pi".')
        if not (isinstance(log_every, int) and log_every >= 1):
            raise InputError(f"log_every is {log_every!r}. Give a whole number of 1 or more.")
        self._ticks, per_minute = ticks_of(sample_minutes)
        self._ticks_a_day, self._log_every = 1440 * per_minute, log_every
        sensors, loops = dict(sensors or {}), control == "pi"
        facts = self.facts
        effluent = (name for name in facts.description if name.endswith("_e"))
        if unknown := set(sensors) - {*at.TANK_STATES, *effluent}:
            raise InputError(
                f"No tank state is called {min(unknown)}. Use names like S_NH_5, or N_tot_e for "
                "the effluent."
            )
        noisy = loops and not ideal
        if per_minute > 1 and (sensors or noisy):
            raise InputError("Noisy sensors are read once a minute. Give whole sample_minutes.")
        self._p = check_parameters(parameters or ASM1())
        self._wiring = Wiring(loops, noisy, noisy if actuator is None else bool(actuator))
        fixed = facts.controlled if loops else facts.setpoints
        self._names = (*facts.handles, *facts.setpoints)
        self._free = {name: j for j, name in enumerate(self._names) if name not in fixed}
        check_handles(start or {}, self._free, 1)
        changed = tuple((name, float(value)) for name, value in (start or {}).items())
        self._x, self._command = (array.copy() for array in self._steady_state(changed))
        self._noise, *generators = np.random.default_rng(seed).spawn(1 + len(sensors))
        self._last_noise, self._sensed = np.zeros((1, 2)), list(sensors)
        places = [facts.states.get(name) for name in sensors]
        self._watched = np.array(range(facts.logged) if None in places else places, dtype=np.int64)
        firsts = self._truths(self._x[None, self._watched])
        self._channels = {
            f"{name}_sensor": Channel(sensor, first[0], rng)
            for (name, sensor), first, rng in zip(sensors.items(), firsts, generators, strict=True)
        }
        self._described = ("time", *facts.description, *self._channels)
        self.restart(influent)

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own working memory, which has to be aligned and is seen in two ways."""
        return {name: value for name, value in vars(self).items() if name != "_work"}

    def restart(self, influent: Influent) -> None:
        """Keep the plant as it is, but set the clock to 0 of a new influent and clear the log."""
        self._influent, self._samples = influent, 0
        self._last_day, self._lowest_flow = influent.days, float(influent.flow.min())
        self._ahead, self._ahead_from = self._outside(0, _CHUNK), 0
        self._now = self._ahead[0, :-2]
        self._start_log()

    @property
    def time(self) -> float:
        """Days since the influent's start."""
        return self._samples * self._ticks / self._ticks_a_day

    @property
    def parameters(self) -> ASM1:
        """The sludge's. They may be changed on the way, as when it ages or is poisoned."""
        return self._p

    @parameters.setter
    def parameters(self, values: ASM1) -> None:
        self._p = check_parameters(values)

    @property
    def handles(self) -> dict[str, float]:
        """The free handles, as they were last set."""
        return {name: float(self._command[j]) for name, j in self._free.items()}

    def observe(self) -> dict[str, float]:
        """The plant now, under the names of `trajectory`'s columns, less the handles."""
        plant = self._describe(self._now.tolist(), self._x[: self.facts.logged].tolist())
        readings = (channel.reading for channel in self._channels.values())
        return dict(zip(self._described, (self.time, *plant, *readings), strict=True))

    def read(self, names: Iterable[str]) -> dict[str, float]:
        """Some of `observe`. For states, the influent and sensors it is much the quicker."""
        found, everything = {}, None
        states, entering = self.facts.states, self.facts.entering
        for name in names:
            if name in states:
                found[name] = self._x.item(states[name])
            elif name in entering:
                found[name] = self._now.item(entering[name])
            elif name in self._channels:
                found[name] = self._channels[name].reading
            else:
                everything = everything or self.observe()
                found[name] = everything[name]
        return found

    def advance(self, handles: Mapping[str, float]) -> None:
        """`step`, without observing."""
        self._advance(self._commands(1, handles))

    def step(self, **handles: float) -> dict[str, float]:
        """Advance one sample and observe. Handles not named keep their last values."""
        self.advance(handles)
        return self.observe()

    def run(self, days: float | None = None, **handles: float | np.ndarray) -> pd.DataFrame:
        """Advance by `days`, or to the influent's end, and return the whole trajectory.

        A handle is one value, or one for each sample.
        """
        days = self._influent.days - self.time if days is None else days
        count = int(days * self._ticks_a_day / self._ticks + 1e-4)
        if count < 1:
            raise InputError(f"{days:g} days is less than a sample. Ask for a longer run.")
        commands = self._commands(count, handles)
        size = max(_CHUNK // self._ticks, 1)
        for first in range(0, count, size):
            self._advance(commands[first : first + size])
        return self.trajectory()

    def trajectory(self) -> pd.DataFrame:
        """A row a sample: the plant at that time, and the handles set from then on.

        Suffixes: `_in` influent, `_1` to `_5` tanks, `_e` effluent, `_u` underflow.
        """
        time = np.arange(0, self._samples + 1, self._log_every) * self._ticks / self._ticks_a_day
        names = self._names if self._wiring.loops else self.facts.handles
        columns = ["time", *names, *self._described[1:], *self.facts.derived]
        applied = self._log.applied(self._command)
        described = slice(1 + len(names), len(names) + len(self._described))
        table, done = np.empty((len(columns), len(time))), 0
        table[0], table[1 : 1 + len(names)] = time, applied.T[: len(names)]
        for entering, states, readings in self._log.blocks():
            rows, done = slice(done, done + states.shape[1]), done + states.shape[1]
            table[described, rows] = [*self._describe(entering, states), *readings]
        self._derive(dict(zip(columns, table, strict=True)))
        return pd.DataFrame(table.T, columns=columns, copy=False)

    def _commands(self, count: int, handles: Mapping[str, float | np.ndarray]) -> np.ndarray:
        check_handles(handles, self._free, count)
        commands = self._held(count)
        for name, given in handles.items():
            commands[:, self._free[name]] = given
        first, ticks = self._samples * self._ticks, count * self._ticks
        if (first + ticks) / self._ticks_a_day > self._last_day + 1e-6:
            raise InputError(
                f"The influent ({self._influent.name}) ends on day {self._influent.days:g}. "
                "Lengthen it with its method repeated(days)."
            )
        most = commands.item(at.Q_W) if count == 1 else commands[:, at.Q_W].max()
        if most > self._lowest_flow:
            time = np.arange(first + 1, first + ticks + 1) / self._ticks_a_day
            check_wastage(commands[:, at.Q_W], time, self._influent)
        return commands

    def _outside(self, first: int, ticks: int) -> np.ndarray:
        """The influent at a tick and after each of the next, with room for the loops' noise."""
        rows = self._entering_at(np.arange(first, first + ticks + 1) / self._ticks_a_day)
        return np.concatenate([rows, np.zeros((ticks + 1, 2))], axis=1)

    def _next_rows(self, ticks: int) -> np.ndarray:
        now = self._samples * self._ticks
        if now + ticks >= self._ahead_from + len(self._ahead):
            self._ahead, self._ahead_from = self._outside(now, max(ticks, _CHUNK)), now
        outside = self._ahead[now - self._ahead_from : now - self._ahead_from + ticks + 1]
        if self._wiring.real_sensors:
            outside[:1, -2:] = self._last_noise
            outside[1:, -2:] = self._noise.normal(0, NOISE, (ticks, 2))
            self._last_noise = outside[-1:, -2:]
        return outside

    def _truths(self, seen: np.ndarray) -> list[np.ndarray]:
        """What each sensor is in, from rows of the watched states."""
        if len(self._watched) == len(self._sensed):
            return list(seen.T)
        described = self._describe([0.0] * len(self.facts.entering), seen.T)
        return [described[self.facts.description.index(name)] for name in self._sensed]

    def _advance(self, commands: np.ndarray) -> None:
        count, ticks = len(commands), self._ticks
        outside = self._next_rows(count * ticks)
        states, applied = np.empty((count, self.facts.logged)), np.empty(commands.shape)
        seen = np.empty((count * ticks, len(self._watched)))
        succeeded = self._integrate(commands, outside, self._watched, states, applied, seen)
        if not (succeeded and math.isfinite(self._x.dot(self._x))):
            raise ComputationError(
                f"{self.facts.name} broke down after day {self.time:g}. "
                "Check the handles and the influent."
            )
        readings = np.empty((count, len(self._channels)))
        if self._channels:
            truths = zip(self._channels.values(), self._truths(seen), strict=True)
            for j, (channel, values) in enumerate(truths):
                readings[:, j] = channel.feed(values)[ticks - 1 :: ticks]
        entering = outside[ticks::ticks, :-2]
        self._log.add(self._samples, applied, entering, states, readings)
        self._command, self._now = commands[-1], outside[-1, :-2]
        self._samples += count

    @abstractmethod
    def _steady_state(self, changed: tuple[tuple[str, float], ...]) -> tuple[np.ndarray, ...]:
        """The state and the commands to start from."""

    @abstractmethod
    def _integrate(self, *arrays: np.ndarray) -> bool:
        """Call the kernel with `commands` to `seen`, as `stepping.advance` has them."""

    @abstractmethod
    def _describe(self, entering: Any, states: Any) -> list[Any]:
        """The values of `facts.description`."""

    def _derive(self, columns: Mapping[str, np.ndarray]) -> None:  # noqa: B027
        """Fill the trajectory's `facts.derived` columns."""

    def _entering_at(self, time: np.ndarray) -> np.ndarray:
        return self._influent.rows_at(time)

    def _start_log(self) -> None:
        readings = np.array([channel.reading for channel in self._channels.values()])
        self._log = Log(self._log_every, self._now, self._x[: self.facts.logged], readings)

    def _held(self, count: int) -> np.ndarray:
        """The commands of the next samples, if the caller sets none."""
        return self._command[None].repeat(count, axis=0)
