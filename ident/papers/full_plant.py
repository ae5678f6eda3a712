"""Full BSM1 as a process: under its whole influent, or under the flow, COD and TSS of that."""

from collections.abc import Callable, Sequence
from typing import Any

from ident.advise.optimum.process import Named, Process, Values
from plant.bsm1 import indexing as at
from plant.bsm1.indices import MIXING, OXYGEN_PER_KWH, PUMPING, STIRRING_KLA
from plant.bsm1.traced import INFLUENT, FullPlant
from plant.errors import InputError
from plant.influent.record import COMPONENTS, MEAN_FLOW, MEANS
from plant.kinetics import S_O_SATURATION

TANKS = range(1, at.N_TANKS + 1)
AIR = [f"KLa_{k}" for k in TANKS]
CARBON = [f"Q_EC_{k}" for k in TANKS]
ENERGY = {  # kWh/d for a unit of a handle
    **{name: S_O_SATURATION / OXYGEN_PER_KWH * V for name, V in zip(AIR, at.VOLUMES, strict=True)},
    **PUMPING,
}
MIXERS = {name: MIXING * V for name, V in zip(AIR, at.VOLUMES, strict=True)}  # kWh/d
# kWh a g of COD wasted: 35 % becomes methane, which gives 4.865 kJ/g (Neto, Mulas and Corona).
RECOVERED = 0.35 * 4.865 / 3600

_STEPS_PER_DAY = 1440.0
# A moving sludge blanket sends waves through the settler, which this much softness damps.
_VERY_SOFT = 0.3
_SOLID_COD = sum(MEANS[COMPONENTS[c]] for c in at.SOLIDS)
_SOLUBLE_COD = MEANS["S_I"] + MEANS["S_S"]
LOADS = {
    "Q_in": MEAN_FLOW,
    "COD_in": _SOLID_COD + _SOLUBLE_COD,
    "TSS_in": at.TSS_PER_COD * _SOLID_COD,
}


def check_is_bsm1(law: str, benchmark: str, handles: Values) -> None:
    if benchmark != "bsm1" or set(handles) != set(at.HANDLES):
        raise InputError(
            f"laws.{law}: it predicts with full BSM1 and needs all 13 handles. Run it on that "
            "benchmark without default_loops, or use empc on any other plant."
        )


def mixing_energy(handles: Values) -> float:
    """In kWh/d. It is a step in each KLa, so optimisers take it apart from the rest."""
    return sum(energy for name, energy in MIXERS.items() if handles[name] < STIRRING_KLA - 1e-6)


def influent_of(loads: Named) -> dict[str, Any]:
    """The influent with this flow, COD and TSS.

    Particulates follow the TSS, soluble COD is the rest, and soluble nitrogen follows that.
    """
    solid = loads["TSS_in"] / LOADS["TSS_in"]
    soluble = (loads["COD_in"] - solid * _SOLID_COD) / _SOLUBLE_COD
    factors = {COMPONENTS[c]: solid for c in at.PARTICULATES}
    factors |= dict.fromkeys(("S_I", "S_S", "S_NH", "S_ND"), soluble)
    found = {f"{name}_in": mean * factors.get(name, 1.0) for name, mean in MEANS.items()}
    return found | {"Q_in": loads["Q_in"]}


def _process(entering: Values, influent: Callable[[Named], Named]) -> Process:
    plant = FullPlant()

    def whole(signals: Named) -> dict[str, Any]:
        return {name: signals[name] for name in at.HANDLES} | {**influent(signals)}

    def describe(x: Sequence[Any], signals: Named) -> dict[str, Any]:
        found = plant.describe(x, whole(signals))
        for k in TANKS:
            solids = sum(found[f"{COMPONENTS[c]}_{k}"] for c in at.SOLIDS)
            found[f"TSS_{k}"] = at.TSS_PER_COD * solids
        found["energy"] = sum(energy * signals[name] for name, energy in ENERGY.items())
        found["sludge"] = found["TSS_u"] * found["Q_w"] / 1000  # kg/d
        found["carbon"] = at.CARBON_SOURCE / 1000 * sum(signals[name] for name in CARBON)
        for name in ("S_NH", "S_NO"):
            found[f"{name}_discharged"] = found[f"{name}_e"] * found["Q_e"] / 1000  # kg/d
        return {name: value for name, value in found.items() if name not in signals}

    return Process(
        lambda x, signals: plant.derivatives(x, whole(signals)),
        describe,
        [0.0] * len(plant.states),
        plant.near_steady_state(),
        at.HANDLES | {**entering},
        _STEPS_PER_DAY,
        lambda x, signals: FullPlant(softness=_VERY_SOFT).derivatives(x, whole(signals)),
    )


def by_influent() -> Process:
    """Its signals are the 13 handles, the influent's 13 components and its flow."""
    return _process(INFLUENT, lambda signals: {name: signals[name] for name in INFLUENT})


def by_loads() -> Process:
    """Its signals are the 13 handles and the `LOADS`."""
    return _process(LOADS, influent_of)
