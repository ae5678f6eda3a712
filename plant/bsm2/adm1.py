"""ADM1's components, stoichiometry and constants at 35 °C, as BSM2 has them (Rosén and Jeppsson,
"Aspects on ADM1 implementation within the BSM2 framework").

Units are kg COD/m³, kmol/m³ for inorganic carbon, nitrogen and ions, bar and days.
"""

import math
from typing import NamedTuple

import numpy as np

LIQUID = (
    *("S_su", "S_aa", "S_fa", "S_va", "S_bu", "S_pro", "S_ac", "S_h2", "S_ch4", "S_IC", "S_IN"),
    *("S_I", "X_c", "X_ch", "X_pr", "X_li", "X_su", "X_aa", "X_fa", "X_c4", "X_pro", "X_ac"),
    *("X_h2", "X_I", "S_cat", "S_an"),
)
STATES = (*LIQUID, "G_h2", "G_ch4", "G_co2", "S_H")  # G is in the head space; S_H is protons
N_LIQUID = len(LIQUID)
S_SU, S_AA, S_FA, S_VA, S_BU, S_PRO, S_AC, S_H2, S_CH4, S_IC, S_IN, S_I = range(12)
X_C, X_CH, X_PR, X_LI, X_SU, X_AA, X_FA, X_C4, X_PRO, X_AC, X_H2, X_I = range(12, 24)
S_CAT, S_AN, G_H2, G_CH4, G_CO2, S_H = range(24, len(STATES))
BIOMASS = (X_SU, X_AA, X_FA, X_C4, X_PRO, X_AC, X_H2)

# Nitrogen in g/g COD.
N_PROTEIN, N_COMPOSITE, N_INERT, N_BIOMASS = 0.098, 0.0376, 0.06, 0.08
_NITROGEN = {S_AA: N_PROTEIN, X_PR: N_PROTEIN, X_C: N_COMPOSITE, S_I: N_INERT, X_I: N_INERT}
_NITROGEN |= dict.fromkeys(BIOMASS, N_BIOMASS)
# Carbon in kmol/kg COD.
_CARBON = {S_FA: 0.0217, S_VA: 0.024, S_BU: 0.025, S_PRO: 0.0268, S_CH4: 0.0156, X_LI: 0.022}
_CARBON |= dict.fromkeys((S_SU, S_AC, X_CH, *BIOMASS), 0.0313)
_CARBON |= dict.fromkeys((S_AA, S_I, X_PR, X_I), 0.03) | {X_C: 0.02786}


class Uptake(NamedTuple):
    substrate: int
    biomass: int
    k_m: float
    K_S: float
    Y: float


SUGARS = Uptake(S_SU, X_SU, k_m=30.0, K_S=0.5, Y=0.1)
AMINO_ACIDS = Uptake(S_AA, X_AA, k_m=50.0, K_S=0.3, Y=0.08)
FATTY_ACIDS = Uptake(S_FA, X_FA, k_m=6.0, K_S=0.4, Y=0.06)
VALERATE = Uptake(S_VA, X_C4, k_m=20.0, K_S=0.2, Y=0.06)
BUTYRATE = Uptake(S_BU, X_C4, k_m=20.0, K_S=0.2, Y=0.06)
PROPIONATE = Uptake(S_PRO, X_PRO, k_m=13.0, K_S=0.1, Y=0.04)
ACETATE = Uptake(S_AC, X_AC, k_m=8.0, K_S=0.15, Y=0.05)
HYDROGEN = Uptake(S_H2, X_H2, k_m=35.0, K_S=7e-6, Y=0.06)
_FERMENTED = {
    SUGARS: {S_BU: 0.13, S_PRO: 0.27, S_AC: 0.41, S_H2: 0.19},
    AMINO_ACIDS: {S_VA: 0.23, S_BU: 0.26, S_PRO: 0.05, S_AC: 0.4, S_H2: 0.06},
    FATTY_ACIDS: {S_AC: 0.7, S_H2: 0.3},
    VALERATE: {S_PRO: 0.54, S_AC: 0.31, S_H2: 0.15},
    BUTYRATE: {S_AC: 0.8, S_H2: 0.2},
    PROPIONATE: {S_AC: 0.57, S_H2: 0.43},
    ACETATE: {S_CH4: 1.0},
    HYDROGEN: {S_CH4: 1.0},
}
K_DISINTEGRATION, K_HYDROLYSIS, K_DECAY = 0.5, 10.0, 0.02
_BROKEN_DOWN = {
    X_C: {S_I: 0.1, X_CH: 0.2, X_PR: 0.2, X_LI: 0.3, X_I: 0.2},
    X_CH: {S_SU: 1.0},
    X_PR: {S_AA: 1.0},
    X_LI: {S_SU: 0.05, S_FA: 0.95},
    **{organism: {X_C: 1.0} for organism in BIOMASS},
}


def _stoichiometry() -> np.ndarray:
    """Each process consumes one component, and has that one's row.

    Inorganic carbon and nitrogen close its balances.
    """
    products = dict(_BROKEN_DOWN)
    for uptake, shares in _FERMENTED.items():
        fermented = {c: (1 - uptake.Y) * share for c, share in shares.items()}
        products[uptake.substrate] = fermented | {uptake.biomass: uptake.Y}
    matrix = np.zeros((N_LIQUID, N_LIQUID))
    for consumed, made in products.items():
        for c, amount in (made | {consumed: -1.0}).items():
            matrix[consumed, c] = amount
            matrix[consumed, S_IC] -= amount * _CARBON.get(c, 0.0)
            matrix[consumed, S_IN] -= amount * _NITROGEN.get(c, 0.0) / 14
    return matrix


STOICHIOMETRY = _stoichiometry()

CELSIUS = 35.0
_R, _KELVIN = 0.083145, CELSIUS + 273.15  # bar m³/kmol/K
_COLDNESS = 1 / 298.15 - 1 / _KELVIN
RT = _R * _KELVIN


def _warmed(at_25: float, enthalpy: float) -> float:
    """Van 't Hoff's equation, with the enthalpy in J/mol."""
    return at_25 * math.exp(enthalpy * _COLDNESS / (100 * _R))


K_WATER = _warmed(1e-14, 55900)
K_CO2, K_AMMONIUM = _warmed(10**-6.35, 7646), _warmed(10**-9.25, 51965)
# Each volatile acid, with its acidity constant and its kg COD/kmol.
ACIDS = (
    (S_VA, 10**-4.86, 208.0),
    (S_BU, 10**-4.82, 160.0),
    (S_PRO, 10**-4.88, 112.0),
    (S_AC, 10**-4.76, 64.0),
)
# Henry's constants, in kmol/m³/bar.
HENRY_H2, HENRY_CH4 = _warmed(7.8e-4, -4180), _warmed(0.0014, -14240)
HENRY_CO2 = _warmed(0.035, -19410)
VAPOUR_PRESSURE = 0.0313 * math.exp(5290 * _COLDNESS)
COD_OF_H2, COD_OF_CH4 = 16.0, 64.0  # kg/kmol
