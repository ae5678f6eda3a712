"""A plant as data: tanks in series, the streams between them, and what is known of its running."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from plant.errors import InputError
from plant.kinetics import Active
from plant.temperature import WATER
from plant.week import SLOTS

MAX_TANKS = 20
STATES: tuple[str, ...] = Active._fields
INFLUENT_SIGNALS = ("S_S_in", "X_S_in", "X_BH_in", "S_NO_in", "S_NH_in")
NEEDED_INFLUENT = ("S_S", "X_S", "S_NH")  # the means without which the model has no load

Aeration = Literal["none", "KLa", "air", "air-saturating", "oxygen"]
_AERATION_SIGNAL = {
    "none": "KLa",
    "KLa": "KLa",
    "air": "Q_air",
    "air-saturating": "Q_air",
    "oxygen": "S_O",
}

# What a column's name says it is, where the tanks are not known. The prefixes u_, d_ and y_ make
# any other quantity an input, a disturbance or an output, in a unit of its own.
Role = Literal["input", "disturbance", "output"]
_ROLES: dict[Role, str] = {
    "input": r"(KLa|Q_air|Q_EC)_[1-9]\d?|Q_a([2-9])?|Q_[rw]|u_\w+",
    "disturbance": r"T|(Q|[SX]_[A-Z]{1,3})_in|d_\w+",
    "output": r"([SX]_[A-Z]{1,3}|TSS|N_tot)_([1-9]\d?|e)|y_\w+",
}


def role_of(name: str) -> Role | None:
    found = (role for role, form in _ROLES.items() if re.fullmatch(form, name, re.ASCII))
    return next(found, None)


def tank_of(name: str) -> int:
    """The number at the end of a name like S_O_5."""
    return int(name.rpartition("_")[2])


def is_air_flow(name: str) -> bool:
    return name.startswith("Q_air_")


@dataclass(frozen=True)
class Tank:
    """A stirred tank. `aeration` says which signal sets its oxygen; with "none", KLa is 0.

    With "oxygen" that is the oxygen itself, as under a loop, and its air is a measurement.
    """

    volume: float  # m³
    aeration: Aeration = "none"
    name: str = ""


@dataclass(frozen=True)
class Recycle:
    """Mixed liquor pumped from one tank to an earlier one. Tanks count from 1."""

    source: int
    target: int


@dataclass(frozen=True)
class Plant:
    """What the reduced model needs to know of a plant. Units are days, m³, g and °C.

    `influent` holds flow-weighted mean concentrations by state name, and the mean flow as "Q".
    `constants` holds the signals that need no column; a column of the same name wins.
    `operating_point` holds the inputs at whose steady state a record starts. Without one, a record
    starts from the steady state at its own early means.
    `feed` is each tank's share of the influent; by default the first tank takes it all.
    `constant_load` stands in for a missing `S_NH_in`: the mean load, diluted by `Q_in`.
    It first mixes in sewer and primary settlers that hold `storage` days of the mean flow.
    `flow_pattern` is the dry-weather flow over its mean, by half hours of a weekday and then of a
    weekend day. A fit that finds the influent's daily patterns takes it from the data.
    Each of `shared_meters` is one air meter for several tanks whose aeration is "oxygen". It has
    their `Q_air_<tank>`, each with the share of those tanks' air that the signal shows.
    A plant whose tanks are not known has none, and its `columns` name all its signals and sensors.
    """

    name: str
    tanks: tuple[Tank, ...]
    recycles: tuple[Recycle, ...] = ()
    return_to: int = 1
    feed: tuple[float, ...] = ()
    sludge_age: float | None = None
    influent: Mapping[str, float] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=dict)
    operating_point: Mapping[str, float] | None = None
    constant_load: bool = False
    storage: float = 0.0
    flow_pattern: tuple[float, ...] = ()
    columns: tuple[str, ...] = ()
    shared_meters: tuple[Mapping[str, float], ...] = ()

    def __post_init__(self) -> None:
        if self.columns:
            self._check_columns()
        else:
            self._check_layout()
        self._check_meters()
        self._check_values()

    @property
    def volume(self) -> float:
        return sum(tank.volume for tank in self.tanks)

    @property
    def recycle_signals(self) -> tuple[str, ...]:
        """Q_a, Q_a2, Q_a3 and so on."""
        if self.columns:
            return tuple(name for name in self.columns if re.fullmatch(r"Q_a\d?", name))
        return tuple(f"Q_a{k + 1 if k else ''}" for k in range(len(self.recycles)))

    @property
    def aeration_signals(self) -> tuple[str, ...]:
        """One for each tank."""
        if self.columns:
            numbers = (re.fullmatch(r"[SXKQ]\w+_(\d+)", name) for name in self.columns)
            count = max((int(found[1]) for found in numbers if found), default=0)
            air = {k: f"Q_air_{k}" for k in range(1, count + 1)}
            return tuple(name if name in self.columns else f"KLa_{k}" for k, name in air.items())
        return tuple(f"{_AERATION_SIGNAL[t.aeration]}_{k}" for k, t in enumerate(self.tanks, 1))

    @property
    def looped(self) -> tuple[int, ...]:
        """The tanks, counted from 1, whose oxygen is an input."""
        return tuple(k for k, tank in enumerate(self.tanks, 1) if tank.aeration == "oxygen")

    @property
    def air_meters(self) -> dict[str, dict[int, float]]:
        """The air flows that can be measurements, each with its share of each tank's air."""
        meters = {f"Q_air_{k}": {k: 1.0} for k in self.looped}
        for shared in self.shared_meters:
            tanks = list(map(tank_of, shared))
            meters |= {name: dict.fromkeys(tanks, share) for name, share in shared.items()}
        return meters

    @property
    def inputs(self) -> tuple[str, ...]:
        """The signals that hold from one row to the next."""
        if self.columns:
            return self._columns("input")
        aeration = (name for name in self.aeration_signals if not name.startswith("S_O"))
        return (*aeration, *self.recycle_signals, "Q_r", "Q_w")

    @property
    def disturbances(self) -> tuple[str, ...]:
        """The signals that are interpolated between rows."""
        if self.columns:
            return self._columns("disturbance")
        oxygen = (name for name in self.aeration_signals if name.startswith("S_O"))
        return ("Q_in", *INFLUENT_SIGNALS, "T", *oxygen)

    @property
    def signals(self) -> tuple[str, ...]:
        return (*self.disturbances, *self.inputs)

    @property
    def handles(self) -> tuple[str, ...]:
        """The signals that a controller could set: the inputs, and oxygen that is taken as one."""
        return tuple(
            n for n in dict.fromkeys(self.aeration_signals + self.inputs) if n in self.signals
        )

    @property
    def required(self) -> tuple[str, ...]:
        """The signals that the balances cannot do without."""
        if self.columns:
            return ()
        names = ["Q_in"] if self.constant_load else ["Q_in", "S_NH_in"]
        pairs = zip(self.aeration_signals, self.tanks, strict=True)
        names += [name for name, tank in pairs if tank.aeration != "none"]
        names += [*self.recycle_signals, "Q_r"] + ([] if self.sludge_age else ["Q_w"])
        return tuple(name for name in names if name not in self.constants)

    @property
    def guessable(self) -> dict[str, float]:
        """The constants that a fit may treat as parameters, with their stated values."""
        flows = [*self.recycle_signals, "Q_r", *(() if self.sludge_age else ("Q_w",))]
        found = {name: self.constants[name] for name in flows if self.constants.get(name)}
        return found | ({"sludge_age": self.sludge_age} if self.sludge_age else {})

    @property
    def states(self) -> tuple[str, ...]:
        """The reduced model's states, tank by tank."""
        return tuple(f"{s}_{k}" for k in range(1, len(self.tanks) + 1) for s in STATES)

    @property
    def measurable(self) -> tuple[str, ...]:
        """What a sensor can be compared with: the states, but for oxygen that is taken as an
        input; and the air of those tanks."""
        if self.columns:
            return self._columns("output")
        aeration = self.aeration_signals
        return (*(name for name in self.states if name not in aeration), *self.air_meters)

    def _columns(self, role: Role) -> tuple[str, ...]:
        return tuple(name for name in self.columns if role_of(name) == role)

    def _check_columns(self) -> None:
        if self.tanks or self.recycles:
            raise InputError("columns: they stand for tanks that are not known. Give one of both.")
        for name in self.columns:
            if role_of(name) is None:
                raise InputError(
                    f'signals: "{name}" does not say what it is. Use names like KLa_5, Q_in and '
                    "S_NH_5, or begin an input with u_, a disturbance with d_ and a sensor with y_."
                )

    def _check_layout(self) -> None:
        count = len(self.tanks)
        if not 1 <= count <= MAX_TANKS:
            raise InputError(f"tanks: there are {count}. Describe 1 to {MAX_TANKS} in series.")
        for k, tank in enumerate(self.tanks, 1):
            if not 0 < tank.volume < math.inf:
                raise InputError(f"tank {k}: its volume is {tank.volume}. Give one above zero.")
            if tank.aeration not in get_args(Aeration):
                choices = ", ".join(get_args(Aeration))
                raise InputError(f'tank {k}: aeration "{tank.aeration}" is none of {choices}.')
        for recycle in self.recycles:
            if not 1 <= recycle.target < recycle.source <= count:
                raise InputError(
                    f"recycles: one runs from tank {recycle.source} to tank {recycle.target}. "
                    f"Lead it from a later tank to an earlier one, both within 1 to {count}."
                )
        if not 1 <= self.return_to <= count:
            raise InputError(f"return_to: there is no tank {self.return_to}. Use 1 to {count}.")
        if self.feed and not (
            len(self.feed) == count and min(self.feed) >= 0 and abs(sum(self.feed) - 1) < 1e-6
        ):
            raise InputError(f"feed: give {count} shares, one a tank, that add up to 1.")

    def _check_meters(self) -> None:
        free = {f"Q_air_{k}" for k in self.looped}
        for shared in self.shared_meters:
            if not ({*shared} <= free and all(0 < share <= 1 for share in shared.values())):
                raise InputError(
                    "shared_meters: name the Q_air_<tank> of tanks whose aeration is "
                    '"oxygen", each once, with a share above 0 and up to 1.'
                )
            free -= {*shared}

    def _check_values(self) -> None:
        if self.sludge_age is not None and not 0 < self.sludge_age < math.inf:
            raise InputError(f"sludge_age: {self.sludge_age} is not a number of days above zero.")
        if not 0 <= self.storage < math.inf:
            raise InputError(f"storage: {self.storage} is not a number of days, zero or more.")
        if self.flow_pattern and not (
            len(self.flow_pattern) == 2 * SLOTS and all(0 < v < math.inf for v in self.flow_pattern)
        ):
            raise InputError(f"flow_pattern: give {2 * SLOTS} numbers above zero, or none.")
        tables = {
            "influent": (self.influent, ("Q", *STATES)),
            "constants": (self.constants, self.signals),
            "operating_point": (self.operating_point or {}, self.signals),
        }
        for table, (values, known) in tables.items():
            for name, value in values.items():
                if name not in known:
                    raise InputError(f'{table}: "{name}" is none of {", ".join(known)}.')
                if not 0 <= value < math.inf:
                    raise InputError(f"{table}: {name} is {value}. Give zero or more.")
        for name in ("Q", "S_NH"):
            if self.influent.get(name) == 0:
                raise InputError(f"influent: the mean {name} is 0. Give a value above zero.")


