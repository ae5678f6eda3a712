"""The figures of docs/plant-wide.md, beside those of the two papers. All parts take six minutes."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ident
from ident.advise.optimum.settings import OptimumFile
from ident.control.closed_loop import ClosedLoop
from ident.papers.francisco.bsm1_economy import CASES, economy_of_bsm1
from ident.papers.francisco.result import neighbourhood
from ident.papers.full_plant import RECOVERED, influent_of
from ident.papers.library import LIBRARY
from plant.influent.record import COMPONENTS, Influent
from plant.kinetics import ASM1
from plant.temperature import THETA

Row = tuple[str, float, float | str]  # what, ours, and the paper's
RAIN, STORM = "d2, rain event", "d3, stormy weeks"
PRICES = (0.09, 0.08)  # a kWh, and a kg of sludge
DEMANDS = {"high": (2.8, 5.6), "low": (8.4, 11.2)}


def energy(results: dict[str, Any]) -> float:
    return results["AE"] + results["PE"] + results["ME"]


def warmer(degrees: float) -> ASM1:
    factors = {name: THETA[name] for name in ("mu_H", "b_H", "mu_A", "b_A", "k_h")}
    factors["k_a"] = THETA["alpha_3"]
    return ASM1(**{n: getattr(ASM1(), n) * theta**degrees for n, theta in factors.items()})


def after_a_step(controller: str, case: str, days: float, **options: Any) -> ClosedLoop:
    """From the optimum at the mean dry influent, under the constant influent of a case."""
    entering, time = influent_of(CASES[case]), np.arange(96 * days + 1) / 96
    concentrations = np.tile([entering[f"{name}_in"] for name in COMPONENTS], (len(time), 1))
    record = Influent(case, time, np.full(len(time), entering["Q_in"]), concentrations)
    with tempfile.TemporaryDirectory() as folder:
        record.to_frame().to_csv(path := Path(folder, "step.csv"), index=False)
        return ident.close_loop(None, controller, influent=path, days=days, **options)


def step_cost(controller: str, case: str) -> float:
    """Over five days, and as in the paper without the sludge that the plant gains or loses."""
    changes = {}
    if controller == "open-loop":
        whole = LIBRARY.load("soc-nmpc-pi")
        loops = {name: own | {"law": "pi"} for name, own in whole.laws["soc-nmpc"]["loops"].items()}
        changes = whole.model_dump(include={"sensors", "protocol", "start"}) | {"laws": loops}
    loop = after_a_step(controller, case, 5, changes=changes)
    sludge = (loop.trajectory["TSS_u"] * loop.trajectory["Q_w"]).iloc[:-1].mean() / 1000
    return float(np.dot(PRICES, [energy(loop.results), sludge]))


def offset(controller: str, case: str) -> float:
    """The length of the seven controlled variables' errors, as a mean over day 14, 3 °C warmer."""
    own = OptimumFile(**LIBRARY.load(controller).laws["soc-nmpc"]["optimum"])
    local = neighbourhood(economy_of_bsm1(own))
    held = local.controlled(local.measurements)
    last = after_a_step(controller, case, 14, parameters=warmer(3)).trajectory.iloc[-96:]
    errors = last[held.outputs].to_numpy() @ held.matrix.T - held.setpoints
    return float(np.linalg.norm(errors, axis=1).mean())


def recovered(loop: ClosedLoop) -> float:
    wasted = (loop.trajectory["Q_w"] * loop.trajectory["COD_u"]).iloc[:-1].mean()
    return RECOVERED * wasted / energy(loop.results)


def removals(loop: ClosedLoop) -> dict[str, float]:
    """In %, as the mean over time of the paper's ratio of concentrations."""
    rows = loop.trajectory
    removed = 100 * (1 - rows["N_tot_e"] / rows["N_tot_in"])
    during = {name: rows["time"].between(*days) for name, days in DEMANDS.items()}
    during = {"usual": ~(during["high"] | during["low"])} | during
    return {name: removed[own].mean() for name, own in during.items()}


