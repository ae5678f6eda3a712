"""Which parameters matter anywhere between their bounds: Morris's and Sobol's methods, by SALib.

They are applied to the cost's logarithm, since a few washed-out candidates would dominate the cost.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ident.calibrate.problem import Problem
from ident.models.objective import COARSE
from ident.support.workers.studies import Studies

_TRAJECTORIES, _SOBOL_SAMPLES, _BATCH = 100, 1024, 512
_LEAST_COST = 1e-12


def _costs(problem: Problem, points: np.ndarray) -> np.ndarray:
    return problem.costs(points, COARSE)


def _log_costs(problem: Problem, points: np.ndarray, name: str, studies: Studies) -> np.ndarray:
    batches = np.split(points, range(_BATCH, len(points), _BATCH))
    costs = np.concatenate(studies.map(name, _costs, problem, batches))
    worst = costs[np.isfinite(costs)].max(initial=_LEAST_COST)  # stands in for a failure
    return np.log(costs.clip(_LEAST_COST, worst))


def _morris(problem: Problem, box: dict[str, Any], seed: int, studies: Studies) -> dict[str, Any]:
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    points = sample(box, _TRAJECTORIES, seed=seed)
    found = analyze(
        box, points, _log_costs(problem, points, "Morris screening", studies), seed=seed
    )
    return {"morris_mu_star": found["mu_star"], "morris_sigma": found["sigma"]}


def _sobol(problem: Problem, box: dict[str, Any], seed: int, studies: Studies) -> dict[str, Any]:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    points = sample(box, _SOBOL_SAMPLES, calc_second_order=False, seed=seed)
    costs = _log_costs(problem, points, "Sobol screening", studies)
    with np.errstate(invalid="ignore"):
        found = analyze(box, costs, calc_second_order=False, seed=seed)
    return {"sobol_first": found["S1"], "sobol_total": found["ST"]}


def screening(
    problem: Problem, methods: Sequence[str], seed: int, studies: Studies
) -> dict[str, dict[str, float]]:
    names = [row.name for row in problem.space.fitted]
    box = {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}
    measures: dict[str, Any] = {}
    for method in dict.fromkeys(methods):
        # SALib takes a seed of 0 for none.
        measures |= {"morris": _morris, "sobol": _sobol}[method](problem, box, seed + 1, studies)
    return {
        measure: dict(zip(names, np.nan_to_num(np.asarray(values)).tolist(), strict=True))
        for measure, values in measures.items()
    }