def unit_of(name: str) -> str:
    """The canonical unit of a signal or state. It is empty for one that keeps its own."""
    if name.startswith(("u_", "d_", "y_")):
        return ""
    if name == "T":
        return "°C"
    if re.match(r"KLa_\d", name):
        return "1/d"
    return "m³/d" if name.startswith("Q_") else "g/m³"


def possible(name: str) -> tuple[float, float]:
    """The lowest and highest value that a signal can have."""
    return WATER if name == "T" else (0.0 if unit_of(name) else -math.inf, math.inf)


BSM1 = Plant(
    name="BSM1",
    tanks=(Tank(1000.0), Tank(1000.0), *[Tank(1333.0, "KLa")] * 3),
    recycles=(Recycle(5, 1),),
    sludge_age=7.3155,  # gives the full settler's thickening factor, 1.9554
    influent={"Q": 18446.0, "S_S": 69.5, "X_S": 202.32, "X_BH": 28.17, "S_NH": 31.56},
    constants={"Q_r": 18446.0, "Q_w": 385.0},
    operating_point={
        "Q_in": 18446.0,
        "S_NH_in": 31.56,
        "KLa_3": 240.0,
        "KLa_4": 240.0,
        "KLa_5": 84.0,
        "Q_a": 55338.0,
    },
)
