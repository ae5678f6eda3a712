"""The file that says what is optimised: a controller's tables, and what steady operation adds."""

from typing import Any

from pydantic import Field, field_validator

from ident.control.operation import NITROGEN, Concentration, Nitrogen, Operation, Prices
from ident.data import units
from ident.support.schema import NotNegative, Positive
from plant.layout import unit_of


class Limits(Nitrogen):
    """In g/m³. Only full BSM1 has the last three, and there the `total` is all nitrogen."""

    COD: Concentration | None = None
    BOD5: Concentration | None = None
    TSS: Concentration | None = None


class PlantPrices(Prices):
    """`sludge` is money a tonne of solids, and `carbon` money a kg of COD. Only BSM1 has them."""

    sludge: NotNegative = 80.0
    carbon: NotNegative = 0.27


class OptimumFile(Operation):
    """docs/plant-wide.md explains each key."""

    limits: Limits = Limits()
    prices: PlantPrices = PlantPrices()
    at: dict[str, float] = Field(default_factory=dict)
    spreads: dict[str, Positive] = Field(default_factory=dict)
    measurements: dict[str, Positive] = Field(default_factory=dict)
    cases: dict[str, dict[str, float]] = Field(default_factory=dict)

    @field_validator("at", mode="before")
    @classmethod
    def _point_with_units(cls, table: Any) -> Any:
        return units.quantities(table, unit_of)

    @field_validator("cases", mode="before")
    @classmethod
    def _cases_with_units(cls, tables: Any) -> Any:
        if not isinstance(tables, dict):
            return tables
        return {name: units.quantities(table, unit_of) for name, table in tables.items()}

    @property
    def steady_limits(self) -> dict[str, float]:
        """At steady state a mean is a limit too, so the lower of the two counts."""
        found = self.limits.model_dump(exclude_none=True)
        for name in NITROGEN:
            if mean := getattr(self.means, name):
                found[name] = min(mean, found.get(name, mean))
        return found
