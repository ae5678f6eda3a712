"""Full BSM1's economic problem.

Its defaults are those of Francisco, Skogestad and Vega, "Model predictive control for the
self-optimized operation in wastewater treatment plants".
"""

from statistics import fmean

from ident.advise.optimum.economy import Economy, check_names, check_values
from ident.advise.optimum.optimiser import Problem
from ident.advise.optimum.process import Values
from ident.advise.optimum.settings import OptimumFile
from ident.papers import full_plant
from ident.papers.full_plant import AIR, CARBON, LOADS, MIXERS, TANKS
from plant.bsm1.indexing import HANDLES, HIGHEST
from plant.bsm1.indices import LIMITS
from plant.errors import InputError

# The paper leaves out its prices. This and 80 a tonne of sludge give the costs of its tables.
_ELECTRICITY = 0.09  # a kWh
_LIMITED = {"ammonium": "S_NH", "nitrate": "S_NO", "total": "N_tot"}
_SPREADS = {"Q_in": 22371.0, "COD_in": 100.0, "TSS_in": 110.0}
_ERRORS = {  # of its third set
    **{f"S_O_{k}": 0.25 for k in TANKS},
    **{f"S_NO_{k}": 0.5 for k in TANKS},
    **{"Q_in": 2500.0, "COD_in": 25.0, "TSS_in": 250.0, "KLa_5": 9.0, "Q_r": 2500.0},
}
CASES = {  # table 2
    name: dict(zip(LOADS, values, strict=True))
    for name, values in {
        "d1, rainy weeks": (21320.0, 332.81, 183.38),
        "d2, rain event": (40817.0, 204.85, 115.61),
        "d3, stormy weeks": (19746.0, 353.87, 195.89),
        "d42, second storm": (44453.0, 140.43, 77.52),
        "d5, year": (20851.0, 347.56, 198.73),
    }.items()
}
_EVEN_AIR = HANDLES | dict.fromkeys(AIR, 120.0) | {"Q_a": 0.0, "Q_w": 250.0}
_SHOWN = [
    *(f"{name}_{k}" for name in ("S_O", "S_NO") for k in TANKS),
    *("TSS_5", "S_NH_e", "N_tot_e", "TSS_e", "COD_e", "BOD5_e"),
]


def _check_loads(table: str, loads: Values, most_wasted: float) -> None:
    if full_plant.influent_of(loads)["S_S_in"] < 0:
        raise InputError(
            f"{table}: solids of TSS_in {loads['TSS_in']:g} hold more COD than COD_in, "
            f"{loads['COD_in']:g}. Give a TSS_in under three quarters of COD_in."
        )
    if loads["Q_in"] <= most_wasted:
        raise InputError(
            f"{table}: Q_in is {loads['Q_in']:g} m³/d, and Q_w may take all of that. Check its "
            "unit, or lower Q_w under [handles]."
        )


def economy_of_bsm1(file: OptimumFile) -> Economy:
    process, given = full_plant.by_loads(), file.prices
    check_names("handles", file.handles, HANDLES)
    check_values("at", file.at, process.signals)
    check_names("spreads", file.spreads, LOADS)
    check_names("measurements", file.measurements, process.outputs)
    handles = file.handles or {n: (0.0, most) for n, most in HIGHEST.items() if n not in CARBON}
    point = process.usual | file.at
    most_wasted = handles.get("Q_w", (0.0, point["Q_w"]))[1]
    _check_loads("at", point, most_wasted)
    for name, case in file.cases.items():
        check_values(f"cases.{name}", case, LOADS)
        _check_loads(f"cases.{name}", point | case, most_wasted)
    kWh = fmean(given.hourly) if "electricity" in given.model_fields_set else _ELECTRICITY
    prices = {
        "energy": kWh,
        "sludge": given.sludge / 1000,
        "carbon": given.carbon,
        "S_NH_discharged": given.ammonium or 0.0,
        "S_NO_discharged": given.nitrate or 0.0,
    }
    limits = LIMITS | {_LIMITED.get(name, name): v for name, v in file.steady_limits.items()}
    return Economy(
        name="BSM1",
        problem=Problem(handles, prices, limits={f"{n}_e": most for n, most in limits.items()}),
        present=process.steady(file.at),
        starts=[_EVEN_AIR],
        spreads=file.spreads or _SPREADS,
        errors=file.measurements or _ERRORS,
        cases=file.cases or CASES,
        shown=_SHOWN,
        mixers={name: kWh * energy for name, energy in MIXERS.items()},
    )
