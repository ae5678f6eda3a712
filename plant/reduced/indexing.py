"""Where each quantity stands in the small models' state, forcing and parameter vectors."""

from collections import namedtuple
from typing import Any, cast

from plant.layout import STATES
from plant.parameters import EXTENSION, INFLUENT_FACTORS, KINETIC
from plant.temperature import THETA

N_STATES = len(STATES)
S_S, X_S, X_BH, X_BA, S_O, S_NO, S_NH = range(N_STATES)

# The state has a row a tank, and then these. Only the extended model uses the first two.
SETTLER, SEWER, INFLUENT, UNDERFLOW, N_OTHER_ROWS = range(5)
HELD_X_S, HELD_X_BH, HELD_X_BA, UPPER_S_NO, UPPER_S_NH, LOWER_S_NO, LOWER_S_NH = range(N_STATES)
LOAD, DEPOSIT, MIXED = range(3)  # the last is the strength of the water in storage
EXTRA_STATES = {
    **dict.fromkeys(("X_S_settler", "X_BH_settler", "X_BA_settler"), "g/m³"),
    **dict.fromkeys(("S_NO_blanket", "S_NH_blanket", "S_NO_settler", "S_NH_settler"), "g/m³"),
    **dict.fromkeys(("load_memory", "sewer_deposit"), "-"),
}

# Then a row for each factor that the estimator follows, and two for each sensor: the stages of its
# delay and lag, and its memory. An air meter keeps what it measures in its first row too.
VALUE, LEVEL = range(2)
N_DELAYS = 4
LAG, BEFORE, METERED = range(N_DELAYS, N_DELAYS + 3)
BIAS, AGE, SURPRISE = range(3)

# The forcing vector: influent concentrations by state, these, one aeration signal a tank, and
# then one dilution rate (flow over the receiving tank's volume) a stream. FLOW and STRENGTH are
# Q_in and S_NH_in over their means, and RETURN is Q_r over all tanks' volume. PER_DRAWN is one over
# the settler's underflow, and INFERRED is 1 where S_NH_in is not measured. A GUESSED entry is the
# mean of an influent component that is scaled for want of a measurement, or else 0.
THICKENING, SATURATION, FLOW, STRENGTH, RETURN, PER_DRAWN, INFERRED = range(N_STATES, N_STATES + 7)
GUESSED_S_NH, GUESSED_S_S, GUESSED_X_S, GUESSED_X_BH, WARMING = range(INFERRED + 1, INFERRED + 6)
WARM_MU_H, WARM_B_H, WARM_MU_A, WARM_B_A, WARM_K_H, WARM_ALPHA, WARM_KLA, AERATION = range(
    WARMING, WARMING + len(THETA) + 1
)

# The parameter vector: the kinetic table, the extension's, the influent factors, the influent's
# present strength, and by how much fitted constants shift the settler's flows. Then come a gain and
# a half a tank, a shift a stream, and the sections that `Wiring` points to.
NAMED = (*KINETIC, *EXTENSION, *INFLUENT_FACTORS)
DERIVED = ("strength", "fed_shift", "drawn_shift", "return_shift")
Named = cast(Any, namedtuple("Named", [*(row.name for row in NAMED), *DERIVED]))
Kinetic = cast(Any, namedtuple("Kinetic", [row.name for row in KINETIC]))
AIR = N_NAMED = len(Named._fields)
MIXED_STRENGTH = Named._fields.index("strength")
STORAGE, RAIN_DILUTION, BYPASS, SWING, N_SEWER_ENTRIES = range(5)
BASE, RELAXING, FOLLOWING, FORGETTING, N_FACTOR_ENTRIES = range(5)
OFFSET, LAG_TIME, DELAY_TIME, FADING, REACH, SCARCE, N_SENSOR_ENTRIES = range(7)
