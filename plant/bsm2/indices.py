"""BSM2's performance indices: BSM1's, with the sludge line's costs and its methane."""

import pandas as pd

from plant.bsm1.indices import LIMITS, MIXING, line_costs, scored
from plant.bsm2 import digester
from plant.bsm2.influent import DAYS, YEAR
from plant.bsm2.layout import SETPOINTS, VOLUMES
from plant.errors import InputError

_PUMPING = {"Q_pu": 0.075, "Q_tu": 0.06, "Q_reject": 0.004}  # kWh/m³
_POWER_OF_METHANE, _HEAT_OF_METHANE = 6.0, 7.0  # kWh/kg


def _costs(rows: pd.DataFrame, solids_gained: float) -> dict[str, float]:
    AE, PE, ME, EC = line_costs(rows, VOLUMES).values()
    PE += sum(energy * rows[name].mean() for name, energy in _PUMPING.items())
    ME += MIXING * digester.VOLUME
    SP = solids_gained + rows["disposal"].mean()
    HE, MP = rows["heating"].mean(), rows["methane"].mean()
    bought_heat = max(HE - _HEAT_OF_METHANE * MP, 0.0)
    OCI = AE + PE + 3 * SP + 3 * EC + ME - _POWER_OF_METHANE * MP + bought_heat
    return {"OCI": OCI, "AE": AE, "PE": PE, "ME": ME, "SP": SP, "EC": EC, "HE": HE, "MP": MP}


def bsm2_indices(
    trajectory: pd.DataFrame, start: float = DAYS - YEAR, end: float = DAYS
) -> dict[str, float]:
    """BSM2's indices over days `start` to `end` of a `BSM2Simulator`'s trajectory."""
    if "Q_po" not in trajectory:
        raise InputError("This trajectory is not BSM2's. For one of BSM1, use indices.")
    found = scored(trajectory, start, end, _costs, SETPOINTS)
    for name in LIMITS:
        found[f"{name}_violation_percent"] = 100 * found[f"{name}_violation_days"] / (end - start)
    return found
