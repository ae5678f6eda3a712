"""How a plant may be run, and at what price: the tables that a user's controller file has."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field, field_validator

from ident.data import units
from ident.data.site.reading import measured_in
from ident.models.fitted import Fitted
from ident.models.system import System
from ident.support.schema import NotNegative, Strict, suggestion
from plant.bsm1.indices import OXYGEN_PER_KWH, PUMPING
from plant.errors import InputError
from plant.kinetics import S_O_SATURATION
from plant.layout import Plant, tank_of, unit_of

Concentration = Annotated[float, measured_in("g/m³"), Field(gt=0)]
NITROGEN = ("ammonium", "nitrate", "total")
OXYGEN_FLOOR = 0.5  # g/m³
USUAL_SETPOINTS = (OXYGEN_FLOOR, 3.0)
FAR_FROM_THE_LOG = 4.0


class Nitrogen(Strict):
    """In the last tank, in g N/m³. The `total` is ammonium plus nitrate."""

    ammonium: Concentration | None = None
    nitrate: Concentration | None = None
    total: Concentration | None = None


class Prices(Strict):
    """`electricity` is money a kWh: one price, or one for each hour from midnight. `air` and
    `pumping` are kWh a cubic metre. `ammonium` and `nitrate` are money a kg N in the effluent.
    Where no air flow is known, the aerators transfer `oxygen_per_kWh`, in kg into clean water."""

    electricity: Annotated[tuple[NotNegative, ...], Field(min_length=1)] = (0.15,)
    air: Annotated[float, Field(gt=0)] = 0.025
    oxygen_per_kWh: Annotated[float, Field(ge=0.1, le=20)] = OXYGEN_PER_KWH / 1000
    pumping: NotNegative = PUMPING["Q_a"]
    ammonium: NotNegative | None = None
    nitrate: NotNegative | None = None

    @field_validator("electricity", mode="before")
    @classmethod
    def _one_or_hourly(cls, given: Any) -> Any:
        prices = given if isinstance(given, list | tuple) else [given]
        if len(prices) not in (1, 24) or not any(prices):
            raise ValueError("give one price above zero, or 24: one for each hour from midnight.")
        return prices

    @property
    def hourly(self) -> list[float]:
        return list(self.electricity) * (24 // len(self.electricity))


class Operation(Strict):
    """`handles` has (lower, upper) for each input that a controller may move."""

    handles: dict[str, tuple[float, float]] = Field(default_factory=dict)
    limits: Nitrogen = Nitrogen()
    means: Nitrogen = Nitrogen()
    prices: Prices = Prices()

    @field_validator("handles", mode="before")
    @classmethod
    def _with_units(cls, table: Any) -> Any:
        return units.quantity_pairs(table, unit_of)

    @field_validator("handles")
    @classmethod
    def _ordered(cls, table: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name, (low, high) in table.items():
            if not 0 <= low < high:
                raise ValueError(f"{name}: give [lower, upper], rising from zero or more.")
        return table


class Terms(Operation):
    """What a controller keeps to besides. `rates` has the most that a handle may move in an hour.

    Without an `oxygen_floor`, a user's plant gets a safe one and a benchmark none.
    """

    oxygen_floor: Annotated[float, measured_in("g/m³"), Field(ge=0, le=5)] | None = None
    total_air: Annotated[float, measured_in("m³/d"), Field(gt=0)] | None = None
    rates: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)

    @property
    def floor(self) -> float:
        """The `oxygen_floor`, or the safe one."""
        return OXYGEN_FLOOR if self.oxygen_floor is None else self.oxygen_floor

    @field_validator("rates", mode="before")
    @classmethod
    def _rates_with_units(cls, table: Any) -> Any:
        return units.quantities(table, unit_of)


class Handle(NamedTuple):
    """It moves itself and the `inputs` that share its blower, pump or probe, each by a factor.

    `energy` is in kWh/d for a unit of it. An oxygen set-point has none of its own: see `Blower`.
    """

    name: str
    lower: float
    upper: float
    inputs: dict[str, float]
    energy: float

    def above(self, floor: float) -> "Handle":
        """If it is an oxygen set-point, with no lower limit under this floor."""
        lower = min(max(self.lower, floor), 0.99 * self.upper)
        return self._replace(lower=lower) if is_setpoint(self.name) else self


class Blower(NamedTuple):
    """An entry of a system's `air`, with its kWh/d for a unit, and its limits if they are known."""

    name: str
    energy: float
    lower: float | None
    upper: float | None


def is_air(name: str) -> bool:
    return bool(re.fullmatch(r"(KLa|Q_air)_\d+", name))


def is_setpoint(name: str) -> bool:
    """Of an input's name."""
    return bool(re.fullmatch(r"S_O_\d+", name))


