"""scale · exp(−decay · measured), within limits. Santín (2015), equation 5.6."""

import math

from ident.control.controller import Context, Values
from ident.control.rules.formula import Formula, FormulaText
from ident.control.rules.rule import Rule, RuleSettings
from ident.support.schema import Positive

_LARGEST_EXPONENT = 700.0  # that a float can take


class Settings(RuleSettings):
    measured: FormulaText
    scale: Positive
    decay: float


class Exponential(Rule):
    def __init__(self, settings: Settings, context: Context) -> None:
        self._measured, self._decay = Formula(settings.measured), settings.decay
        self._log_scale = math.log(settings.scale)
        super().__init__(settings, context, self._measured.names)

    def output(self, readings: Values) -> float:
        exponent = self._log_scale - self._decay * self._measured(readings)
        return math.exp(min(exponent, _LARGEST_EXPONENT))


build = Exponential
