"""The choices a fit leaves to its user: the `[fit]` table of a recipe or plant description."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ident.support.schema import Strict
from plant.reduced.forcing import Composition

OptimizerName = Literal[
    "cpso+lsq", "cpso", "cpso-plain+lsq", "cpso-plain", "pso+lsq", "pso", "de+lsq", "de", "lsq"
]
Objective = Literal["forecast", "free-run"]
HORIZON_HOURS = (0.01, 24.0)
MAX_ORDER = 200
FORECAST_PRIOR = 0.1


class Override(Strict):
    """Changes to one row of the parameter table. `value` replaces the nominal value, and
    `same_as` names another parameter whose value this one shares."""

    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    fitted: bool | None = None
    swarm: Annotated[str, Field(min_length=1)] | None = None
    same_as: str | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(
                f"the lower bound {self.lower:g} is not below the upper bound {self.upper:g}. "
                "Swap them, or set fitted = false to fix the parameter."
            )
        return self


class FitSettings(Strict):
    """How to fit. docs/fitting.md explains each setting."""

    model: str = "reduced"
    order: Annotated[int, Field(ge=1, le=MAX_ORDER)] | None = None
    objective: Objective = "free-run"
    horizon_hours: Annotated[float, Field(ge=HORIZON_HOURS[0], le=HORIZON_HOURS[1])] = 2.0
    composition: Composition = "scaled"
    patterns: bool | None = None
    lags: bool | tuple[str, ...] | None = None
    optimizer: OptimizerName = "cpso+lsq"
    starts: Annotated[int, Field(ge=1, le=10_000)] = 1
    evaluations: Annotated[int, Field(ge=1, le=10_000_000)] = 9600
    particles: Annotated[int, Field(ge=2, le=10_000)] = 16
    iterations: Annotated[int, Field(ge=1)] = 100
    scaling: Literal["spread", "none"] = "spread"
    loss: Literal["squared", "soft_l1"] = "squared"
    loss_scale: Annotated[float, Field(ge=1e-6, le=1e6)] = 0.5
    weights: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    offsets: bool | tuple[str, ...] = False
    prior: Annotated[float, Field(ge=0)] = 0.0
    warm_up_days: Annotated[float, Field(ge=0)] | None = None
    subset: Literal["all", "auto"] = "all"
    bootstrap: Annotated[int, Field(ge=0, le=10_000)] = 0
    profiles: bool = False
    screening: tuple[Literal["morris", "sobol"], ...] = ()
    parameters: dict[str, Override] = Field(default_factory=dict)

    def resolved(self) -> Self:
        """With the prior that forecasts need, unless one is given: they have many parameters."""
        if self.objective == "forecast" and "prior" not in self.model_fields_set:
            return self.model_copy(update={"prior": FORECAST_PRIOR})
        return self
