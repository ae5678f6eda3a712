"""What is observed of BSM2. As in BSM1's `streams`, an entry is a number or an array over time."""

from typing import Any

from plant.bsm1 import streams
from plant.bsm1.indexing import N_COMPONENTS
from plant.bsm1.streams import BOD_RAW, BOD_TREATED, MEASURES, measures
from plant.bsm2 import indexing as at
from plant.bsm2.indexing import Q, T
from plant.bsm2.layout import VOLUMES
from plant.kinetics import ASM1

_AS_STORED = ("Q_po", "T_po", "Q_bypass", "Q_e", "T_e", *at.TEMPERATURES, *at.REPORTED)
_PRIMARY_EFFLUENT = tuple(f"{name}_po" for name in MEASURES)
_EFFLUENT = tuple(f"{name}_e" for name in MEASURES)
_BOD5 = MEASURES.index("BOD5")
DESCRIPTION = ("Q_in", "T_in", *streams.DESCRIPTION, *_PRIMARY_EFFLUENT, *_AS_STORED)


def _measured(states: Any, first: int, p: ASM1, bod_share: float) -> list[Any]:
    return measures(states[first : first + N_COMPONENTS], p, bod_share)


def _effluent(states: Any, p: ASM1) -> list[Any]:
    """The settler's overflow and the bypass together. The bypass keeps raw water's BOD₅."""
    values = _measured(states, at.EFFLUENT, p, BOD_TREATED)
    untreated = _measured(states, at.BYPASS, p, BOD_RAW - BOD_TREATED)[_BOD5]
    values[_BOD5] += untreated * states[at.BYPASS + Q] / (states[at.EFFLUENT + Q] + 1e-12)
    return values


def describe(influent: Any, states: Any, p: ASM1) -> list[Any]:
    """The values of `DESCRIPTION`."""
    of_line = streams.describe(influent[:N_COMPONENTS], states, p, VOLUMES)
    line = dict(zip(streams.DESCRIPTION, of_line, strict=True))
    line.update(zip(_EFFLUENT, _effluent(states, p), strict=True))
    line["solids_held"] += states[at.SOLIDS_ELSEWHERE]
    return [
        influent[Q],
        influent[T],
        *line.values(),
        *_measured(states, at.PRIMARY_EFFLUENT, p, BOD_RAW),
        *(states[at.STATES[name]] for name in _AS_STORED),
    ]
