"""A flag with hysteresis, which other laws name under `when` and `unless`."""

from typing import Annotated

from pydantic import Field

from ident.control.controller import Context, Controller, Values
from ident.control.laws import Minutes
from ident.control.rules.formula import Formula, FormulaText
from ident.support.schema import Strict


class Settings(Strict):
    """The flag `sets` goes on when any quantity is `above` its level.

    It goes off once none is, all those in `until_below` are under theirs, and it has been on for
    `least_hours`.
    """

    sets: str
    above: Annotated[dict[FormulaText, float], Field(min_length=1)]
    until_below: dict[FormulaText, float] = Field(default_factory=dict)
    least_hours: Annotated[float, Field(ge=0)] = 0.0
    minutes: Minutes = 1.0


class Switch(Controller):
    def __init__(self, settings: Settings, context: Context) -> None:
        self._above = [(Formula(text), level) for text, level in settings.above.items()]
        self._below = [(Formula(text), level) for text, level in settings.until_below.items()]
        names = (name for own, _ in (*self._above, *self._below) for name in own.names)
        self.reads, self.sets = list(dict.fromkeys(names)), [settings.sets]
        self.minutes, self.defaults = settings.minutes, {settings.sets: 0.0}
        self._least_days, self._on, self._since = settings.least_hours / 24, False, 0.0

    def act(self, day: float, readings: Values) -> Values:
        for quantity, level in self._above:
            if quantity(readings) > level:
                if not self._on:
                    self._on, self._since = True, day
                break
        else:
            if self._on and day - self._since >= self._least_days:
                self._on = any(quantity(readings) >= level for quantity, level in self._below)
        return {self.sets[0]: float(self._on)}


build = Switch
