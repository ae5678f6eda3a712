"""The mean of a quantity over the last hours, for other laws to read."""

from collections import deque

from ident.control.controller import Context, Controller, Values
from ident.control.laws import Minutes
from ident.control.rules.formula import Formula, FormulaText
from ident.support.schema import Positive, Strict


class Settings(Strict):
    """Until `hours` have passed, it is the mean since the start."""

    measured: FormulaText
    sets: str
    hours: Positive
    minutes: Minutes = 15.0


class Mean(Controller):
    def __init__(self, settings: Settings, context: Context) -> None:
        self._measured = Formula(settings.measured)
        self.reads, self.sets = self._measured.names, [settings.sets]
        self.minutes = settings.minutes
        self._window = deque[float](maxlen=max(round(60 * settings.hours / self.minutes), 1))

    def act(self, day: float, readings: Values) -> Values:
        self._window.append(self._measured(readings))
        return {self.sets[0]: sum(self._window) / len(self._window)}


build = Mean
