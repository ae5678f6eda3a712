"""From ASM1's components to ADM1's and back, conserving COD, nitrogen and charge (Nopens et al.,
"An ASM/ADM model interface for dynamic plant-wide simulation").

Both work at the digester's present pH. ASM1 counts in g and mol, ADM1 in kg and kmol.
"""

import numpy as np

from plant.bsm1 import indexing as asm1
from plant.bsm2 import adm1
from plant.bsm2.adm1 import N_BIOMASS, N_COMPOSITE, N_INERT, N_PROTEIN
from plant.bsm2.digester import dissociated, weak_charge
from plant.jit import inline, shared

_COD_PER_NITRATE = 40 / 14
_NITROGEN = 14_000.0  # g/kmol
_LIPIDS_OF_SUBSTRATE, _LIPIDS_OF_BIOMASS = 0.7, 0.4  # of what does not become protein
_DIGESTIBLE, _AEROBICALLY_DEGRADABLE = 0.68, 0.79  # of activated and of anaerobic biomass


@inline
def _spend(COD: float, demand: float) -> tuple[float, float]:
    """What is left of each when they meet."""
    used = min(COD, demand)
    return COD - used, demand - used


@inline
def _bind(COD: float, nitrogen: float, content: float) -> tuple[float, float, float]:
    """As much of the COD as the nitrogen can give this `content`, and what is left of each."""
    bound = min(COD, nitrogen / content)
    return bound, COD - bound, nitrogen - bound * content


@shared
def to_adm1(sludge: np.ndarray, protons: float, feed: np.ndarray) -> None:
    """Fill `feed` with the ADM1 components of a stream."""
    S_S, demand = _spend(sludge[asm1.S_S], sludge[asm1.S_O] + _COD_PER_NITRATE * sludge[asm1.S_NO])
    X_S, demand = _spend(sludge[asm1.X_S], demand)
    living = sludge[asm1.X_BH] + sludge[asm1.X_BA]
    biomass = _spend(living, demand)[0]

    amino_acids, sugars, S_ND = _bind(S_S, sludge[asm1.S_ND], N_PROTEIN)
    protein, of_substrate, X_ND = _bind(X_S, sludge[asm1.X_ND], N_PROTEIN)
    inert = (1.0 - _DIGESTIBLE) * biomass
    X_ND += N_BIOMASS * biomass - N_INERT * inert
    cell_protein, of_biomass, X_ND = _bind(biomass - inert, X_ND, N_PROTEIN)
    # Soluble inerts hold no nitrogen in ASM1, so they take theirs from what is left.
    nitrogen = sludge[asm1.S_NH] + S_ND + X_ND + N_BIOMASS * (living - biomass)
    S_I, more_sugars, nitrogen = _bind(sludge[asm1.S_I], nitrogen, N_INERT)
    lipids = _LIPIDS_OF_SUBSTRATE * of_substrate + _LIPIDS_OF_BIOMASS * of_biomass

    for c in range(adm1.N_LIQUID):
        feed[c] = 0.0
    feed[adm1.S_SU] = 1e-3 * (sugars + more_sugars)
    feed[adm1.S_AA] = 1e-3 * amino_acids
    feed[adm1.S_I] = 1e-3 * S_I
    feed[adm1.X_CH] = 1e-3 * (of_substrate + of_biomass - lipids)
    feed[adm1.X_PR] = 1e-3 * (protein + cell_protein)
    feed[adm1.X_LI] = 1e-3 * lipids
    feed[adm1.X_I] = 1e-3 * (inert + sludge[asm1.X_I] + sludge[asm1.X_P])
    feed[adm1.S_IN] = nitrogen / _NITROGEN

    charge = (sludge[asm1.S_NH] - sludge[asm1.S_NO]) / _NITROGEN - 1e-3 * sludge[asm1.S_ALK]
    ammonium = feed[adm1.S_IN] * (1.0 - dissociated(adm1.K_AMMONIUM, protons))
    feed[adm1.S_IC] = (ammonium - charge) / dissociated(adm1.K_CO2, protons)
    strong_ions = charge + adm1.K_WATER / protons - protons
    feed[adm1.S_CAT], feed[adm1.S_AN] = max(strong_ions, 0.0), max(-strong_ions, 0.0)


@shared
def to_asm1(d: np.ndarray, sludge: np.ndarray) -> None:
    """Fill in a stream's components from the digester's. Dissolved methane and hydrogen escape."""
    biomass = S_S = 0.0
    for c in adm1.BIOMASS:
        biomass += 1e3 * d[c]
    for c in range(adm1.S_SU, adm1.S_AC + 1):
        S_S += 1e3 * d[c]
    degradable = _AEROBICALLY_DEGRADABLE * biomass
    composite = degradable + 1e3 * d[adm1.X_C]

    for c in range(asm1.N_COMPONENTS):
        sludge[c] = 0.0
    sludge[asm1.S_I] = 1e3 * d[adm1.S_I]
    sludge[asm1.S_S] = S_S
    sludge[asm1.X_I] = 1e3 * d[adm1.X_I]
    sludge[asm1.X_S] = composite + 1e3 * (d[adm1.X_CH] + d[adm1.X_PR] + d[adm1.X_LI])
    sludge[asm1.X_P] = biomass - degradable
    sludge[asm1.S_ND] = 1e3 * N_PROTEIN * d[adm1.S_AA]
    sludge[asm1.X_ND] = N_COMPOSITE * composite + 1e3 * N_PROTEIN * d[adm1.X_PR]
    freed = N_BIOMASS * biomass - N_INERT * sludge[asm1.X_P] - N_COMPOSITE * degradable
    sludge[asm1.S_NH] = _NITROGEN * d[adm1.S_IN] + freed + N_INERT * sludge[asm1.S_I]
    sludge[asm1.S_ALK] = 1e3 * (sludge[asm1.S_NH] / _NITROGEN - weak_charge(d, d[adm1.S_H])[0])
