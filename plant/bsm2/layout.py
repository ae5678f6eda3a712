"""BSM2's activated-sludge line: its tanks, its handles, and how the small models see it."""

from plant.bsm1 import indexing as line
from plant.layout import Plant, Recycle, Tank

VOLUMES = (1500.0, 1500.0, 3000.0, 3000.0, 3000.0)  # m³

# BSM1's handles at BSM2's open-loop values, and the flow drawn from the reject water's tank.
HANDLES = line.HANDLES | {"KLa_3": 120.0, "KLa_4": 120.0, "KLa_5": 60.0, "Q_EC_1": 2.0}
HANDLES |= {"Q_a": 61944.0, "Q_r": 20648.0, "Q_w": 300.0, "Q_st": 0.0}
SETPOINTS = {"S_O_4_setpoint": 2.0}
Q_ST, OXYGEN_SETPOINT = range(len(line.HANDLES), len(HANDLES) + len(SETPOINTS))

# The line's influent is the primary effluent, here as the published steady state has it.
LINE = Plant(
    name="BSM2's activated-sludge line",
    tanks=tuple(
        Tank(V, "KLa" if HANDLES[f"KLa_{k}"] else "none") for k, V in enumerate(VOLUMES, 1)
    ),
    recycles=(Recycle(5, 1),),
    influent={"Q": 20939.0, "S_S": 59.05, "X_S": 186.58, "X_BH": 26.61, "S_NH": 34.92},
)
