"""The benchmark's performance indices."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from plant.bsm1 import indexing as at
from plant.errors import InputError
from plant.kinetics import S_O_SATURATION

LIMITS = {"N_tot": 18.0, "COD": 100.0, "S_NH": 4.0, "TSS": 30.0, "BOD5": 10.0}  # g/m³
POLLUTION_UNITS = {"TSS": 2.0, "COD": 1.0, "TKN": 30.0, "S_NO": 10.0, "BOD5": 2.0}
PUMPING = {"Q_a": 0.004, "Q_r": 0.008, "Q_w": 0.05}  # kWh/m³
OXYGEN_PER_KWH = 1800.0  # g
MIXING = 24 * 0.005  # kWh/m³/d, in tanks whose air does not stir them
STIRRING_KLA = 20.0
SLUDGE_WEIGHT = 5.0  # in OCI, of a kg


def _quality(rows: pd.DataFrame, suffix: str) -> float:
    units = sum(weight * rows[f"{name}_{suffix}"] for name, weight in POLLUTION_UNITS.items())
    return np.mean(units * rows[f"Q_{suffix}"]) / 1000


def line_costs(rows: pd.DataFrame, volumes: tuple[float, ...]) -> dict[str, float]:
    """What the activated-sludge line takes: energy in kWh/d, and carbon in kg COD/d."""
    tanks = range(1, at.N_TANKS + 1)
    KLa, V = rows[[f"KLa_{k}" for k in tanks]].to_numpy(), np.array(volumes)
    return {
        "AE": S_O_SATURATION / OXYGEN_PER_KWH * (KLa @ V).mean(),
        "PE": sum(energy * rows[name].mean() for name, energy in PUMPING.items()),
        "ME": MIXING * ((KLa < STIRRING_KLA) @ V).mean(),
        "EC": at.CARBON_SOURCE / 1000 * sum(rows[f"Q_EC_{k}"].mean() for k in tanks),
    }


def _costs(rows: pd.DataFrame, solids_gained: float) -> dict[str, float]:
    AE, PE, ME, EC = line_costs(rows, at.VOLUMES).values()
    SP = solids_gained + (rows["TSS_u"] * rows["Q_w"]).mean() / 1000
    OCI = AE + PE + SLUDGE_WEIGHT * SP + 3 * EC + ME
    return {"OCI": OCI, "AE": AE, "PE": PE, "ME": ME, "SP": SP, "EC": EC}


def scored(
    trajectory: pd.DataFrame,
    start: float,
    end: float,
    costs: Callable[[pd.DataFrame, float], dict[str, float]],
    setpoints: Mapping[str, float],
) -> dict[str, float]:
    """A benchmark's indices, given its `costs` of the rows and of the solids gained in kg/d."""
    time = trajectory["time"]
    window = trajectory[(time > start - 1e-6) & (time < end + 1e-6)]
    if len(window) < 2 or time.iloc[-1] < end - 1e-6:
        raise InputError(f"The trajectory does not cover days {start:g} to {end:g}. Run longer.")
    rows, first, last = window.iloc[:-1], window.iloc[0], window.iloc[-1]
    days = last["time"] - first["time"]
    found = {"IQI": _quality(rows, "in"), "EQI": _quality(rows, "e")}
    found |= costs(rows, (last["solids_held"] - first["solids_held"]) / days)
    for name in ("S_NH", "S_NO", "N_tot", "COD", "BOD5", "TSS"):
        found[f"{name}_e"] = np.average(rows[f"{name}_e"], weights=rows["Q_e"])
    for name in ("S_NH", "N_tot", "TSS"):
        # Hazen's rule is the one MATLAB, and so the published results, use.
        found[f"{name}_e_95"] = np.percentile(rows[f"{name}_e"], 95, method="hazen")
    for name, limit in LIMITS.items():
        over = rows[f"{name}_e"].to_numpy() > limit
        found[f"{name}_violation_days"] = days * over.mean()
        found[f"{name}_violations"] = over[0] + (over[1:] & ~over[:-1]).sum()
    for column, default in setpoints.items():
        name = column.removesuffix("_setpoint")
        error = rows.get(column, default) - rows[name]
        found[f"{name}_IAE"] = days * error.abs().mean()
        found[f"{name}_ISE"] = days * (error**2).mean()
    return {name: float(value) for name, value in found.items()}


def indices(trajectory: pd.DataFrame, start: float = 7.0, end: float = 14.0) -> dict[str, float]:
    """BSM1's indices over days `start` to `end` of a `Simulator`'s trajectory.

    As in the benchmark, each sample stands for the interval that follows it.
    """
    if "Q_po" in trajectory:
        raise InputError("This trajectory is BSM2's, whose costs differ. Use bsm2_indices.")
    return scored(trajectory, start, end, _costs, at.SETPOINTS)
