"""A rule maps the present readings to one output, while the switches that it names allow."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator, Field

from ident.control.controller import Context, Controller, Values
from ident.control.laws import Minutes
from ident.support.schema import Positive, Strict
from plant.errors import InputError


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("give [lower, upper], with the lower value first.")
    return pair


Range = Annotated[tuple[float, float], AfterValidator(_rising)]


class Switched(Strict):
    """A law acts while all switches in `when` are on, and none in `unless`."""

    when: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()

    def allowed(self, readings: Values) -> bool:
        for name in self.when:
            if not readings[name]:
                return False
        return not (self.unless and any(readings[name] for name in self.unless))


class RuleSettings(Switched):
    """`sets` has each name that gets the output, with a factor on it.

    Switched off, the output is `otherwise`, or without that the rule sets nothing. With
    `keep_highest` it does not fall until then. With `raise_only` it lowers nothing that an earlier
    law has set.
    """

    sets: Annotated[dict[str, Positive], Field(min_length=1)]
    limits: Range
    otherwise: Annotated[float, Field(ge=0)] | None = None
    keep_highest: bool = False
    raise_only: bool = False
    minutes: Minutes = 1.0


def check_limits(name: str, low: float, high: float, context: Context) -> None:
    highest = context.highest.get(name, float("inf"))
    if name in context.handles and not 0 <= low <= high <= highest:
        raise InputError(
            f"laws: one lets {name} go from {low:g} to {high:g}, and the plant allows 0 to "
            f"{highest:g}. Narrow its limits."
        )


class Rule(Controller):
    def __init__(self, settings: RuleSettings, context: Context, reads: Iterable[str]) -> None:
        self._rule, self._factors = settings, list(settings.sets.items())
        self._low, self._high = settings.limits
        highest = max(self._high, settings.otherwise or 0.0)
        for name, factor in self._factors:
            check_limits(name, factor * self._low, factor * highest, context)
        self.sets, self.minutes = list(settings.sets), settings.minutes
        raised = self.sets if settings.raise_only else ()
        self.reads = list(dict.fromkeys([*reads, *settings.when, *settings.unless, *raised]))
        self._least = self._low

    @abstractmethod
    def output(self, readings: Values) -> float:
        """Before the limits."""

    def act(self, day: float, readings: Values) -> Values:
        rule = self._rule
        if rule.allowed(readings):
            output = min(max(self.output(readings), self._least), self._high)
            if rule.keep_highest:
                self._least = output
        else:
            self._least = self._low
            if rule.otherwise is None:
                return {}
            output = rule.otherwise
        if rule.raise_only:
            return {name: max(factor * output, readings[name]) for name, factor in self._factors}
        return {name: factor * output for name, factor in self._factors}
