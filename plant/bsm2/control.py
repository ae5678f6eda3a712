"""BSM2's default control: one oxygen loop for three tanks, and a timer on the wastage."""

from typing import Any

import numpy as np

from plant.bsm1.indexing import KLA, TANK_STATES
from plant.bsm1.loops import OXYGEN_LOOP, Noise, close_loop
from plant.bsm2.layout import HANDLES, OXYGEN_SETPOINT
from plant.jit import inline

CONTROLLED = ("KLa_3", "KLa_4", "KLa_5")
_KLA_3, _KLA_4, _KLA_5 = (KLA + k - 1 for k in (3, 4, 5))
_LOOP = OXYGEN_LOOP._replace(
    offset=HANDLES["KLa_4"], measured=TANK_STATES["S_O_4"], setpoint=OXYGEN_SETPOINT, handle=_KLA_4
)
_HALF_YEAR = 182.0  # d
_COLD_WASTAGE, _WARM_WASTAGE = 300.0, 450.0  # m³/d


@inline
def oxygen_loop(x: np.ndarray, dx: np.ndarray, u: np.ndarray, real: bool, noise: Noise) -> None:
    close_loop(x, dx, u, _LOOP, real, noise[0])
    u[_KLA_3], u[_KLA_5] = u[_KLA_4], 0.5 * u[_KLA_4]


def timed_wastage(time: Any) -> Any:
    """Q_w at a time or an array of them: low in the cold half of the year, which comes first."""
    return _COLD_WASTAGE + (_WARM_WASTAGE - _COLD_WASTAGE) * (time // _HALF_YEAR % 2)
