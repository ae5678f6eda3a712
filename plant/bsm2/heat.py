"""The water's temperature through tanks and settler, and what it does to the rates.

These are the benchmark's own laws. `plant.temperature` has rounded ones for real plants.
"""

import math
from typing import Any

import numpy as np

from plant.bsm1 import indexing as line
from plant.bsm1.settler import AREA, FEED_LAYER, LAYER_HEIGHT, carry
from plant.bsm1.workspace import FLUX
from plant.bsm2.indexing import DIGESTER, LAYER_T, PRIMARY_EFFLUENT, TANK_T, Q, T
from plant.bsm2.layout import VOLUMES
from plant.jit import inline, shared
from plant.kinetics import ASM1, S_O_SATURATION
from plant.temperature import REFERENCE

# Further rows of the workspace, by tank: six rates, the factor on KLa, and the oxygen saturation.
MU_H, B_H, MU_A, B_A, K_H, K_A, TRANSFER, SATURATION, N_ROWS = range(FLUX + 1, FLUX + 10)

# Logarithmic slopes in 1/°C, from each rate's values at 15 and at 10 °C.
_MU_H, _B_H, _NITRIFIERS, _K_H, _K_A = (
    math.log(warm / cold) / 5
    for warm, cold in ((4.0, 3.0), (0.3, 0.2), (0.5, 0.3), (3.0, 2.5), (0.05, 0.04))
)
_KLA = math.log(1.024)


@inline
def _log_solubility(celsius: float) -> float:
    """Of oxygen by van 't Hoff's equation, less a constant."""
    hundred_kelvin = (celsius + 273.15) / 100.0
    return 87.4755 / hundred_kelvin + 24.4526 * math.log(hundred_kelvin)


_AT_REFERENCE = _log_solubility(REFERENCE)


@shared
def set_rates(x: np.ndarray, p: ASM1, numbers: np.ndarray) -> None:
    """Fill the workspace's rows for temperature."""
    for k in range(line.N_TANKS):
        above = x[TANK_T + k] - REFERENCE
        nitrifiers = math.exp(_NITRIFIERS * above)
        numbers[MU_H, k] = p.mu_H * math.exp(_MU_H * above)
        numbers[B_H, k] = p.b_H * math.exp(_B_H * above)
        numbers[MU_A, k] = p.mu_A * nitrifiers
        numbers[B_A, k] = p.b_A * nitrifiers
        numbers[K_H, k] = p.k_h * math.exp(_K_H * above)
        numbers[K_A, k] = p.k_a * math.exp(_K_A * above)
        numbers[TRANSFER, k] = math.exp(_KLA * above)
        solubility = math.exp(_log_solubility(x[TANK_T + k]) - _AT_REFERENCE)
        numbers[SATURATION, k] = S_O_SATURATION * solubility


@inline
def at_temperature(table: Any, i: int, p: ASM1) -> tuple[ASM1, Any, Any]:
    """What `set_rates` found for tank or vector `i`, in the form of BSM1's `isothermal`."""
    local = ASM1(
        mu_H=table[MU_H, i],
        K_S=p.K_S,
        K_OH=p.K_OH,
        K_NO=p.K_NO,
        b_H=table[B_H, i],
        eta_g=p.eta_g,
        Y_H=p.Y_H,
        mu_A=table[MU_A, i],
        K_NH=p.K_NH,
        K_OA=p.K_OA,
        b_A=table[B_A, i],
        Y_A=p.Y_A,
        k_h=table[K_H, i],
        K_X=p.K_X,
        eta_h=p.eta_h,
        i_XB=p.i_XB,
        f_P=p.f_P,
        k_a=table[K_A, i],
        i_XP=p.i_XP,
    )
    return local, table[TRANSFER, i], table[SATURATION, i]


@shared
def mix_heat(x: np.ndarray, dx: np.ndarray, u: np.ndarray, tick: float) -> None:
    """One Euler step of the temperatures. Dosed carbon takes that of the water it enters."""
    last, bottom = x[TANK_T + line.LAST_TANK], x[LAYER_T + line.N_LAYERS - 1]
    Q_po, Q_a, Q_r = x[PRIMARY_EFFLUENT + Q], u[line.Q_A], u[line.Q_R]
    flow = Q_po + Q_a + Q_r
    upstream = (Q_po * x[PRIMARY_EFFLUENT + T] + Q_a * last + Q_r * bottom) / flow
    for k in range(line.N_TANKS):
        flow += u[line.Q_EC + k]
        dx[TANK_T + k] = flow / VOLUMES[k] * (upstream - x[TANK_T + k])
        upstream = x[TANK_T + k]
    fed, down = (flow - Q_a) / (AREA * LAYER_HEIGHT), (Q_r + u[line.Q_W]) / (AREA * LAYER_HEIGHT)
    carry(x, dx, LAYER_T, 1, fed - down, down)
    dx[LAYER_T + FEED_LAYER] = fed * (last - x[LAYER_T + FEED_LAYER])
    for i in range(TANK_T, DIGESTER):
        x[i] += tick * dx[i]
