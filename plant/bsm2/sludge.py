"""The sludge line: thickener, digester, dewatering, and the tank that stores the reject water."""

import math

import numpy as np

from plant.bsm1 import indexing as line
from plant.bsm1.streams import BOTTOM, draw, solids
from plant.bsm2 import adm1, digester, primary
from plant.bsm2 import indexing as at
from plant.bsm2.indexing import Q, T
from plant.bsm2.interfaces import to_adm1, to_asm1
from plant.bsm2.layout import Q_ST
from plant.bsm2.mixing import blend, branch, join, separate
from plant.jit import inline, shared

_THICKENED, _DEWATERED = 70_000.0, 280_000.0  # g/m³ of solids
_CAPTURED = 0.98  # of the solids, in both
STORAGE_FULL, _STORAGE_EMPTY = 144.0, 16.0  # m³; 90 and 10 % of the tank
_HEAT_CAPACITY = 4186.0 / 3600.0  # kWh/m³/°C
_METHANE_PER_COD = 0.25


@shared
def _thicken(feed: np.ndarray, target: float, underflow: np.ndarray, overflow: np.ndarray) -> None:
    """Sludge that is as thick as the `target` already passes unchanged."""
    ratio = max(solids(feed), 1e-9) / target
    water, captured = (_CAPTURED * ratio, _CAPTURED) if ratio < 1.0 else (1.0, 1.0)
    separate(feed, feed[Q], water, captured, underflow, overflow)


@inline
def _store(x: np.ndarray, Q_st: float, tick: float) -> None:
    """Return the thickener's overflow, and the reject water that passes or leaves its tank."""
    reject, stored = x[at.REJECT :], x[at.STORAGE :]
    overflow, returned = x[at.THICKENER_OVERFLOW :], x[at.RETURNED :]
    branch(overflow, overflow[Q], returned)
    if x[at.V_ST] >= STORAGE_FULL and reject[Q] > Q_st:
        join(returned, reject, reject[Q])
        return
    drawn = min(Q_st, (x[at.V_ST] - _STORAGE_EMPTY) / tick + reject[Q])
    join(returned, stored, drawn)
    x[at.V_ST] += tick * (reject[Q] - drawn)
    blend(stored, reject, tick * reject[Q] / x[at.V_ST])


@inline
def _report(x: np.ndarray, d: np.ndarray) -> None:
    feed, cake, gas = x[at.DIGESTER_FEED :], x[at.CAKE :], digester.gas_flow(d)
    x[at.Q_PU], x[at.Q_TU] = x[at.PRIMARY_UNDERFLOW + Q], x[at.THICKENER_UNDERFLOW + Q]
    x[at.Q_REJECT] = x[at.REJECT + Q]
    x[at.DISPOSAL] = 1e-3 * solids(cake) * cake[Q]
    x[at.METHANE] = _METHANE_PER_COD * d[adm1.G_CH4] * gas
    x[at.Q_GAS] = gas * digester.pressure(d) / digester.ATMOSPHERE
    x[at.HEATING] = _HEAT_CAPACITY * feed[Q] * (adm1.CELSIUS - feed[T])
    x[at.PH] = -math.log10(d[adm1.S_H])
    x[at.SOLIDS_ELSEWHERE] = 1e-3 * (
        primary.VOLUME * solids(x[at.PRIMARY :])
        + digester.VOLUME * solids(x[at.DIGESTED :])
        + x[at.V_ST] * solids(x[at.STORAGE :])
    )


@shared
def treat_sludge(x: np.ndarray, u: np.ndarray, tick: float, scratch: np.ndarray) -> None:
    """Advance the sludge line by a tick, under the handles `u`."""
    wastage, thickened = x[at.WASTAGE :], x[at.THICKENER_UNDERFLOW :]
    draw(x, BOTTOM, wastage)
    wastage[Q], wastage[T] = u[line.Q_W], x[at.LAYER_T + BOTTOM]
    _thicken(wastage, _THICKENED, thickened, x[at.THICKENER_OVERFLOW :])

    settled, feed = x[at.PRIMARY_UNDERFLOW :], x[at.DIGESTER_FEED :]
    branch(settled, settled[Q], feed)
    join(feed, thickened, thickened[Q])
    d, digested = x[at.DIGESTER : at.REPORTS], x[at.DIGESTED :]
    converted, rates = scratch[: adm1.N_LIQUID], scratch[adm1.N_LIQUID :]
    to_adm1(feed, d[adm1.S_H], converted)
    digester.digest(d, converted, feed[Q], tick, rates)
    to_asm1(d, digested)
    digested[Q], digested[T] = feed[Q], feed[T]  # the benchmark lets it cool again

    _thicken(digested, _DEWATERED, x[at.CAKE :], x[at.REJECT :])
    _store(x, u[Q_ST], tick)
    _report(x, d)
