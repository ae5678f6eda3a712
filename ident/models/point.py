"""The operating point and the equipment's limits, as the fit and the user give them."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

from ident.data import units
from ident.data.site.description import check_limits
from ident.models.fitted import Fitted
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.layout import possible, unit_of

Amount = float | str  # a number in the model's unit, or text like "900 m3/h"
Limits = Mapping[str, Sequence[Amount]]

_LARGEST = 1e9  # of any signal, in its canonical unit; far beyond any plant


def check_number(place: str, value: Any, low: float, high: float) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):
        raise InputError(f"{place} is {value!r}. Give a number from {low:g} to {high:g}.")


def _span(name: str) -> tuple[float, float]:
    low, high = possible(name)
    return max(low, -_LARGEST), min(high, _LARGEST)


def _amount(place: str, name: str, given: Amount, low: float, high: float) -> float:
    try:
        value = units.quantity(given, unit_of(name))
    except InputError as error:
        raise InputError(f"{place}: Give a number, with or without a unit. {error}") from None
    check_number(f"{place}, in {unit_of(name)},", value, low, high)
    return float(value)


def moved(at: Mapping[str, Amount], signals: Collection[str]) -> dict[str, float]:
    """The user's changes to the operating point, in the model's units."""
    found = {}
    for name, given in at.items():
        if name not in signals:
            raise InputError(
                f'operating point: "{name}" is no input or disturbance of this model. '
                + suggestion(str(name), signals)
            )
        # Without any flow the plant has no one steady state.
        low, high = (1.0, _LARGEST) if name == "Q_in" else _span(name)
        found[name] = _amount(f"operating point: {name}", name, given, low, high)
    return found


def stated_limits(
    calibration: Fitted, limits: Limits, inputs: Collection[str]
) -> dict[str, tuple[float, float]]:
    """Those of the plant's description, with the user's laid over them."""
    found = {name: pair for name, pair in calibration.limits.items() if name in inputs}
    for name, pair in limits.items():
        if name not in inputs:
            remedy = suggestion(str(name), inputs)
            raise InputError(f'limits: "{name}" is no input of this model. {remedy}')
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError(f"limits.{name}: it is {pair!r}. Give (lower, upper).")
        low, high = (_amount(f"limits.{name}", name, end, *_span(name)) for end in pair)
        found[name] = low, high
    check_limits(calibration.plant, found)
    return found
