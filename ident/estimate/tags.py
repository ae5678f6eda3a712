"""The user's own tags and units, beside the model's names."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from ident.calibrate.calibration import Calibration
from ident.data import units
from ident.support.schema import suggestion
from ident.tables.names import fold, split_unit
from plant.errors import InputError
from plant.layout import unit_of


class Tag(NamedTuple):
    """The model's value is `scale` · the logged one + `offset`.

    A stored file may lack the unit that a column's header gave. Then none of the three is known.
    """

    tag: str
    unit: str | None
    scale: float | None = None
    offset: float | None = None


def tags_of(calibration: Calibration, names: Iterable[str]) -> dict[str, Tag]:
    """Of those signals and sensors that the fit read from a column."""
    found = {}
    for name in names:
        if signal := calibration.reading.signals.get(name):
            unit = calibration.file_units.get(name) or signal.unit
            found[name] = Tag(signal.column, unit)
            if not unit_of(name):
                found[name] = Tag(signal.column, unit, signal.factor, 0.0)
            elif unit:
                zero, one = (signal.factor * units.convert(v, unit, unit_of(name)) for v in (0, 1))
                found[name] = Tag(signal.column, unit, float(one - zero), float(zero))
    return found


class Translator:
    """From a row of the plant's tags, in their logged units, to the model's `names` and units."""

    def __init__(self, calibration: Calibration, names: Collection[str]) -> None:
        self._own = {"time", "Index", *calibration.plant.signals, *calibration.plant.measurable}
        self._by_name, self._unused = tags_of(calibration, names), set[str]()
        self.tags = list(dict.fromkeys(own.tag for own in self._by_name.values()))

    def _names(self, key: Any) -> list[str]:
        """A column's header may add its unit to the tag."""
        forms = {fold(str(key)), fold(split_unit(str(key))[0])}
        return [name for name, own in self._by_name.items() if fold(own.tag) in forms]

    def translated(self, row: Mapping[Any, Any]) -> Mapping[Any, Any]:
        """A row of only the model's names is left as it is, even if some tags are the same."""
        if not any(self._names(key) for key in row if key not in self._own):
            return row
        found: dict[Any, Any] = {}
        for key, value in row.items():
            if names := self._names(key):
                found |= {name: self._converted(name, value) for name in names}
            elif key in self._own:
                found[key] = value
            elif key not in self._unused:
                self._unused.add(key)
                remedy = suggestion(str(key), self.tags)
                warnings.warn(
                    f'"{key}" is no tag of this fit, and is left out. {remedy}', stacklevel=4
                )
        return found

    def _converted(self, name: str, value: Any) -> Any:
        tag, _, scale, offset = self._by_name[name]
        if scale is None or offset is None:
            raise InputError(
                f'readings: the fit\'s file has no unit for "{tag}". Give {name} in '
                f"{unit_of(name)}, or fit again."
            )
        return scale * float(value) + offset if isinstance(value, Real) else value
