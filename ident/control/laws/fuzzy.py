"""Three fuzzy rules: if all inputs are low, medium or high, so is the output."""

from typing import Annotated

from pydantic import Field

from ident.control.controller import Context, Values
from ident.control.rules.formula import Formula, FormulaText
from ident.control.rules.mamdani import centroid, grades
from ident.control.rules.rule import Range, Rule, RuleSettings


class Settings(RuleSettings):
    """`inputs` has each one's range. The centroid spans 13 to 87 % of the range `output`.

    With `reverse`, low inputs make a high output.
    """

    inputs: Annotated[dict[FormulaText, Range], Field(min_length=1)]
    output: Range
    reverse: bool = False


class Fuzzy(Rule):
    def __init__(self, settings: Settings, context: Context) -> None:
        self._inputs = [(Formula(text), a, b - a) for text, (a, b) in settings.inputs.items()]
        self._first, last = settings.output[::-1] if settings.reverse else settings.output
        self._span = last - self._first
        super().__init__(settings, context, (n for own, *_ in self._inputs for n in own.names))

    def output(self, readings: Values) -> float:
        each = [grades((own(readings) - low) / span) for own, low, span in self._inputs]
        fired = each[0] if len(each) == 1 else map(min, *each)
        return self._first + self._span * centroid(*fired)


build = Fuzzy
