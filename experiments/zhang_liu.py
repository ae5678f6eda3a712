"""Zhang and Liu's tables 4 to 6 on their 78-state plant, ours beside theirs.

Errors are under input steps that the reduction did not see. RMSE is over all states, in g/m³.
Costs are EQI + 0.3 OCI over the second dry week, with their constant mixing energy.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import ident
import plant
from ident.data.generation.traced import simulated
from ident.data.influent_files import InfluentSource
from ident.jobs.reduce import PAPER, full_plant_records, reduce_and_validate
from ident.models.families import model_of
from ident.models.piecewise.model import PiecewiseLinear
from ident.models.tracker import Rows
from plant.bsm1.traced import SeparatorPlant

RMSE = {
    "tpwl": {4: 18.40, 6: 10.57, 9: 6.08, 10: 5.50},
    "tpwl-pod": {4: 48.62, 6: 12.45, 9: 8.68, 10: 6.59},
}
COSTS = {"nonlinear": 9774.5, "tpwl": 10354.0, "tpwl-pod": 11221.0}  # with ten points
MIXING = 720.0  # kWh/d


def errors(
    method: str, points: int, influent: str | None, **rule: Any
) -> tuple[ident.Calibration, float, float]:
    """The reduction, its RMSE, and its mean R² on the six sensors."""
    reduction, validation = reduce_and_validate(
        None, None, method=method, points=points, settler="ideal", influent=influent, **rule
    )
    model = model_of(reduction)
    assert isinstance(model, PiecewiseLinear)
    unseen = full_plant_records(ident.Recipe(**PAPER).given(influent=influent), "ideal")[1]
    states = model.embedding.lifted(
        model.path(model.guess, Rows(unseen["time"], unseen["time"], unseen))
    )
    rmse = np.sqrt(np.mean((states - [unseen[name] for name in model.embedding.names]) ** 2))
    return reduction, float(rmse), validation.metrics.query("dataset != 'fit'")["r2"].mean()


def cost(trajectory: pd.DataFrame) -> float:
    found = plant.indices(trajectory)
    return found["EQI"] + 0.3 * (found["OCI"] - found["ME"] + MIXING)


def best_constant(influent: str | None) -> tuple[np.ndarray, float]:
    """Each pair of inputs runs from its own steady state, as the controllers do from the best's."""
    dry = InfluentSource(Path(influent) if influent else None).dry().repeated(14)
    time = np.arange(1345) / 96

    def constant(shares: np.ndarray) -> float:
        start = dict(zip(("KLa_5", "Q_a"), shares * (240, 92230), strict=True))
        handles = {name: np.full(len(time), value) for name, value in start.items()}
        return cost(pd.DataFrame(simulated(SeparatorPlant(), dry, time, handles, start)))

    best = minimize(
        constant,
        [0.6, 0.3],
        method="COBYLA",
        bounds=[(0, 1)] * 2,
        options={"rhobeg": 0.1, "tol": 0.005},
    )
    return best.x * (240, 92230), best.fun


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--influent")
    influent, models = parser.parse_args().influent, {}
    print("method,points,RMSE,R2,RMSE by their rules,R2 by their rules,their RMSE")
    for method, published in RMSE.items():
        for points, theirs in published.items():
            models[method], *ours = errors(method, points, influent)
            literal = errors(method, points, influent, scaling="none", placement="trajectory")[1:]
            print(
                method,
                points,
                *(f"{v:.3g}" for v in (*ours, *literal, theirs)),
                sep=",",
                flush=True,
            )
    inputs, lowest = best_constant(influent)
    print(f"\nbest constant inputs: KLa_5 {inputs[0]:.0f}, Q_a {inputs[1]:.0f}, cost {lowest:.0f}")
    print("model,cost,their cost,median solve in ms,failed solves")
    for name, theirs in COSTS.items():
        controller = "empc-nonlinear" if name == "nonlinear" else "empc-tpwl"
        loop = ident.close_loop(models.get(name), controller, influent=influent)
        solves = f"{loop.results['solve_ms_median']:.0f},{loop.results['failed_solves']}"
        print(f"{name},{cost(loop.trajectory):.0f},{theirs:.0f},{solves}", flush=True)


if __name__ == "__main__":
    main()
