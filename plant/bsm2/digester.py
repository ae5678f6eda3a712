"""The anaerobic digester's step. `d` is its part of the state, in the order of `adm1.STATES`.

Two things in ADM1 are far faster than a minute. Acids and bases are taken to be in equilibrium,
and dissolved hydrogen is stepped implicitly. The rest, with rates under 300/d, takes an Euler step.
"""

import numpy as np

from plant.bsm2 import adm1
from plant.bsm2.adm1 import N_LIQUID, RT, S_H, S_H2, S_IC, S_IN, STOICHIOMETRY, Uptake
from plant.jit import inline, shared

VOLUME, _HEAD_SPACE = 3400.0, 300.0  # m³
ATMOSPHERE = 1.013  # bar
_KLA = 200.0  # 1/d
_OUTLET = 5e4  # m³/d/bar
_K_NITROGEN, _K_AMMONIA = 1e-4, 0.0018  # kmol/m³; the first limits, the second inhibits
_K_H2_FA, _K_H2_C4, _K_H2_PRO = 5e-6, 1e-5, 3.5e-6  # kg COD/m³ of hydrogen that halve an uptake
# The protons, in kmol/m³, that halve the uptake of acetate, of hydrogen, and of the rest.
_K_PH_AC, _K_PH_H2, _K_PH = 10**-6.5, 10**-5.5, 10**-4.75
_MOST_ITERATIONS = 100


@inline
def dissociated(K_a: float, protons: float) -> float:
    return K_a / (K_a + protons)


@inline
def weak_charge(d: np.ndarray, protons: float) -> tuple[float, float]:
    """The charge of ammonium, bicarbonate and the acids in kmol/m³, and its slope by `protons`."""
    ammonia = dissociated(adm1.K_AMMONIUM, protons)
    bicarbonate = dissociated(adm1.K_CO2, protons)
    charge = d[S_IN] * (1.0 - ammonia) - d[S_IC] * bicarbonate
    slope = d[S_IN] * ammonia**2 / adm1.K_AMMONIUM + d[S_IC] * bicarbonate**2 / adm1.K_CO2
    for acid, K_a, COD in adm1.ACIDS:
        share = dissociated(K_a, protons)
        charge -= d[acid] / COD * share
        slope += d[acid] / (COD * K_a) * share**2
    return charge, slope


@inline
def _balance_charge(d: np.ndarray) -> None:
    """Newton's method. The charge is concave in the protons, so only a step down can overshoot."""
    for _ in range(_MOST_ITERATIONS):
        protons = d[S_H]
        charge, slope = weak_charge(d, protons)
        hydroxide = adm1.K_WATER / protons
        charge += d[adm1.S_CAT] - d[adm1.S_AN] + protons - hydroxide
        d[S_H] = max(protons - charge / (slope + 1.0 + hydroxide / protons), 0.1 * protons)
        if abs(d[S_H] - protons) < 1e-5 * protons:  # the error left is the square of that
            break


@inline
def pressure(d: np.ndarray) -> float:
    gases = d[adm1.G_H2] / adm1.COD_OF_H2 + d[adm1.G_CH4] / adm1.COD_OF_CH4 + d[adm1.G_CO2]
    return gases * RT + adm1.VAPOUR_PRESSURE


@inline
def gas_flow(d: np.ndarray) -> float:
    """In m³/d at the head space's pressure."""
    return max(_OUTLET * (pressure(d) - ATMOSPHERE), 0.0)


@inline
def _take_up(d: np.ndarray, rho: np.ndarray, uptake: Uptake, activity: float) -> None:
    S = d[uptake.substrate]
    rho[uptake.substrate] = uptake.k_m * S / (uptake.K_S + S) * d[uptake.biomass] * activity


@inline
def _processes(d: np.ndarray, rho: np.ndarray) -> float:
    """Fill each process's rate but that of hydrogen's uptake, and return that one's per S_h2."""
    for c in range(N_LIQUID):
        rho[c] = 0.0
    rho[adm1.X_C] = adm1.K_DISINTEGRATION * d[adm1.X_C]
    for c in (adm1.X_CH, adm1.X_PR, adm1.X_LI):
        rho[c] = adm1.K_HYDROLYSIS * d[c]
    for c in adm1.BIOMASS:
        rho[c] = adm1.K_DECAY * d[c]

    protons, hydrogen = d[S_H], d[S_H2]
    nourished = d[S_IN] / (d[S_IN] + _K_NITROGEN)
    active = nourished / (1.0 + (protons / _K_PH) ** 2)
    _take_up(d, rho, adm1.SUGARS, active)
    _take_up(d, rho, adm1.AMINO_ACIDS, active)
    _take_up(d, rho, adm1.FATTY_ACIDS, active / (1.0 + hydrogen / _K_H2_FA))
    competing = active / ((1.0 + hydrogen / _K_H2_C4) * (d[adm1.S_VA] + d[adm1.S_BU] + 1e-6))
    _take_up(d, rho, adm1.VALERATE, competing * d[adm1.S_VA])
    _take_up(d, rho, adm1.BUTYRATE, competing * d[adm1.S_BU])
    _take_up(d, rho, adm1.PROPIONATE, active / (1.0 + hydrogen / _K_H2_PRO))
    ammonia = d[S_IN] * dissociated(adm1.K_AMMONIUM, protons)
    inhibition = (1.0 + (protons / _K_PH_AC) ** 3) * (1.0 + ammonia / _K_AMMONIA)
    _take_up(d, rho, adm1.ACETATE, nourished / inhibition)
    capacity = adm1.HYDROGEN.k_m * d[adm1.X_H2] * nourished / (1.0 + (protons / _K_PH_H2) ** 3)
    return capacity / (adm1.HYDROGEN.K_S + hydrogen)


@shared
def digest(d: np.ndarray, feed: np.ndarray, flow: float, tick: float, rho: np.ndarray) -> None:
    """Advance by a tick under a `flow` of `feed`. `rho` is room for the processes' rates."""
    dilution, vented = flow / VOLUME, gas_flow(d) / _HEAD_SPACE
    consumption = _processes(d, rho)
    saturated = adm1.HENRY_H2 * RT * d[adm1.G_H2]
    made = _KLA * saturated
    for process in range(N_LIQUID):
        made += rho[process] * STOICHIOMETRY[process, S_H2]
    hydrogen = (d[S_H2] + tick * made) / (1.0 + tick * (consumption + _KLA + dilution))
    rho[S_H2] = consumption * hydrogen

    dissolved_CO2 = d[S_IC] * (1.0 - dissociated(adm1.K_CO2, d[S_H]))
    H2 = _KLA * (hydrogen - saturated)
    CH4 = _KLA * (d[adm1.S_CH4] - adm1.HENRY_CH4 * RT * d[adm1.G_CH4])
    CO2 = _KLA * (dissolved_CO2 - adm1.HENRY_CO2 * RT * d[adm1.G_CO2])
    for c in range(N_LIQUID):
        slope = dilution * (feed[c] - d[c])
        for process in range(N_LIQUID):
            slope += rho[process] * STOICHIOMETRY[process, c]
        d[c] += tick * slope
    d[S_H2] = hydrogen
    d[adm1.S_CH4] -= tick * CH4
    d[S_IC] -= tick * CO2
    for gas, stripped in ((adm1.G_H2, H2), (adm1.G_CH4, CH4), (adm1.G_CO2, CO2)):
        d[gas] += tick * (stripped * (VOLUME / _HEAD_SPACE) - vented * d[gas])
    _balance_charge(d)
