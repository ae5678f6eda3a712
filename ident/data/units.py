"""Units as plants write them, converted by pint."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any

from ident.support import unit_table
from plant.errors import InputError

_EXAMPLES = {
    "m³/d": "m3/h, L/s, MGD, Nm3/h or SCFM",
    "g/m³": "mg/L or kg/m3",
    "mol/m³": "mol/m3, meq/L or mg/L as CaCO3",
    "m³": "m3, ML or MG",
    "1/d": "1/d or 1/h",
    "°C": "degC or degF",
    "d": "d or h",
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")


@functools.cache
def _registry() -> Any:
    import pint  # slow to import, and canonical data need none of it

    return pint.UnitRegistry()


def _unit(text: str) -> Any:
    return _registry().parse_units(unit_table.pint_name(text))


def convert(values: Any, unit: str, target: str) -> Any:
    """`values`, given in `unit`, in the unit `target`. Without one, they keep their own."""
    if unit == target or not target:
        return values
    try:
        return _registry().Quantity(values, _unit(unit)).to(_unit(target)).magnitude
    except unit_table.AmbiguousUnitError as error:
        raise InputError(f'"{unit}" can be read in two ways. {error}') from None
    except (ValueError, TypeError, AttributeError):  # pint's errors derive from these
        example = _EXAMPLES.get(target, target)
        raise InputError(
            f'"{unit}" is not a unit that converts to {target}. Write one like {example}.'
        ) from None


def stated(text: str | None) -> str | None:
    """A file's unit, unless it is a placeholder like "-" or a label like "Liquid" or "2"."""
    if not text or not re.search(r"[^\W\d]|[%℃℉]", text):
        return None
    has_parts_of_one = re.search(r"/|%|\bper\b|m\^?[3³]", text)
    return text if has_parts_of_one or unit_table.looks_like_unit(text) else None


def label(written: str | None, target: str) -> str | None:
    """A word in a unit's place that is no known unit. It may be an unknown one, so say so."""
    is_word = written and re.search(r"[^\W\d]", written) and not stated(written)
    return written if is_word and not converts(str(written), target) else None


def of_column(header: str, written: str | None, target: str) -> str | None:
    """The unit that a file gives a column: in brackets, in a units row, or within its name."""
    if written and (stated(written) or converts(written, target)):
        return written
    words = re.findall(r"[^\W_]+", header) if target else []
    for size in (3, 2, 1):
        for first in range(len(words) - size, 0, -1):
            *above, last = words[first : first + size]
            unit = f"{' '.join(above)}/{last}" if above else last
            # In a tag, one letter is a lane's, a digit a tank's, and CMD a command.
            vague = len(unit) == 1 or unit[0].isdigit() or unit.lower() == "cmd"
            if not vague and unit_table.is_listed(unit) and converts(unit, target):
                return unit
    return None


def alike(unit: str, other: str) -> bool:
    """Whether two spellings are one unit."""
    if unit == other:
        return True
    return converts(unit, other) and math.isclose(convert(10.0, unit, other), 10.0, rel_tol=1e-5)


def converts(unit: str, target: str) -> bool:
    try:
        convert(1.0, unit, target)
    except InputError:
        return False
    return True


def quantity(given: float | str, target: str) -> float:
    """A number, which is in `target` already, or text like "9800 m3/h"."""
    if not isinstance(given, str):
        return given
    parts = _QUANTITY.fullmatch(given)
    if parts is None or re.match(r"[,.' ]?\d(?!/)", parts[2]):
        raise InputError(
            f'"{given}" is not a number and a unit. Write it like "1200.5 {target}", '
            "with a decimal point and no thousands mark."
        )
    return float(convert(float(parts[1]), parts[2] or target, target))


def quantity_pairs(table: Any, target_of: Callable[[str], str]) -> Any:
    """A table of [lower, upper] as `quantity` reads them. Any other form is let pass."""
    if not isinstance(table, dict):
        return table
    return {
        name: [quantity(end, target_of(name)) for end in pair] if isinstance(pair, list) else pair
        for name, pair in table.items()
    }


def quantities(table: Any, unit_of: Callable[[str], str]) -> Any:
    """As `quantity_pairs`, for one amount under each name."""
    if not isinstance(table, dict):
        return table
    pairs = quantity_pairs({name: [value] * 2 for name, value in table.items()}, unit_of)
    return {name: value for name, (value, _) in pairs.items()}
