"""From a plant's signals to the forcing vector of the reduced model's balances."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from plant import temperature, week
from plant.errors import InputError
from plant.layout import STATES, Plant
from plant.reduced.equations import Network, network, streams
from plant.reduced.indexing import AERATION
from plant.symbols import fmax

Composition = Literal["scaled", "constant"]

_COD = ("S_S", "X_S", "X_BH")
LONGEST_STEP = 225 / 86400  # days
SHORTEST_STAY = 10 / 86400  # days; water that leaves a tank sooner points to a wrong unit
_LEAST_FLOW = 1e-3  # m³/d; a stopped pump is a limit, not a division by zero
MOST_CONCENTRATED = 5.0  # times the mean: where a constant load would meet next to no flow


def _diluted(plant: Plant, Q_in: Any) -> Any:
    """The influent's strength, over its mean, when a constant load meets this flow."""
    return plant.influent["Q"] / fmax(Q_in, plant.influent["Q"] / MOST_CONCENTRATED)


def _stored(plant: Plant, time: np.ndarray, Q_in: np.ndarray, first: float) -> np.ndarray:
    """S_NH_in when the constant load passes one stirred volume on its way.

    Rain then first pushes out water of full strength, and only later dilutes it.
    """
    aims = _diluted(plant, (Q_in[:-1] + Q_in[1:]) / 2)
    remaining = np.exp(-np.diff(time) / (aims * plant.storage))
    strength = [first]
    for aim, share in zip(aims.tolist(), remaining.tolist(), strict=True):
        strength.append(aim + share * (strength[-1] - aim))
    return plant.influent["S_NH"] * np.array(strength)


def _strength(plant: Plant, signals: Mapping[str, Any]) -> Any:
    if "S_NH_in" in signals:
        return signals["S_NH_in"] / plant.influent["S_NH"]
    return _diluted(plant, signals["Q_in"])


def guessed(given: Container[str], composition: Composition) -> list[str]:
    """The influent's COD fractions that are inferred from its ammonium, given these signals."""
    return [s for s in _COD if composition == "scaled" and f"{s}_in" not in given]


def _influent(plant: Plant, signals: Mapping[str, Any], composition: Composition) -> list[Any]:
    mean, strength = plant.influent, _strength(plant, signals)
    # Rain dilutes everything alike, so ammonium tells how strong the unmeasured components are.
    unmeasured = strength if composition == "scaled" else 1.0
    scale = dict.fromkeys(STATES, unmeasured) | {"S_NH": strength, "S_O": 1.0}
    return [signals.get(f"{s}_in", mean.get(s, 0.0) * scale[s]) for s in STATES]


def _settler_flows(plant: Plant, signals: Mapping[str, Any], Q_r: Any) -> tuple[Any, Any]:
    """The flow that brings the underflow's solids, and the underflow. Their ratio is γ, that of
    solids in the underflow to those in the last tank.

    A sludge age stands for all losses at the plant's constant wastage, so beside it only a
    departure from that wastage counts.
    """
    if plant.sludge_age is None:
        lost, wasted = 0.0, signals["Q_w"]
    else:
        usual = plant.constants.get("Q_w")
        lost = plant.volume / plant.sludge_age
        wasted = 0.0 if usual is None else signals["Q_w"] - usual
    return fmax(signals["Q_in"] + Q_r - lost, 0.0), fmax(Q_r + wasted, _LEAST_FLOW)


def forcing(
    plant: Plant, signals: Mapping[str, Any], composition: Composition, stored: Any = None
) -> list[Any]:
    """The forcing vector's entries, for signals that are floats, arrays or symbols.

    `stored` is S_NH_in where it comes from the plant's storage and not from a sensor.
    """
    signals = {**plant.constants, **signals}
    inferred = "S_NH_in" not in signals
    if stored is not None:
        signals["S_NH_in"] = stored
    signals["Q_r"] = fmax(signals["Q_r"], _LEAST_FLOW)
    T = signals.get("T", temperature.REFERENCE)
    aeration = [
        signals.get(name, 0.0) / (tank.volume if tank.aeration.startswith("air") else 1.0)
        for name, tank in zip(plant.aeration_signals, plant.tanks, strict=True)
    ]
    dilution = [
        sum(share * signals[name] for name, share in flow.items()) / plant.tanks[target].volume
        for target, _, flow in streams(plant)
    ]
    fed, drawn = _settler_flows(plant, signals, signals["Q_r"])
    return [
        *_influent(plant, signals, composition),
        fed / drawn,
        temperature.oxygen_saturation(T),
        signals["Q_in"] / plant.influent["Q"],
        _strength(plant, signals),
        signals["Q_r"] / plant.volume,
        1.0 / drawn,
        float(inferred),
        plant.influent["S_NH"],
        *(plant.influent.get(s, 0.0) * (s in guessed(signals, composition)) for s in _COD),
        *temperature.rate_factors(T),
        *aeration,
        *dilution,
    ]


