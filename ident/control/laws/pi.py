"""A PI loop. Another controller may move its set-point, which is `<measured>_setpoint`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ident.control.controller import Context, Controller, Values
from ident.control.laws import Minutes
from ident.support.schema import Strict


class Settings(Strict):
    """The output is within `limits`, and begins at `start` or else at the first handle's value.

    `sets` has each name that gets the output, with a factor on it. `gain` is per unit by which the
    measurement is under its set-point. `filter_minutes` smooths the measurement.
    """

    measured: str
    setpoint: float
    sets: Annotated[dict[str, Annotated[float, Field(gt=0)]], Field(min_length=1)]
    gain: float
    integral_minutes: Annotated[float, Field(gt=0)]
    limits: tuple[float, float]
    start: float | None = None
    filter_minutes: Annotated[float, Field(ge=0)] = 0.0
    minutes: Minutes = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.limits[0] > self.limits[1]:
            raise ValueError("limits must be [lower, upper], with the lower value first.")
        return self


class PI(Controller):
    def __init__(self, settings: Settings, context: Context) -> None:
        self._settings, self._aim = settings, f"{settings.measured}_setpoint"
        self.reads, self.sets = [settings.measured, self._aim], list(settings.sets)
        self.minutes, self.defaults = settings.minutes, {self._aim: settings.setpoint}
        self.marks = {"set-point": {settings.measured: [settings.setpoint]}}
        first, factor = next(iter(settings.sets.items()))
        held = context.handles.get(first, factor * sum(settings.limits) / 2) / factor
        self._integral = held if settings.start is None else settings.start
        self._smoothed: float | None = None

    def act(self, day: float, readings: Values) -> Values:
        own, reading = self._settings, readings[self._settings.measured]
        before, (low, high) = reading if self._smoothed is None else self._smoothed, own.limits
        self._smoothed = before + (reading - before) * own.minutes / (
            own.minutes + own.filter_minutes
        )
        push = own.gain * (readings[self._aim] - self._smoothed)
        self._integral = min(
            max(self._integral + push * own.minutes / own.integral_minutes, low), high
        )
        output = min(max(self._integral + push, low), high)
        return {name: factor * output for name, factor in own.sets.items()}


build = PI
