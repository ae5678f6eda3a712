"""A controller names what it reads and sets and how often, and maps the one to the other."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from types import MappingProxyType
from typing import NamedTuple

from ident.calibrate.calibration import Calibration
from ident.control.operation import Terms
from ident.support.progress import Listener, ignore
from plant.errors import InputError
from plant.layout import Plant

Values = Mapping[str, float]


class Solve(NamedTuple):
    day: float
    seconds: float
    succeeded: bool


@dataclass(frozen=True)
class Context:
    """What a law may know when it is built.

    `handles` are the plant's, as they are when the controller takes over, and `highest` has their
    upper limits. `first_clock` is that moment, in days since a Monday's midnight. `benchmark` is
    empty on a user's plant.
    """

    benchmark: str
    layout: Plant
    handles: Values
    highest: Values
    calibration: Calibration | None = None
    operation: Terms = field(default_factory=Terms)
    first_clock: float = 0.0
    progress: Listener = ignore

    def model(self, law: str) -> Calibration:
        if self.calibration is None:
            raise InputError(
                f"PARAMETERS: the law {law} predicts with a model. Give the parameters.json of a "
                "fit, such as that of `wwtp-ident run`."
            )
        return self.calibration


class Controller(ABC):
    """Acts every `minutes`, which are whole ones or divide one.

    It `reads` the plant's quantities by their names, through a sensor unless they are among those
    that it reads `exactly`. It also may read handles, and what another controller `sets`. Such a
    name has its value from `defaults` until that one has set it. `marks` are the levels that a
    report draws, by "limit" or "set-point" and by name.
    """

    reads: Sequence[str]
    sets: Sequence[str]
    minutes: float
    exactly: Collection[str] = ()
    defaults: Values = MappingProxyType({})
    marks: Mapping[str, Mapping[str, Sequence[float]]] = MappingProxyType({})
    uses_model = False
    solves: Sequence[Solve] = ()

    @abstractmethod
    def act(self, day: float, readings: Values) -> Values:
        """New values for any of `sets`; the others hold. `day` counts from its first call."""


class Optimising(Controller):
    """One whose solves are timed and counted. After a failure its handles hold."""

    def __init__(self) -> None:
        self.solves: list[Solve] = []

    @abstractmethod
    def solve(self, day: float, readings: Values) -> Values | None:
        """As `act`, or None if it finds no solution."""

    def act(self, day: float, readings: Values) -> Values:
        began = time.perf_counter()
        found = self.solve(day, readings)
        self.solves.append(Solve(day, time.perf_counter() - began, found is not None))
        return found or {}


def common_step(periods: Sequence[float]) -> float:
    """The longest time, in minutes, of which all are multiples."""
    exact = [Fraction(period).limit_denominator(60) for period in periods]
    parts = math.lcm(*(period.denominator for period in exact))
    return reduce(math.gcd, (int(period * parts) for period in exact)) / parts


class Stack(Controller):
    """Controllers that act in turn, each at its own pace, and see what those before have set.

    So an upper one comes first and gives set-points, and a later one may overrule a handle.
    """

    def __init__(self, members: Sequence[Controller], handles: Values, longest: float) -> None:
        self.minutes = common_step([longest, *(member.minutes for member in members)])
        self._members = [(member, round(member.minutes / self.minutes)) for member in members]
        self._board = {n: v for member in members for n, v in member.defaults.items()} | {**handles}
        self._calls, known = 0, set(self._board)
        reads: dict[str, None] = {}
        for member in members:
            reads |= dict.fromkeys(name for name in member.reads if name not in known)
            known |= set(member.sets)
        every = dict.fromkeys(name for member in members for name in member.sets)
        wanted = {*handles, *(name for member in members for name in member.reads)}
        if idle := [name for name in every if name not in wanted]:
            raise InputError(
                f"laws: one sets {idle[0]}, which no other reads, and which is no handle here. The "
                f"handles are {', '.join(handles)}."
            )
        self.reads, self.sets = list(reads), [name for name in every if name in handles]
        self.exactly = {name for member in members for name in member.exactly}
        self.uses_model = any(member.uses_model for member in members)
        self.marks = {
            kind: {
                name: levels
                for member in members
                for name, levels in member.marks.get(kind, {}).items()
                if f"{name}_setpoint" not in every
            }
            for kind in ("limit", "set-point")
        }

    @property
    def solves(self) -> Sequence[Solve]:  # type: ignore[override]
        return [solve for member, _ in self._members for solve in member.solves]

    def act(self, day: float, readings: Values) -> Values:
        board = self._board
        board.update(readings)
        for member, every in self._members:
            if self._calls % every == 0:
                board.update(member.act(day, {name: board[name] for name in member.reads}))
        self._calls += 1
        return {name: board[name] for name in self.sets}
