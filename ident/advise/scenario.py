"""What is changed in a replay."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ident.advise.baselines import Cascade, OxygenLoop, Scheme, aerating, oxygen_loop
from ident.calibrate.calibration import Calibration
from ident.control.controller import Values
from ident.control.operation import Handle, is_air
from ident.control.plants.replay import Replay
from ident.control.plants.stand_in import StandIn
from ident.data import units
from ident.models.point import Amount
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.layout import possible, tank_of, unit_of

# A load is scaled by the estimator's own factors, or else by the influent's measured strength.
LOADS = {
    "NH_load": ("NH_ratio", ("S_NH_in",)),
    "COD_load": ("COD_ratio", ("S_S_in", "X_S_in", "X_BH_in")),
}
_GROUPS = ("air", "load")
OXYGEN = "oxygen"  # stands for every tank's set-point


@dataclass(frozen=True)
class Scenario:
    """Signals and oxygen set-points that are `set`, `scaled` by a factor, or `shifted`."""

    set: Mapping[str, Amount]
    scaled: Mapping[str, float]
    shifted: Mapping[str, Amount]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.set, *self.scaled, *self.shifted)

    def __post_init__(self) -> None:
        if not self.names:
            raise InputError("predict: nothing is changed. Add --set, --scale or --shift.")
        if twice := [name for name in self.names if self.names.count(name) > 1]:
            raise InputError(f"predict: {twice[0]} is changed twice. Change it in one way.")
        for name, factor in self.scaled.items():
            if isinstance(factor, bool) or not (isinstance(factor, Real) and 0 <= factor <= 100):
                raise InputError(f"--scale {name}: it is {factor!r}. Give a factor like 0.9.")
        if unscaled := [n for n in (*self.set, *self.shifted) if n in (*_GROUPS, *LOADS)]:
            raise InputError(f"predict: {unscaled[0]} can only be scaled. Use --scale.")

    def __str__(self) -> str:
        changes = [f"{name} = {value}" for name, value in self.set.items()]
        changes += [f"{name} × {factor:g}" for name, factor in self.scaled.items()]
        changes += [
            f"{name} {amount_of(name, by, True):+g} {unit_of(name)}".strip()
            for name, by in self.shifted.items()
        ]
        return ", ".join(changes)

    def spelt_out(self, calibration: Calibration) -> "Scenario":
        """With "oxygen" as each tank's set-point; and with the tanks that have one probe and one
        air meter moving together."""
        plant, signals = calibration.plant, {*calibration.signals, *calibration.plant.constants}
        probed = [f"S_O_{k}" for k, n in enumerate(plant.aeration_signals, 1) if n in signals]
        held = [n for n in probed if n in signals or n in calibration.sensor_means]
        members = {OXYGEN: held or [OXYGEN]}
        for shared in plant.shared_meters:
            own = [f"S_O_{tank_of(meter)}" for meter in shared]
            members |= {name: list(calibration.reading.sharing(name, own)) for name in own}
        others = {*self.names}

        def spelt(changes: Mapping[str, Any]) -> dict[str, Any]:
            return {
                own: value
                for name, value in changes.items()
                for own in members.get(name, [name])
                if own == name or own not in others
            }

        return Scenario(spelt(self.set), spelt(self.scaled), spelt(self.shifted))

    def _factors(self, replay: Replay) -> dict[str, float]:
        """With the groups spelt out."""
        members = {"air": [name for name in replay.names if is_air(name)], "load": list(LOADS)}
        found: dict[str, float] = {}
        for name, factor in self.scaled.items():
            for own in members.get(name) or [name]:
                found[own] = found.get(own, 1.0) * factor
        return found

    def changed(self, name: str, logged: np.ndarray, factors: Mapping[str, float]) -> np.ndarray:
        if name in self.set:
            value, (low, high) = amount_of(name, self.set[name]), possible(name)
            if not low <= value <= high:
                raise InputError(
                    f"--set {name}: it cannot be {value:g} {unit_of(name)}. Correct it."
                )
            return np.full_like(logged, value)
        shift = amount_of(name, self.shifted[name], True) if name in self.shifted else 0.0
        return (logged * factors.get(name, 1.0) + shift).clip(*possible(name))

    def run(self, replays: Sequence[Replay]) -> list[tuple[pd.DataFrame, np.ndarray]]:
        """As `StandIn.run`."""
        v, scaled, loops, aims = zip(*map(self._prepared, replays), strict=True)
        policy = Cascade(Scheme(loops[0]), pd.DataFrame(list(aims))) if loops[0] else None
        return StandIn(replays, v, scaled[0]).run(policy)

    def _prepared(self, replay: Replay) -> tuple[np.ndarray, Values, list[OxygenLoop], Values]:
        """The signals, the factors on states, the loops to close, and their set-points."""
        system, factors, scaled = replay.system, self._factors(replay), dict[str, float]()
        calibration = system.calibration
        for load in [name for name in LOADS if name in factors]:
            factor, (ratio, signals) = factors.pop(load), LOADS[load]
            own = [name for name in signals if name in replay.names]
            if ratio in system.states:
                scaled |= dict.fromkeys([ratio, f"{ratio}_level"], factor)
            elif own:
                factors |= {name: factors.get(name, 1.0) * factor for name in own}
            else:
                raise InputError(
                    f"--scale: this model knows no {load}. Scale one of "
                    f"{', '.join(system.measured)}."
                )
        limits = {
            n: calibration.limits.get(n, (0.0, 3 * own.max()))
            for n, own in zip(replay.names, replay.v, strict=True)
        }
        named = [*self.set, *factors, *self.shifted]
        air = [
            Handle(n, limits[n][0], limits[n][1], {n: 1.0}, 0.0)
            for n in system.inputs
            if n not in named
        ]
        held = aerating(replay, air, system.outputs)
        if effects := [n for n in named if system.air and n in (*system.air, "air")]:
            raise InputError(
                f"predict: in this model, {effects[0]} follows from the oxygen that loops hold. "
                f"Change a set-point, as with --shift {OXYGEN}=-0.5."
            )
        if unknown := [name for name in named if name not in (*system.point, *held)]:
            known = [*system.point, *held, *calibration.plant.constants, OXYGEN, *_GROUPS, *LOADS]
            raise InputError(
                f'predict: "{unknown[0]}" cannot be changed in this model. '
                f"{suggestion(unknown[0], dict.fromkeys(known))}"
            )
        v = np.array(
            [
                self.changed(n, own, factors) if n in named else own
                for n, own in zip(replay.names, replay.loops.setpoints, strict=True)
            ]
        )
        loops, aims = [], {}
        for sensor in (name for name in named if name in held):
            mean = system.read(replay.x)[system.outputs.index(sensor)].mean(keepdims=True)
            aims[sensor] = float(self.changed(sensor, mean, factors)[0])
            if (loop := oxygen_loop(replay, sensor, held[sensor][:1])) is None:
                raise InputError(
                    f"{sensor}: in this model its air does not raise it, so no loop can hold it."
                )
            loops.append(loop)
        return v, scaled, loops, aims


def amount_of(name: str, given: Amount, is_difference: bool = False) -> float:
    try:
        value = units.quantity(given, unit_of(name))
        if is_difference and isinstance(given, str):  # a degree Fahrenheit less is not −18 °C
            value -= units.quantity(re.sub(r"[-+]?[\d.]+", "0", given, count=1), unit_of(name))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{name}: it is {given!r}. Give a number, with or without a unit.")
    return float(value)