def optimum(influent: Path | None) -> Iterator[Row]:
    found = ident.optimum()
    yield f"cost, with {', '.join(found.active)} active", found.cost, 406.54
    losses = found.structure.losses["nonlinear"].items()
    for (case, loss), theirs in zip(losses, (0.038, 0.627, 0.069, 1.182, 0.3), strict=True):
        yield f"loss in {case}", loss, theirs
    assert found.pairing
    for pair, steady, daily in ((("TSS_e", "Q_w"), 1, 0.994), (("S_NH_e", "KLa_5"), 0.907, 0.474)):
        yield f"RGA of {' and '.join(pair)}, steady", found.pairing.steady.at[pair], steady
        yield f"RGA of {' and '.join(pair)}, daily", found.pairing.daily.at[pair], daily


def steps(influent: Path | None) -> Iterator[Row]:
    forms = {"central": "soc-nmpc", "over PI": "soc-nmpc-pi", "constraints only": "open-loop"}
    for case, costs in ((STORM, (417.49, 419.21, 419.27)), (RAIN, (616.54, 684.53, 684.72))):
        for (form, controller), theirs in zip(forms.items(), costs, strict=True):
            yield f"cost in {case}, {form}", step_cost(controller, case), theirs


def offsets(influent: Path | None) -> Iterator[Row]:
    for case in (STORM, RAIN):
        standard, free = (offset(name, case) for name in ("soc-nmpc", "soc-nmpc-offset-free"))
        yield f"offset in {case}, standard", standard, "some"
        yield f"offset in {case}, offset-free", free, "none"
        yield "  removed, %", 100 * (1 - free / standard), ""


def storm(influent: Path | None) -> Iterator[Row]:
    for name, (EQI, kWh, ammonium, total) in {
        "open-loop": (7246.1, 3969.6, 62, 7),
        "pi": (6636.0, 4202.1, 22, 16),
        "output-mpc": (5915.2, 4558.3, 6, 0),
    }.items():
        found = ident.close_loop(None, name, "storm", influent=influent, protocol="direct").results
        yield f"{name}: EQI", found["EQI"], EQI
        yield "  energy, kWh/d", energy(found), kWh
        yield "  ammonium over its limit, %", 100 * found["S_NH_violation_days"] / 14, ammonium
        yield "  total nitrogen over its limit, %", 100 * found["N_tot_violation_days"] / 14, total
        yield "  carbon, kg COD/d", found["EC"], ""


def demand(influent: Path | None) -> Iterator[Row]:
    loop = ident.close_loop(None, "output-mpc-on-demand", "storm", influent=influent)
    for (name, ours), theirs in zip(removals(loop).items(), (70, 53, 77), strict=True):
        yield f"nitrogen removed at the {name} target, %", ours, theirs


def recovery(influent: Path | None) -> Iterator[Row]:
    for share, EQI in {0.0: "5915", 0.5: "", 0.6: "good", 0.8: "PI's", 1.0: "poor"}.items():
        changes = {"laws": {"output-mpc": {"recovery": share}}} if share else None
        loop = ident.close_loop(None, "output-mpc", "storm", influent=influent, changes=changes)
        yield f"recovered where {share:g} is demanded", recovered(loop), share or 0.45
        yield "  EQI", loop.results["EQI"], EQI
        yield "  ammonium over its limit, %", 100 * loop.results["S_NH_violation_days"] / 14, ""
        yield "  carbon, kg COD/d", loop.results["EC"], ""
        yield "  failed solves", loop.results["failed_solves"], ""


PARTS = {part.__name__: part for part in (optimum, steps, offsets, storm, demand, recovery)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--influent", type=Path, help="folder of the official files")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    given = parser.parse_args()
    for name in given.only:
        print(f"\n{name:52}{'ours':>10}{'paper':>10}")
        for what, ours, theirs in PARTS[name](given.influent):
            print(f"{what:52}{ours:10.5g}{theirs:>10}", flush=True)


if __name__ == "__main__":
    main()
