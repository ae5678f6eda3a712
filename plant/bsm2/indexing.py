"""Where each quantity stands in BSM2's state. It begins with the line's, laid out as BSM1's."""

from plant.bsm1 import indexing as line
from plant.bsm2 import adm1
from plant.influent.record import COMPONENTS

# A stream is the ASM1 components, its flow and its temperature.
STREAM = (*COMPONENTS, "Q", "T")
Q, T, WIDTH = STREAM.index("Q"), STREAM.index("T"), len(STREAM)

TANK_T = line.N_STATES
LAYER_T = TANK_T + line.N_TANKS
DIGESTER = LAYER_T + line.N_LAYERS

# What the sludge line reports. Flows are in m³/d, solids and methane in kg/d or kg, heat in kWh/d.
_REPORTED = ("Q_pu", "Q_tu", "Q_reject", "disposal", "methane", "Q_gas", "heating", "pH", "V_st")
REPORTS = DIGESTER + len(adm1.STATES)
Q_PU, Q_TU, Q_REJECT, DISPOSAL, METHANE, Q_GAS, HEATING, PH, V_ST, SOLIDS_ELSEWHERE = range(
    REPORTS, REPORTS + len(_REPORTED) + 1
)

_FIRST_STREAM = SOLIDS_ELSEWHERE + 1
PRIMARY_EFFLUENT, BYPASS, EFFLUENT, N_LOGGED = range(
    _FIRST_STREAM, _FIRST_STREAM + 4 * WIDTH, WIDTH
)

# The log leaves out the rest. PRIMARY and STORAGE are those tanks' contents, and the primary
# clarifier's flow is the smoothed one that sets its efficiency.
(
    PRIMARY_FEED,
    PRIMARY,
    PRIMARY_UNDERFLOW,
    WASTAGE,
    THICKENER_OVERFLOW,
    THICKENER_UNDERFLOW,
    DIGESTER_FEED,
    DIGESTED,
    CAKE,
    REJECT,
    STORAGE,
    RETURNED,
    N_STATES,
) = range(N_LOGGED, N_LOGGED + 13 * WIDTH, WIDTH)

STREAMS = {
    "bypass": BYPASS,
    "primary_feed": PRIMARY_FEED,
    "primary_effluent": PRIMARY_EFFLUENT,
    "primary_underflow": PRIMARY_UNDERFLOW,
    "wastage": WASTAGE,
    "thickener_overflow": THICKENER_OVERFLOW,
    "thickener_underflow": THICKENER_UNDERFLOW,
    "digester_feed": DIGESTER_FEED,
    "digested": DIGESTED,
    "cake": CAKE,
    "reject": REJECT,
    "returned": RETURNED,
    "effluent": EFFLUENT,
}
TEMPERATURES = {f"T_{k + 1}": TANK_T + k for k in range(line.N_TANKS)}
REPORTED = {name: REPORTS + j for j, name in enumerate(_REPORTED)}
STATES = {
    **line.STATES,
    **TEMPERATURES,
    **REPORTED,
    **{f"{name}_digester": DIGESTER + j for j, name in enumerate(adm1.STATES)},
    **{
        f"{name}_{suffix}": first + j
        for suffix, first in {"po": PRIMARY_EFFLUENT, "bypass": BYPASS, "e": EFFLUENT}.items()
        for j, name in enumerate(STREAM)
    },
}
