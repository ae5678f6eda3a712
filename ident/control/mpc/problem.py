"""The economic MPC's problem on one model, as plain numbers: the content of empc.json."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ident.control.mpc.signals import signals_of
from ident.control.operation import (
    NITROGEN,
    OXYGEN_FLOOR,
    Blower,
    Handle,
    Terms,
    blowers_of,
    is_air,
    is_setpoint,
)
from ident.models.system import System
from ident.support.schema import Strict, check_choice
from plant.errors import InputError
from plant.layout import Plant, tank_of

# In kWh that a kg N is worth: on ammonium, on nitrate, and on their sum. With no prices and no
# means given they weigh about as in BSM1's quality index, and with means they are where prices
# begin.
USUAL_PRICES = (22.0, 0.0, 14.0)
_BLOCKS = np.array([1, 2, 4, 6, 9, 13, 18, 24, 32]) / 32  # their ends, as shares of the horizon


class Tuning(Strict):
    """By default the horizon is the tanks' retention time, within 8 to 16 hours.

    Each weight is in shares of the usual energy: for a move across a handle's whole range, and for
    twice a limit through the whole horizon.
    """

    horizon_hours: Annotated[float, Field(ge=0.5, le=48)] | None = None
    move_weight: Annotated[float, Field(gt=0)] = 0.02
    limit_weight: Annotated[float, Field(ge=0)] = 5.0
    iterations: Annotated[int, Field(ge=1, le=100)] = 1


def last_of(names: Sequence[str], species: str) -> str | None:
    """The name of that species furthest downstream."""
    own = [name for name in names if re.fullmatch(rf"{species}_(\d+|e)", name)]
    return max(own, key=lambda name: int(name.rpartition("_")[2].replace("e", "99")), default=None)


def effluent_of(system: System) -> tuple[list[str | None], np.ndarray, np.ndarray]:
    """What stands for the effluent's ammonium and nitrate: names, weights on x, and offsets.

    That is the last tank's state, as its sensor would show it without lag; or else the last sensor.
    """
    names = [last_of([*system.states, *system.outputs], species) for species in ("S_NH", "S_NO")]
    if names[0] is None:
        raise InputError(
            "This model predicts no ammonium, so nothing would keep a controller from turning the "
            "air off. Fit it with a sensor like S_NH_5."
        )
    nothing = np.zeros(len(system.states)), 0.0
    weights, offsets = zip(*(system.without_lag(n) if n else nothing for n in names), strict=True)
    return names, np.array(weights), np.array(offsets)


def usual_flow(system: System) -> float:
    if not (flow := system.point.get("Q_in") or system.calibration.plant.influent.get("Q")):
        raise InputError(
            "This model knows no flow, by which to weigh the effluent. Fit it with Q_in."
        )
    return flow


def _prices(operation: Terms) -> list[float]:
    given, kWh = operation.prices, float(np.mean(operation.prices.hourly))
    if given.ammonium is not None or given.nitrate is not None:
        fixed = [(given.ammonium or 0.0) / kWh, (given.nitrate or 0.0) / kWh, 0.0]
    else:
        fixed = list(USUAL_PRICES)
    means = [getattr(operation.means, name) for name in NITROGEN]
    return [
        price or (max(USUAL_PRICES[k], 10.0) if mean else 0.0)
        for k, (price, mean) in enumerate(zip(fixed, means, strict=True))
    ]


def _oxygen(system: System, handles: Sequence[Handle], floor: float) -> dict[str, Any]:
    """Of the tanks whose air is a handle. One that is usually under the floor is meant to be."""
    tanks = [tank_of(name) for own in handles for name in own.inputs if is_air(name)]
    known = [name for k in tanks if (name := f"S_O_{k}") in (*system.states, *system.outputs)]
    shown = {name: system.without_lag(name) for name in known if floor}
    usual = {n: weights @ system.values["x"] + offset for n, (weights, offset) in shown.items()}
    kept = [
        n
        for n in shown
        if system.calibration.sensor_means.get(n, usual[n]) > min(floor, OXYGEN_FLOOR)
    ]
    return {
        "names": kept,
        "weights": [shown[name][0].tolist() for name in kept],
        "floors": [floor - shown[name][1] for name in kept],
    }


def _air_terms(
    handles: Sequence[Handle], blowers: Sequence[Blower], terms: Terms
) -> dict[str, Any]:
    """The rates and the total air, and how much air a unit of each handle and blower is."""
    for name in terms.rates:
        check_choice("rates", name, [handle.name for handle in handles])
    moved: list[Handle | Blower] = [*handles, *blowers]
    shares = {n.name: n.energy / terms.prices.air for n in moved if n.name.startswith("Q_air_")}
    if terms.total_air and not shares:
        raise InputError("total_air: this model knows no air flow. Leave it out.")
    return {"rates": dict(terms.rates), "total_air": terms.total_air, "air_shares": shares}


def problem_of(
    system: System,
    layout: Plant,
    handles: Sequence[Handle],
    operation: Terms,
    tuning: Tuning,
    usual: Mapping[str, float],
) -> dict[str, Any]:
    """For an augmented system. `usual` has the handles' values by which costs are scaled."""
    names, weights, offsets = effluent_of(system)
    flow, hourly = usual_flow(system), np.array(operation.prices.hourly)
    hours = tuning.horizon_hours or float(np.clip(24 * layout.volume / flow, 8, 16))
    ends = np.unique(np.ceil(_BLOCKS * hours / 24 / system.sample_days - 1e-9).astype(int))
    blowers, air = (
        blowers_of(system, operation.prices),
        system.steady_values([*system.air.values()]),
    )
    energy = sum(own.energy * (usual[own.name] or own.upper / 2) for own in handles)
    energy += sum(own.energy * value for own, value in zip(blowers, air, strict=True))
    handles = [own.above(operation.oxygen_floor or 0.0) for own in handles]
    return {
        "sample_time": system.sample_days,
        "blocks": np.diff(ends, prepend=0).tolist(),
        "inputs": system.inputs,
        "handles": [handle._asdict() for handle in handles],
        "setpoints": [handle.name for handle in handles if is_setpoint(handle.name)],
        "blowers": [blower._asdict() for blower in blowers],
        "tariff": (hourly / hourly.mean()).tolist(),
        "prices": _prices(operation),
        "limits": [getattr(operation.limits, name) for name in NITROGEN],
        "means": [getattr(operation.means, name) for name in NITROGEN],
        **tuning.model_dump(include={"move_weight", "limit_weight", "iterations"}),
        "usual_energy": energy or 1.0,
        "usual_flow": flow,
        "flow": system.disturbances.index("Q_in") if "Q_in" in system.measured else None,
        "oxygen": _oxygen(system, handles, operation.floor),
        **_air_terms(handles, blowers, operation),
        "usual_signals": list(system.point.values()),
        "signals": signals_of(system),
        "effluent": {"names": names, "weights": weights.tolist(), "offsets": offsets.tolist()},
    }
