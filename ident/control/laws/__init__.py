"""Control laws. Each module has `Settings`, and `build(settings, context)` for its controller."""

from typing import Annotated

from pydantic import AfterValidator

from plant.bsm1.arguments import ticks_of


def _usable_period(minutes: float) -> float:
    ticks, per_minute = ticks_of(minutes)
    return ticks / per_minute


Minutes = Annotated[float, AfterValidator(_usable_period)]  # whole ones, or a part of one
