"""Functions of floats, arrays and symbols alike. CasADi warns if NumPy is called on its own.

`plant.lanes` gives kernels their versions.
"""

from typing import Any

import numpy as np


def fmax(value: Any, floor: Any) -> Any:
    value, floor = (floor, value) if hasattr(floor, "fmax") else (value, floor)
    return value.fmax(floor) if hasattr(value, "fmax") else np.fmax(value, floor)


def fmin(value: Any, ceiling: Any) -> Any:
    value, ceiling = (ceiling, value) if hasattr(ceiling, "fmin") else (value, ceiling)
    return value.fmin(ceiling) if hasattr(value, "fmin") else np.fmin(value, ceiling)


def sqrt(value: Any) -> Any:
    return value.sqrt() if hasattr(value, "sqrt") else np.sqrt(value)


def first(values: Any, count: int) -> tuple[Any, ...]:
    """The first entries as a tuple. In a kernel, `count` must be a constant."""
    return tuple(values[:count])


def exp(value: Any) -> Any:
    return value.exp() if hasattr(value, "exp") else np.exp(value)
