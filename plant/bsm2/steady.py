"""BSM2's steady state at its constant influent, with ideal sensors and actuators."""

import functools

import numpy as np

from plant.bsm1 import indexing as line
from plant.bsm1.loops import MINUTE, Wiring
from plant.bsm1.steady import first_guess, settle
from plant.bsm2 import adm1, stepping
from plant.bsm2 import indexing as at
from plant.bsm2.influent import MEAN_FLOW, MEAN_TEMPERATURE, MEANS
from plant.bsm2.layout import HANDLES, Q_ST, SETPOINTS
from plant.bsm2.mixing import branch
from plant.bsm2.sludge import STORAGE_FULL
from plant.kinetics import ASM1

_INFLUENT = (*MEANS.values(), MEAN_FLOW, MEAN_TEMPERATURE)
# A digester that works: one started without its methanogens or its buffer would turn sour.
_DIGESTER = dict.fromkeys(adm1.STATES, 0.02) | {adm1.STATES[c]: 0.5 for c in adm1.BIOMASS}
_DIGESTER |= {"S_h2": 2e-7, "S_IC": 0.1, "S_IN": 0.1, "X_I": 17.0, "S_cat": 0.0, "S_an": 0.005}
_DIGESTER |= {"G_h2": 1e-5, "G_ch4": 1.6, "G_co2": 0.014, "S_H": 5e-8}


def _first_guess() -> np.ndarray:
    x = np.zeros(at.N_STATES)
    x[: line.N_STATES] = first_guess()
    x[at.TANK_T : at.DIGESTER] = MEAN_TEMPERATURE
    x[at.DIGESTER : at.REPORTS] = list(_DIGESTER.values())
    x[at.PRIMARY :][: at.WIDTH] = _INFLUENT
    x[at.V_ST] = STORAGE_FULL
    return x


@functools.lru_cache(maxsize=32)
def steady_state(
    p: ASM1, loops: bool, handles: tuple[tuple[str, float], ...] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """The state and all handles, both read-only, with these `handles` changed from the usual.

    The storage tank is full of the reject water that passes it, whatever is to be drawn from it.
    """
    x, wanted = _first_guess(), HANDLES | SETPOINTS | dict(handles)
    commands = np.array([[*(wanted | {"Q_st": 0.0}).values()]])
    outside = np.tile([*_INFLUENT, 0.0, 0.0], (1440 + 1, 1))
    states, applied = np.empty((1, at.N_LOGGED)), np.empty_like(commands)
    watched, seen = np.empty(0, dtype=np.int64), np.empty((1440, 0))
    arrays = commands, outside, watched, states, applied, seen, *stepping.allocate()
    wiring, judged = Wiring(loops, False, False), np.r_[: line.N_PLANT, at.DIGESTER : at.REPORTS]

    def run_a_day() -> bool:
        branch(x[at.REJECT :], 0.0, x[at.STORAGE :])
        return stepping.advance(x, p, wiring, MINUTE, *arrays)

    settle("BSM2", x, judged, run_a_day)
    x[line.BLOWERS : line.N_STATES] = np.repeat(applied[0, : line.N_TANKS], 2)
    applied[0, Q_ST] = wanted["Q_st"]
    x.flags.writeable = applied.flags.writeable = False
    return x, applied[0]
