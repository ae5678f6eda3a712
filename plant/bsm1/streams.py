"""The streams leaving the settler, and the composite measures of any stream.

States and streams are sequences with one entry for each quantity. An entry is a number, or an array
over time, so that the same code describes one moment quickly and a whole run at once.
"""

from operator import itemgetter
from typing import Any

from plant.bsm1 import indexing as at
from plant.bsm1.settler import AREA, LAYER_HEIGHT
from plant.influent.record import COMPONENTS
from plant.jit import inline
from plant.kinetics import ASM1

TOP, BOTTOM = 0, at.N_LAYERS - 1
BOD_RAW, BOD_TREATED = 0.65, 0.25  # BOD₅ over biodegradable COD
MEASURES = (*COMPONENTS, "TSS", "COD", "BOD5", "TKN", "N_tot")
DESCRIPTION = (
    *(f"{name}_in" for name in MEASURES),
    *at.TANK_STATES,
    *(f"{name}_{outlet}" for outlet in "eu" for name in MEASURES),
    *(f"TSS_layer_{j + 1}" for j in range(at.N_LAYERS)),
    "solids_held",  # kg, in tanks and settler
)
_tank_states = itemgetter(*at.TANK_STATES.values())


@inline
def solids(stream: Any) -> Any:
    """TSS from ASM1 components."""
    COD = 0.0
    for c in at.SOLIDS:
        COD = COD + stream[c]
    return at.TSS_PER_COD * COD


def tank(states: Any, k: int) -> Any:
    return states[k : at.SETTLER_TSS : at.ROW]


@inline
def draw(states: Any, which: int, stream: Any) -> None:
    """Fill in a settler layer's components. Its solids have the make-up of the last tank's."""
    last = states[at.LAST_TANK : at.SETTLER_TSS : at.ROW]
    thickening = states[at.SETTLER_TSS + which] / (solids(last) + 1e-12)
    for c in at.PARTICULATES:
        stream[c] = last[c] * thickening
    for j in range(len(at.SOLUBLES)):
        stream[at.SOLUBLES[j]] = states[at.SETTLER_SOLUBLES + which * at.ROW + j]


def layer(states: Any, which: int) -> list[Any]:
    stream = [0.0] * at.N_COMPONENTS
    draw(states, which, stream)
    return stream


def measures(stream: Any, p: ASM1, bod_share: float) -> list[Any]:
    """The values of `MEASURES`."""
    biomass, substrate = stream[at.X_BH] + stream[at.X_BA], stream[at.S_S] + stream[at.X_S]
    inert = stream[at.X_I] + stream[at.X_P]
    TKN = stream[at.S_NH] + stream[at.S_ND] + stream[at.X_ND] + p.i_XB * biomass + p.i_XP * inert
    COD = substrate + biomass + inert + stream[at.S_I]
    BOD5 = bod_share * (substrate + (1 - p.f_P) * biomass)
    return [*stream, solids(stream), COD, BOD5, TKN, TKN + stream[at.S_NO]]


def solids_in_tanks(states: Any, volumes: tuple[float, ...] = at.VOLUMES) -> Any:
    """In g."""
    return sum([V * solids(tank(states, k)) for k, V in enumerate(volumes)])


def describe(
    influent: Any, states: Any, p: ASM1, volumes: tuple[float, ...] = at.VOLUMES
) -> list[Any]:
    """The values of `DESCRIPTION`."""
    layers = states[at.SETTLER_TSS : at.SETTLER_TSS + at.N_LAYERS]
    return [
        *measures(influent, p, BOD_RAW),
        *_tank_states(states),
        *measures(layer(states, TOP), p, BOD_TREATED),
        *measures(layer(states, BOTTOM), p, BOD_TREATED),
        *layers,
        (solids_in_tanks(states, volumes) + sum(layers) * AREA * LAYER_HEIGHT) / 1000,
    ]
