"""What the estimator follows, and its gains by rule: which sensor moves which state, and how far.

These gains need no linearised model, so a fit begins with them. Parameter files from before version
0.5 hold them, fitted. Later ones hold a Kalman gain instead.
"""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass

from plant.layout import Plant
from plant.parameters import Parameter

LOADS = ("NH_ratio", "COD_ratio")
ACTIVITY = "nitrification"
_SWARM = "estimator"


@dataclass(frozen=True)
class Probe:
    """A sensor as a fit found it, in g/m³: its usual spread, and the ends of its range.

    A reading at or above `high` means "at least that", and one at or below `low` "at most".
    """

    spread: float = 1.0
    low: float | None = None
    high: float | None = None

    @property
    def limits(self) -> tuple[float, float]:
        low = -math.inf if self.low is None else self.low
        return low, math.inf if self.high is None else self.high


@dataclass(frozen=True)
class Link:
    """A sensor's innovation moves the `targets` by the gain `row`, in the direction `sign`."""

    row: Parameter
    targets: tuple[str, ...]
    sign: float = 1.0


def aerated(plant: Plant) -> list[int]:
    """The tanks, counted from 1, whose oxygen follows from their aeration."""
    return [k for k, tank in enumerate(plant.tanks, 1) if tank.aeration not in ("none", "oxygen")]


def transferring(plant: Plant, model: Container[str]) -> list[int]:
    """The tanks whose transfer a model with these parameters links to an input or to a meter."""
    return sorted([*aerated(plant), *(k for k in plant.looped if f"air_gain_{k}" in model)])


def gain_name(sensor: str, state: str) -> str:
    """Of an entry of the Kalman gain, among a model's values."""
    return f"{sensor} moves {state}"


def factors(plant: Plant, model: Container[str]) -> tuple[str, ...]:
    """What the estimator follows beside the states. Each is 1 where the model needs no help."""
    return (*LOADS, ACTIVITY, *(f"transfer_{k}" for k in transferring(plant, model)))


def _followed_by(plant: Plant, sensors: Sequence[str], tank: int) -> list[int]:
    """The aerated tanks for which this tank's oxygen probe is the nearest."""
    probed = [k for k in aerated(plant) if f"S_O_{k}" in sensors]
    if tank not in probed:
        return []
    return [k for k in aerated(plant) if min(probed, key=lambda p: (abs(p - k), -p)) == tank]


def links(plant: Plant, sensors: Sequence[str], sensor: str) -> list[Link]:
    """Signs follow from the process: more ammonium than expected is more load, and so on."""
    species, _, number = sensor.rpartition("_")
    tank, count = int(number), len(plant.tanks)

    def link(name: str, targets: Sequence[str], nominal: float, upper: float, sign: float) -> Link:
        meaning = f"gain from sensor {sensor} to {name}"
        row = Parameter(f"{sensor}_to_{name}", nominal, 0.0, upper, "-", _SWARM, meaning)
        return Link(row, tuple(targets), sign)

    others = [f"{species}_{k}" for k in range(1, count + 1) if k != tank]
    transfers = [f"transfer_{k}" for k in _followed_by(plant, sensors, tank)]
    found = [link("bias", [f"bias_{sensor}"], 0.05, 1.0, 1)]
    if species == "S_O":
        found += [
            link("transfer", transfers, 0.03, 0.3, 1),
            link("COD_ratio", ["COD_ratio"], 0.01, 0.3, -1),
            link("NH_ratio", ["NH_ratio"], 0.01, 0.3, -1),
        ]
    elif species == "Q_air":
        found += [
            link("transfer", [f"transfer_{k}" for k in plant.air_meters[sensor]], 0.03, 0.3, -1),
            link("COD_ratio", ["COD_ratio"], 0.01, 0.3, 1),
            link("NH_ratio", ["NH_ratio"], 0.01, 0.3, 1),
        ]
    else:
        found += [link("state", [sensor], 0.4, 1.5, 1), link("others", others, 0.2, 1.5, 1)]
    if species == "S_NH":
        found += [
            link("NH_ratio", ["NH_ratio"], 0.05, 0.6, 1),
            link(ACTIVITY, [ACTIVITY], 0.01, 0.3, -1),
        ]
    if species == "S_NO":
        found += [
            link("COD_ratio", ["COD_ratio"], 0.05, 0.6, -1),
            link("NH_ratio", ["NH_ratio"], 0.01, 0.3, 1),
        ]
    found.append(link("stages", [f"stages_{sensor}"], 0.4, 1.0, 1))
    return [one for one in found if one.targets]


def _time(name: str, nominal: float, lower: float, upper: float, meaning: str) -> Parameter:
    return Parameter(name, nominal, lower, upper, "d", _SWARM, meaning)


def tuning_parameters(
    plant: Plant, sensors: Sequence[str], model: Container[str]
) -> tuple[Parameter, ...]:
    """The tuning for these sensors. `model` has the names of the model's own parameters."""
    rows = [
        _time(f"{name}_time", 0.4, 0.03, 5.0, f"time in which {name} relaxes to its level")
        for name in (*LOADS, ACTIVITY, "transfer")
    ]
    rows += [
        _time(f"{name}_memory", 3.0, 0.3, 30.0, f"time over which the level of {name} follows it")
        for name in ("load", "transfer")
    ]
    for sensor in sensors:
        own = [link.row for link in links(plant, sensors, sensor)]
        lagged = f"lag_{sensor}" in model or f"delay_{sensor}" in model
        rows += [row for row in own if lagged or not row.name.endswith("_stages")]
        rows.append(_time(f"{sensor}_bias_time", 0.2, 0.01, 5.0, f"life of {sensor}'s bias"))
    for species in dict.fromkeys(sensor.rpartition("_")[0] for sensor in sensors):
        rows += [
            Parameter(f"{species}_reach", 0.5, 0.1, 1.5, "-", _SWARM, "limit of an innovation"),
            Parameter(f"{species}_scarce", 0.8, 0.3, 3.0, "g/m³", _SWARM, "level of half the gain"),
        ]
    return tuple(rows)


def gains_by_rule(plant: Plant, sensors: Sequence[str], model: Container[str]) -> dict[str, float]:
    """The table's nominal values, which suit any plant well enough to begin with."""
    return {row.name: row.nominal for row in tuning_parameters(plant, sensors, model)}
