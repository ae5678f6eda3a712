"""What a user asks of a design."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from ident.data.generation.schedule import minutes_of
from ident.support.schema import Positive, Strict
from plant.influent.record import SAMPLES_PER_DAY
from plant.influent.synthetic import Weather

Limit = tuple[float, float] | tuple[float, float, str]


class Request(Strict):
    """docs/design.md explains each setting."""

    days: Annotated[int, Field(ge=2, le=90)] = 14
    at: Annotated[tuple[str, ...], Field(min_length=1)] = ("08:00",)
    limits: dict[str, Limit] = Field(default_factory=dict)
    max_ammonium: Positive | None = None
    average_hours: Annotated[float, Field(ge=0, le=168)] = 0.0
    sensors: dict[str, Annotated[float, Field(ge=1e-6)] | None] = Field(default_factory=dict)
    focus: tuple[str, ...] = ()
    model: Literal["reduced", "extended"] | None = None
    weather: Weather | None = None
    evaluations: Annotated[int, Field(ge=0, le=1_000_000)] = 400
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1

    @field_validator("at")
    @classmethod
    def _on_samples(cls, clocks: tuple[str, ...]) -> tuple[str, ...]:
        for clock in clocks:
            minutes = minutes_of(clock)
            if minutes is None or minutes % (1440 // SAMPLES_PER_DAY):
                raise ValueError(f'"{clock}" is no quarter of an hour. Give one like 08:15.')
        return clocks

    @field_validator("limits")
    @classmethod
    def _ordered(cls, limits: dict[str, Limit]) -> dict[str, Limit]:
        for name, (low, high, *_) in limits.items():
            if not 0 <= low <= high:
                raise ValueError(
                    f"{name} is {low:g} to {high:g}. Give the lower limit first, and 0 or more."
                )
        return limits

    @property
    def moments(self) -> list[float]:
        """When set-points may change, in days. The last moment ends the experiment."""
        daily = sorted({(minutes_of(clock) or 0) / 1440 for clock in self.at})
        return [day + t for day in range(self.days - 1) for t in daily] + [self.days - 1 + daily[0]]
