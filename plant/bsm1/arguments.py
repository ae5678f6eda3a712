"""Checks of what a caller gives a simulator."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from plant.errors import InputError
from plant.influent.record import Influent
from plant.kinetics import ASM1

_MOST_TICKS = 60  # a minute


def check_parameters(p: ASM1) -> ASM1:
    for name, value in p._asdict().items():
        divisor = name.startswith(("K_", "Y_"))
        if not (np.isfinite(value) and (value > 0 if divisor else value >= 0)):
            least = "above zero" if divisor else "of zero or more"
            raise InputError(f"ASM1 parameter {name} is {value}. Give a number {least}.")
    return ASM1(*map(float, p))


def _usable(given: float | np.ndarray, count: int) -> bool:
    if isinstance(given, float | int):  # a controller's usual call, which NumPy would slow down
        return 0 <= given < math.inf
    values = np.asarray(given, dtype=float)
    return values.shape in ((), (count,)) and bool((np.isfinite(values) & (values >= 0)).all())


def check_handles(
    handles: Mapping[str, float | np.ndarray], free: Collection[str], count: int
) -> None:
    for name, given in handles.items():
        if name not in free:
            raise InputError(f"{name} is not a free handle here. Use {', '.join(free)}.")
        if not _usable(given, count):
            raise InputError(f"{name} needs one value or {count}, each finite and 0 or more.")


def check_wastage(Q_w: np.ndarray, time: np.ndarray, influent: Influent) -> None:
    """`Q_w` has a value for each sample, and `time` the end of each of their ticks."""
    flow = np.interp(time, influent.time, influent.flow)
    if (short := Q_w[:, None] > flow.reshape(len(Q_w), -1)).any():
        raise InputError(
            f"Q_w exceeds the flow of the influent ({influent.name}) on day "
            f"{time[short.argmax()]:.3g}, so the settler would drain. Lower it, and check "
            "that the flow is in m³/d."
        )


def ticks_of(sample_minutes: float) -> tuple[int, int]:
    """How many ticks make a sample, and how many a minute."""
    if sample_minutes >= 1 and sample_minutes == int(sample_minutes):
        return int(sample_minutes), 1
    parts = round(1 / sample_minutes) if 1 / (_MOST_TICKS + 1) < sample_minutes < 1 else 0
    if abs(parts * sample_minutes - 1) < 1e-3:
        return 1, parts
    raise InputError(
        f"A sample of {sample_minutes} min is not a whole number of minutes, and does not divide "
        "one. Give one like 15, or 1 / 3."
    )