@dataclass(frozen=True, eq=False)
class Drive:
    """An unbroken stretch of a record, ready for the kernel.

    Between rows i and i + 1 the forcing runs linearly from `begin[i]` to `end[i]`, in a multiple
    of `steps[i]` steps. The model starts from its steady state under `rest`. `calendar` has
    `plant.week.calendar` for each row.
    """

    time: np.ndarray
    begin: np.ndarray
    end: np.ndarray
    steps: np.ndarray
    rest: np.ndarray
    calendar: np.ndarray

    @cached_property
    def in_single(self) -> tuple[np.ndarray, np.ndarray]:
        return self.begin.astype(np.float32), self.end.astype(np.float32)


def fastest_dilution(u: Any, net: Network) -> Any:
    """Of any tank, in volumes a day."""
    rates, first = u[AERATION + len(net.mode) :], net.first.tolist()
    return reduce(fmax, (sum(rates[a:b]) for a, b in pairwise(first)))


def step_count(days: Any, dilution: Any) -> Any:
    """Before rounding up. Flows are explicit, so no step may exchange more than half a tank."""
    # The allowance keeps rounded times from adding a step to some rows and not to others.
    return fmax(days * fmax(2 * dilution, 1 / LONGEST_STEP) - 0.01, 1.0)


def _steps(plant: Plant, time: np.ndarray, highest: np.ndarray) -> np.ndarray:
    net = network(plant)
    dilution = fastest_dilution(highest.T, net)
    if dilution.size and dilution.max() * SHORTEST_STAY > 1:
        row = dilution.argmax()
        tank = np.add.reduceat(highest[row, AERATION + len(net.mode) :], net.first[:-1]).argmax()
        raise InputError(
            f"day {time[row]:.4g}: the flows would replace all of tank {tank + 1} in "
            f"{86400 / dilution.max():.2g} s. Check the units of the flows and volumes."
        )
    return np.ceil(step_count(np.diff(time), dilution)).astype(np.int64)


def drive(
    plant: Plant,
    time: np.ndarray,
    signals: Mapping[str, np.ndarray],
    rest: Mapping[str, float],
    composition: Composition,
    clock: np.ndarray | None = None,
    highest: Mapping[str, float] | None = None,
) -> Drive:
    """A row's inputs hold until the next row; its disturbances are interpolated.

    `clock` is local time in days since a Monday's midnight; by default `time` is taken for that.
    The steps are short enough for the constant flows to rise to their `highest` values.
    """
    stored = None
    if plant.storage and "Q_in" in signals and "S_NH_in" not in {*signals, *plant.constants}:
        stored = _stored(plant, time, signals["Q_in"], _diluted(plant, rest["Q_in"]))

    def table(constants: Mapping[str, float]) -> np.ndarray:
        """At the intervals' beginnings, and at their ends."""
        inputs, rows = set(plant.inputs), np.arange(len(time) - 1) + np.array([[0], [1]])
        values = {n: own[:-1] if n in inputs else own[rows] for n, own in signals.items()}
        columns = forcing(
            plant, {**constants, **values}, composition, None if stored is None else stored[rows]
        )
        found = np.empty((*rows.shape, len(columns)))
        for index, column in enumerate(columns):
            found[..., index] = column
        return found

    begin, end = ends = table({})
    return Drive(
        np.array(time, dtype=float),
        begin,
        end,
        _steps(plant, time, (table(highest) if highest else ends).max(axis=0)),
        np.array(forcing(plant, rest, composition), dtype=float),
        week.calendar(plant.flow_pattern, time if clock is None else clock),
    )
