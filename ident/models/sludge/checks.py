"""What fitted values betray of a wrong description, or of data logged under feedback."""

import numpy as np
import pandas as pd

from ident.models.figures import Figure, tank_suspects
from ident.models.fitted import Fitted
from plant.parameters import KINETIC
from plant.tuning import transferring

_SOLIDS_PER_COD = 0.75
_LEAST_GAIN, _NEAR_BOUND = 0.6, 0.9  # the usual gain is 5
_MANY_BOUNDS = 2 / 3  # of the kinetic parameters
_NUMB = 0.5  # the least relative rise of KLa for a relative rise in air


def figures(calibration: Fitted, estimates: pd.DataFrame) -> list[Figure]:
    plant, usual = calibration.plant, estimates.mean()
    active = sum(usual[f"{name}_{len(plant.tanks)}"] for name in ("X_S", "X_BH", "X_BA"))
    suspect = "the influent's COD, the wastage, or the unit of Q_in"
    found = [Figure("active sludge", _SOLIDS_PER_COD * active / 1000, "g/L", 0.3, 12.0, suspect)]
    # Only a probe fixes a tank's gain, and lanes or a shared meter can make a single one look odd.
    tanks = transferring(plant, calibration.parameters)
    probed = [k for k in tanks if f"S_O_{k}" in calibration.sensor_means or k in plant.looped]
    for k in tanks:
        if k in probed or plant.tanks[k - 1].aeration == "KLa":
            KLa = usual[f"KLa_{k}"]
            found.append(
                Figure(f"KLa in tank {k}", KLa, "1/d", 0.0, 600.0, tank_suspects(plant, k))
            )
    if names := [name for k in probed if (name := f"air_gain_{k}") in usual]:
        gain = float(np.median([calibration.values[name] for name in names]))
        highest = _NEAR_BOUND * max(calibration.parameters[name].upper for name in names)
        suspect = "the unit of the air flows, or of Q_in"
        found.append(Figure("median air gain", gain, "", _LEAST_GAIN, highest, suspect))
    return found


def crowded_bounds(calibration: Fitted) -> list[str]:
    rows = [e for row in KINETIC if (e := calibration.parameters[row.name]).fitted]
    bounded = sum(bool(estimate.on_bound) for estimate in rows)
    if len(rows) < len(KINETIC) / 2 or bounded < _MANY_BOUNDS * len(rows):
        return []
    return [
        f"{bounded} of {len(rows)} kinetic parameters ended on a bound, so no usual sludge "
        "explains these data. Check the volumes, the units, and which column is which."
    ]


def insensitive_to_air(calibration: Fitted, usual: dict[str, float]) -> list[str]:
    numb, values = [], calibration.values
    for k, tank in enumerate(calibration.plant.tanks, 1):
        exponent = values.get(f"air_exponent_{k}", 1.0)
        if tank.aeration == "air-saturating":
            half = values[f"air_half_{k}"]
            exponent = half / (half + usual[f"Q_air_{k}"] / tank.volume)
        if exponent < 1.01 * _NUMB and tank.aeration != "oxygen":
            numb.append(f"Q_air_{k}")
    if not numb:
        return []
    return [
        f"The fit has oxygen transfer rise with the square root of {', '.join(numb)} or less, "
        "which diffusers do not. That is the mark of feedback: the model understates what the air "
        "does."
    ]