def energy_of(name: str, layout: Plant, prices: Prices) -> float | None:
    """In kWh/d for a unit of an input or of measured air, if that is known."""
    if name.startswith("KLa_") and layout.tanks:
        per_gram = 1 / (1000 * prices.oxygen_per_kWh)
        return S_O_SATURATION * per_gram * layout.tanks[tank_of(name) - 1].volume
    if name.startswith("Q_air_"):
        shared = next((own for own in layout.shared_meters if name in own), {name: 1.0})
        return prices.air / sum(shared.values())
    if is_setpoint(name):
        return 0.0
    return prices.pumping if name in layout.recycle_signals else PUMPING.get(name)


def blowers_of(system: System, prices: Prices) -> list[Blower]:
    """Where its upper limit is not known, a plan asks for no more air than the fit has seen."""
    fitted, found = system.calibration, []
    for name in system.air:
        lower, upper = fitted.blower_limits.get(name, (None, None))
        seen = fitted.ranges[name][1] if name in fitted.ranges else None
        found.append(
            Blower(name, energy_of(name, fitted.plant, prices) or 0.0, lower, upper or seen)
        )
    return found


def unpriced_tanks(system: System) -> list[int]:
    """Those whose oxygen is an input, and whose aeration the model does not know."""
    meters = system.calibration.plant.air_meters
    known = {k for name in system.air for k in meters.get(name, [tank_of(name)])}
    return [k for k in system.calibration.plant.looped if k not in known]


def efficiency_notes(system: System, prices: Prices) -> list[str]:
    """What a page has to say of aeration that nobody measured."""
    if not (tanks := [str(tank_of(name)) for name in system.air if name.startswith("KLa_")]):
        return []
    return [
        f"No air is logged for tank {', '.join(tanks)}. Its energy follows from the oxygen "
        f"transfer that the model needs, at an assumed {prices.oxygen_per_kWh:g} kg O₂/kWh "
        "(oxygen_per_kWh under [prices] of a controller's file)."
    ]


def usual_limits(fitted: Fitted) -> dict[str, tuple[float, float]]:
    """The equipment's, or else the fitted range. That of oxygen includes the hours in which no
    loop held it, so it is narrowed to what plants use as set-points."""
    found = dict(fitted.ranges)
    for name in filter(is_setpoint, fitted.signals):
        (low, high), usual = found.get(name, (0.0, 0.0)), fitted.operating_point[name]
        lowest, highest = min(USUAL_SETPOINTS[0], usual / 2), max(USUAL_SETPOINTS[1], 1.2 * usual)
        found[name] = (max(low, lowest), min(high, highest))
    return found | fitted.limits


def questioned(handles: Mapping[str, tuple[float, float]], fitted: Fitted) -> list[str]:
    """Limits so far from the log that their unit is probably another."""
    return [
        f"handles: {name} may go from {lower:,.0f} to {upper:,.0f} m³/d, and its logged mean is "
        f'{usual:,.0f}. A bare number is in m³/d. Give the unit, as in "1000 m3/h".'
        for name, (lower, upper) in handles.items()
        if name.startswith("Q_")
        and (usual := fitted.operating_point.get(name))
        and not lower / FAR_FROM_THE_LOG < usual < upper * FAR_FROM_THE_LOG
    ]


def handles_of(
    operation: Operation, system: System, layout: Plant, usual: Mapping[str, tuple[float, float]]
) -> list[Handle]:
    """The file's; or else all aeration, oxygen set-points and recycles that moved, within their
    `usual` limits."""
    inputs, free = system.inputs, {f"S_O_{k}" for k in unpriced_tanks(system)}
    movable = (n for n in inputs if is_air(n) or is_setpoint(n) or n in layout.recycle_signals)
    moved = [n for n in movable if n in usual and n not in free and usual[n][0] < usual[n][1]]
    found: list[Handle] = []
    for name in operation.handles or moved:
        if name not in inputs:
            remedy = suggestion(name, inputs)
            if name in system.air:
                remedy = f"It follows from the set-point S_O_{tank_of(name)}, so give that."
            raise InputError(f'handles: "{name}" is no input of this model. {remedy}')
        if any(name in handle.inputs for handle in found):
            continue
        shared = system.calibration.reading.sharing(name, inputs)
        energies = [energy_of(other, layout, operation.prices) for other in shared]
        if None in energies or name in free:
            raise InputError(
                f"handles: the energy of {name} is not known. That needs an air flow, a pump's "
                "flow, or a KLa with its tank's volume in the plant's description."
            )
        energy = sum(
            ratio * (own or 0.0) for ratio, own in zip(shared.values(), energies, strict=True)
        )
        found.append(Handle(name, *(operation.handles.get(name) or usual[name]), shared, energy))
    if not found:
        raise InputError(
            "handles: no air flow, KLa, oxygen or recycle moves in this model. Fit it with one as "
            "a signal."
        )
    return found
