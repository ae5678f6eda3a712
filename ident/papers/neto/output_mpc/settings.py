"""The output MPC's table in a controller's file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ident.control.laws import Minutes
from ident.support.schema import NotNegative, Positive, Strict

Count = Annotated[int, Field(ge=1, le=96)]


class Demand(Strict):
    """Other `targets` and `weights` between two `days`, counted from the controller's start."""

    days: tuple[float, float]
    targets: dict[str, NotNegative] = Field(default_factory=dict)
    weights: dict[str, NotNegative] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.days[0] >= self.days[1]:
            raise ValueError("days must be [first, last], with the earlier one first.")
        return self


class Settings(Strict):
    """docs/plant-wide.md explains each key."""

    minutes: Minutes = 15.0
    plan_every: Count = 4
    horizon: Count = 12
    window: Count = 12
    targets: Annotated[dict[str, NotNegative], Field(min_length=1)]
    target_weights: dict[str, NotNegative]
    weights: dict[str, NotNegative]
    effort: Annotated[dict[str, Positive], Field(min_length=1)]
    demands: tuple[Demand, ...] = ()
    recovery: Annotated[float, Field(ge=0, le=1)] = 0.0
    account_days: NotNegative = 1.0
    sensor_variances: Annotated[dict[str, Positive], Field(min_length=1)]
    influent_variances: Annotated[dict[str, Positive], Field(min_length=1)]
    influent_correlation: Annotated[float, Field(ge=0, le=0.999)] = 0.8
    state_share: Positive = 0.01

    @model_validator(mode="after")
    def _all_weighted(self) -> Self:
        aimed = [*self.targets, *(name for demand in self.demands for name in demand.targets)]
        if lacking := [name for name in aimed if name not in self.target_weights]:
            raise ValueError(f"{lacking[0]} has a target. Give it an entry in target_weights too.")
        return self
