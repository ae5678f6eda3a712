"""Signals under the tags and in the units that the user knows them by."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ident.calibrate.calibration import Calibration
from ident.data import units
from ident.data.site.reading import Reading
from ident.report.tables import number
from plant.layout import unit_of


@dataclass(frozen=True)
class Label:
    """`name` is the model's and `tag` the user's. The model's value is `zero + size * shown`."""

    name: str
    unit: str
    tag: str = ""
    size: float = 1.0
    zero: float = 0.0

    @property
    def heading(self) -> str:
        return f"{self.tag} ({self.name})" if self.tag else self.name

    def shown(self, values: ArrayLike) -> np.ndarray:
        """Values in the model's unit, in this one."""
        return (np.asarray(values, dtype=float) - self.zero) / self.size

    def amount(self, value: float) -> str:
        """A value in the model's unit, as text in this one."""
        return f"{number(float(self.shown(value)))} {self.unit}".strip()

    def in_unit(self, unit: str | None) -> "Label":
        """This label of the model's unit in another, if that is given and converts."""
        if unit and not self.unit:
            return replace(self, unit=unit)
        if not unit or not units.converts(unit, self.unit):
            return self
        zero, one = (float(units.convert(value, unit, self.unit)) for value in (0.0, 1.0))
        return replace(self, unit=unit, size=one - zero, zero=zero)

    def of_differences(self) -> "Label":
        return replace(self, zero=0.0)


def labels_of(calibration: Calibration) -> dict[str, Label]:
    """For all that its plant has, in the units of the fitted files."""
    names = (*calibration.plant.signals, *calibration.plant.measurable)
    stated = calibration.file_units
    return {name: label_of(name, calibration.reading, stated.get(name)) for name in names}


def label_of(name: str, reading: Reading, header_unit: str | None = None) -> Label:
    """The description's unit wins over the header's, as it does when the file is read."""
    signal = reading.signals.get(name)
    if signal is None:
        return Label(name, unit_of(name)).in_unit(header_unit)
    # A factor may stand for a pump's size, and then the tag's own numbers are not in this unit.
    tag = signal.column if signal.factor == 1 else f"{signal.column} × {signal.factor:g}"
    label = Label(name, unit_of(name), "" if tag == name else tag)
    return label.in_unit(signal.unit or header_unit)
