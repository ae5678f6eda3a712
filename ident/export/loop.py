"""The loops that the examples close, and the stand-in plant that they close them on."""

from dataclasses import dataclass

import numpy as np

from ident.control.operation import is_air
from ident.models.system import System
from ident.numerics.linear import zero_order_hold

FOULING, LOAD = 0.8, 1.15  # the stand-in's oxygen transfer and nitrogen load, over the model's
_OXYGEN_DAYS, _NITROGEN_DAYS = 0.5 / 24, 2 / 24  # how far ahead a loop looks


@dataclass(frozen=True)
class Loops:
    """Each of `inputs` holds one of `sensors`. `moves` has, for each input, its change for a unit
    of each sensor's error `days` ahead. `hidden` has the stand-in's factors on u, d and p."""

    inputs: list[str]
    sensors: list[str]
    days: float
    moves: list[list[float]]
    hidden: dict[str, float]


def _hidden(system: System) -> dict[str, float]:
    air = [name for name in system.inputs if is_air(name)]
    loads = ("NH_factor", "S_NH_in", "NH_pattern", "Q_in")
    load = [name for name in loads if name in (*system.parameters, *system.disturbances)][:1]
    return dict.fromkeys(air or system.inputs[:1], FOULING) | dict.fromkeys(load, LOAD)


def loops(system: System) -> Loops:
    """Each tank's air on its own oxygen probe; failing that, the strongest pair of all."""
    pairs = [
        (system.outputs.index(sensor), column)
        for column, name in enumerate(system.inputs)
        if is_air(name) and (sensor := f"S_O_{name.rpartition('_')[2]}") in system.outputs
    ]
    days = max(_OXYGEN_DAYS if pairs else _NITROGEN_DAYS, system.sample_days)
    A, B, C = map(system.steady_matrix, "ABC")
    response = C @ zero_order_hold(A, days)[1] @ B
    if not pairs:
        sizes = np.maximum(system.steady_values(system.readings), 1.0)
        shares = np.abs(response) * system.values["u"] / sizes[:, None]
        pairs = [divmod(int(shares.argmax()), len(system.inputs))]
    rows, columns = zip(*pairs, strict=True)
    # Less than the whole move, since the plant's gain is not the operating point's.
    moves = 0.7 * np.linalg.pinv(response[np.ix_(rows, columns)])
    return Loops(
        inputs=[system.inputs[column] for column in columns],
        sensors=[system.outputs[row] for row in rows],
        days=days,
        moves=[[float(f"{value:.4g}") for value in row] for row in moves],
        hidden=_hidden(system),
    )
