"""The self-optimising NMPC's table in a controller's file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ident.advise.optimum.settings import OptimumFile
from ident.control.laws import Minutes, pi
from ident.support.schema import Positive, Strict


class Settings(Strict):
    """docs/plant-wide.md explains each key."""

    minutes: Minutes = 75.0
    horizon: Annotated[int, Field(ge=1, le=96)] = 5
    iterations: Annotated[int, Field(ge=1, le=20)] = 2
    limit_weight: Positive = 1.0
    combination_weight: Annotated[float, Field(ge=0)] = 2.0
    moves: dict[str, Positive] = Field(default_factory=dict)
    loops: dict[str, pi.Settings] = Field(default_factory=dict)
    offset_free: bool = False
    drift: Positive = 0.01
    optimum: OptimumFile = OptimumFile()

    @model_validator(mode="after")
    def _loops_fit(self) -> Self:
        if self.offset_free and self.loops:
            raise ValueError("offset_free is for the central form. Leave out either it or loops.")
        if any([*loop.sets.values()] != [1] for loop in self.loops.values()):
            raise ValueError("each of the loops sets one handle, as in sets = { Q_w = 1 }.")
        return self
