"""gain · (measured − zero), within limits. Santín (2015), equations 4.1, 5.1 and 5.7."""

from ident.control.controller import Context, Values
from ident.control.rules.formula import Formula, FormulaText
from ident.control.rules.rule import Rule, RuleSettings


class Settings(RuleSettings):
    measured: FormulaText
    gain: float = 1.0
    zero: float = 0.0


class Affine(Rule):
    def __init__(self, settings: Settings, context: Context) -> None:
        self._measured, self._gain = Formula(settings.measured), settings.gain
        self._zero = settings.zero
        super().__init__(settings, context, self._measured.names)

    def output(self, readings: Values) -> float:
        return self._gain * (self._measured(readings) - self._zero)


build = Affine
