"""How a plant may be run, and at what price: the tables that a user's controller file has."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field, field_validator

from ident.data import units
from ident.data.site.reading import measured_in
from ident.models.fitted import Fitted
from ident.support.schema import NotNegative, Strict, suggestion
from plant.bsm1.indices import OXYGEN_PER_KWH, PUMPING
from plant.errors import InputError
from plant.kinetics import S_O_SATURATION
from plant.layout import Plant, unit_of

Concentration = Annotated[float, measured_in("g/m³"), Field(gt=0)]
NITROGEN = ("ammonium", "nitrate", "total")


class Nitrogen(Strict):
    """In the last tank, in g N/m³. The `total` is ammonium plus nitrate."""

    ammonium: Concentration | None = None
    nitrate: Concentration | None = None
    total: Concentration | None = None


class Prices(Strict):
    """`electricity` is money a kWh: one price, or one for each hour from midnight. `air` and
    `pumping` are kWh a cubic metre. `ammonium` and `nitrate` are money a kg N in the effluent."""

    electricity: Annotated[tuple[NotNegative, ...], Field(min_length=1)] = (0.15,)
    air: Annotated[float, Field(gt=0)] = 0.025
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


class Handle(NamedTuple):
    """It moves the `inputs` that share its blower or pump, each by a factor, itself included.

    `energy` is in kWh/d for a unit of it.
    """

    name: str
    lower: float
    upper: float
    inputs: dict[str, float]
    energy: float


def is_air(name: str) -> bool:
    return bool(re.fullmatch(r"(KLa|Q_air)_\d+", name))


def energy_of(name: str, layout: Plant, prices: Prices) -> float | None:
    """In kWh/d for a unit of an input, if that is known."""
    if name.startswith("KLa_") and layout.tanks:
        return S_O_SATURATION / OXYGEN_PER_KWH * layout.tanks[int(name[4:]) - 1].volume
    if name.startswith("Q_air_"):
        return prices.air
    return prices.pumping if name in layout.recycle_signals else PUMPING.get(name)


def _sharing(fitted: Fitted, name: str, inputs: list[str]) -> dict[str, float]:
    """The inputs that are read from the same column."""
    signals = fitted.reading.signals
    if (own := signals.get(name)) is None:
        return {name: 1.0}
    same = (
        n
        for n in inputs
        if n in signals
        and (signals[n].column, signals[n].file, signals[n].sheet)
        == (own.column, own.file, own.sheet)
    )
    return {other: signals[other].factor / own.factor for other in same}


def handles_of(
    operation: Operation,
    fitted: Fitted,
    layout: Plant,
    inputs: list[str],
    usual: Mapping[str, tuple[float, float]],
) -> list[Handle]:
    """The file's; or else all aeration and recycles that moved, within their `usual` limits."""
    moved = (n for n in inputs if n in usual and (is_air(n) or n in layout.recycle_signals))
    found: list[Handle] = []
    for name in operation.handles or [n for n in moved if usual[n][0] < usual[n][1]]:
        if name not in inputs:
            raise InputError(
                f'handles: "{name}" is no input of this model. {suggestion(name, inputs)}'
            )
        if any(name in handle.inputs for handle in found):
            continue
        shared = _sharing(fitted, name, inputs)
        energies = [energy_of(other, layout, operation.prices) for other in shared]
        if None in energies:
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
            "handles: no air flow, KLa or recycle moves in this model. Fit it with one as a signal."
        )
    return found
