"""Question a value that no plant could have, as a wrong unit gives."""

import re

import numpy as np

from plant.layout import Plant, unit_of

# The limits are wide, so that pilot plants and industrial wastewater pass.
# Flows are in tank volumes a day, which holds at any size; the rest in the model's units.
_LIMITS = (
    (r"Q(_in)?", 0.02, 100.0),
    (r"Q_w", 1e-4, 5.0),
    (r"Q_air_\d+", 0.02, 5000.0),
    (r"Q_\w+", 0.005, 500.0),
    (r"KLa_\d+", 0.5, 5000.0),
    (r"T", 1.0, 45.0),
    (r"S_O_\d+", 0.005, 25.0),
    (r"S_O(_in)?", 0.0, 25.0),
    (r"S_ALK", 0.1, 100.0),
    (r"S_NH(_in)?", 0.5, 5000.0),
    (r"S_N[HO]_\d+", 0.005, 2000.0),
    (r"[SX]_S(_in)?", 0.5, 50_000.0),
    (r"[SX]_\w+", 0.0, 20_000.0),
)


def unit_of_any(name: str) -> str:
    """The canonical unit of a signal, or of a column of the influent."""
    return {"Q": "m³/d", "S_ALK": "mol/m³"}.get(name) or unit_of(name)


def doubt(name: str, values: np.ndarray | float, plant: Plant, unit: str | None) -> str | None:
    """Why a signal cannot be right, if so. `values` are converted already, from `unit`."""
    values = np.atleast_1d(values)
    values = values[np.isfinite(values) & (values != 0)]
    limits = next((row[1:] for row in _LIMITS if re.fullmatch(row[0], name)), None)
    if limits is None or not len(values):
        return None
    if (is_flow := name.startswith("Q")) and not plant.tanks:
        return None
    volume = sum(tank.volume for tank in plant.tanks)
    low, high = (limit * (volume if is_flow else 1) for limit in limits)
    typical = float(np.median(values))
    # A signal may rest near zero for most of the time.
    if typical <= high and np.percentile(values, 95) >= low:
        return None
    target = unit_of_any(name)
    origin = f" (converted from {unit})" if unit and unit != target else ""
    where = f"for {volume:,.6g} m³ of tanks" if is_flow else "for any plant"
    return (
        f"{name} is about {float(f'{typical:.3g}'):,.10g} {target}{origin}, which is too "
        f"{'high' if typical > high else 'low'} {where}"
    )
