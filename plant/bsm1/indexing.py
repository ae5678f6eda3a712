"""Where each quantity stands in the full plant's state and handle vectors."""

from plant.influent.record import COMPONENTS
from plant.layout import BSM1
from plant.sensors import ACTUATOR, NITROGEN_SENSOR, OXYGEN_SENSOR, RESPONSES

N_COMPONENTS = len(COMPONENTS)
S_I, S_S, X_I, X_S, X_BH, X_BA, X_P, S_O, S_NO, S_NH, S_ND, X_ND, S_ALK = range(N_COMPONENTS)
SOLUBLES = (S_I, S_S, S_O, S_NO, S_NH, S_ND, S_ALK)
PARTICULATES = (X_I, X_S, X_BH, X_BA, X_P, X_ND)
SOLIDS = (X_I, X_S, X_BH, X_BA, X_P)  # those that count towards TSS
TSS_PER_COD = 0.75

VOLUMES = tuple(tank.volume for tank in BSM1.tanks)
N_TANKS, N_LAYERS = len(VOLUMES), 10
LAST_TANK = N_TANKS - 1

# The kernel works on vectors of four, so rows are padded with zeros to a multiple of that.
VECTOR = 4
ROW = 2 * VECTOR

# The plant: a row of tanks for each component, the settler's solids from the top down, then a row
# of solubles for each of its layers.
SETTLER_TSS = N_COMPONENTS * ROW
SETTLER_SOLUBLES = SETTLER_TSS + 3 * VECTOR
N_PLANT = SETTLER_SOLUBLES + N_LAYERS * ROW

# Its instruments follow: the PI loops' sensors and integrators, and each tank's blower.
OXYGEN_LAGS = N_PLANT
NITRATE_LAGS = OXYGEN_LAGS + RESPONSES[OXYGEN_SENSOR.kind].lags
OXYGEN_INTEGRAL = NITRATE_LAGS + RESPONSES[NITROGEN_SENSOR.kind].lags
NITRATE_INTEGRAL = OXYGEN_INTEGRAL + 1
BLOWERS = NITRATE_INTEGRAL + 1
N_STATES = BLOWERS + ACTUATOR.lags * N_TANKS

_TANKS = range(1, N_TANKS + 1)
TANK_STATES = {f"{name}_{k}": c * ROW + k - 1 for k in _TANKS for c, name in enumerate(COMPONENTS)}
STATES = {
    **TANK_STATES,
    **{f"TSS_layer_{j + 1}": SETTLER_TSS + j for j in range(N_LAYERS)},
    **{
        f"{COMPONENTS[c]}_layer_{j + 1}": SETTLER_SOLUBLES + j * ROW + column
        for j in range(N_LAYERS)
        for column, c in enumerate(SOLUBLES)
    },
}

# The 13 handles at their open-loop values, then the PI loops' set-points.
HANDLES = {
    **{f"KLa_{k}": (BSM1.operating_point or {}).get(f"KLa_{k}", 0.0) for k in _TANKS},
    **{f"Q_EC_{k}": 0.0 for k in _TANKS},
    "Q_a": (BSM1.operating_point or {})["Q_a"],
    "Q_r": BSM1.constants["Q_r"],
    "Q_w": BSM1.constants["Q_w"],
}
SETPOINTS = {"S_O_5_setpoint": 2.0, "S_NO_2_setpoint": 1.0}
HIGHEST = {
    **{f"KLa_{k}": 360.0 for k in _TANKS},
    **{f"Q_EC_{k}": 5.0 for k in _TANKS},
    **{"Q_a": 92230.0, "Q_r": 36892.0, "Q_w": 1844.6},
}
KLA, Q_EC = 0, N_TANKS
Q_A, Q_R, Q_W, OXYGEN_SETPOINT, NITRATE_SETPOINT = range(2 * N_TANKS, 2 * N_TANKS + 5)

CARBON_SOURCE = 400_000.0  # g COD/m³ in the external carbon
