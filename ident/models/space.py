"""A parameter table's map onto the unit box."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from plant.parameters import (
    Parameter,
)

_ON_BOUND = 0.005  # share of the range between the bounds
MILD_SWARMS = ("estimator", "sensors", "ammonium pattern", "COD pattern")


def position(value: float, lower: float, upper: float) -> float:
    """Where a value lies between its bounds, on the scale of the search."""
    if lower > 0:
        return float(np.log(max(value, 1e-300) / lower) / np.log(upper / lower))
    return (value - lower) / (upper - lower)


def value_at(share: np.ndarray, row: Parameter) -> np.ndarray:
    """The inverse of `position`."""
    if row.lower > 0:
        value = row.lower * (row.upper / row.lower) ** share
    else:
        value = row.lower + (row.upper - row.lower) * share
    return np.clip(value, row.lower, row.upper)


def slope_at(value: float, lower: float, upper: float) -> float:
    """The change of a value with its position."""
    return float(value * np.log(upper / lower)) if lower > 0 else upper - lower


def on_bound(share: float) -> bool:
    return not _ON_BOUND < share < 1 - _ON_BOUND


class Space:
    """The fitted parameters as coordinates of the unit box."""

    def __init__(self, table: Sequence[Parameter]) -> None:
        self.table = tuple(table)
        self.fitted = tuple(row for row in table if row.fitted)

    @property
    def swarms(self) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for index, row in enumerate(self.fitted):
            groups.setdefault(row.swarm, []).append(index)
        return groups

    @property
    def wide(self) -> list[int]:
        """The coordinates that call for a wide search. The rest act mildly, and are many."""
        found = [index for index, row in enumerate(self.fitted) if row.swarm not in MILD_SWARMS]
        return found or list(range(len(self.fitted)))

    def holding(self, values: Mapping[str, float]) -> "Space":
        """This space with some parameters fixed at these values."""
        return Space(
            [
                replace(row, fitted=False, nominal=values[row.name]) if row.name in values else row
                for row in self.table
            ]
        )

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        """The point nearest to `values`; what they leave out is nominal."""
        found = [position(values.get(r.name, r.nominal), r.lower, r.upper) for r in self.fitted]
        return np.clip(found, 0.0, 1.0)

    def candidates(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Every parameter's value at each point."""
        values = {row.name: np.full(len(points), row.nominal) for row in self.table}
        for row, share in zip(self.fitted, points.T, strict=True):
            values[row.name] = value_at(share, row)
        return values | {row.name: values[row.same_as] for row in self.table if row.same_as}

    def values(self, point: np.ndarray) -> dict[str, float]:
        return {name: float(column[0]) for name, column in self.candidates(point[None]).items()}
