"""SciPy's differential evolution. It owns its loop, so it is a function and not ask/tell."""

from collections.abc import Callable

import numpy as np

from ident.numerics.optimize.driver import Costs, Outcome, Points, Tally, Watch

_FEWEST = 5  # members, for SciPy's mutations
_WORST = 1e100  # SciPy scores its population again and again while every cost is infinite


def evolve(
    cost: Callable[[Points], Costs],
    start: np.ndarray,
    members: int,
    rng: np.random.Generator,
    evaluations: int,
    watch: Watch,
) -> Outcome:
    """SciPy's default strategy, a generation a batch, for as many as `evaluations` allow."""
    from scipy.optimize import differential_evolution

    population = rng.random((max(members, _FEWEST), len(start)))
    population[0] = start
    tally = Tally(watch)

    def generation(columns: np.ndarray) -> Costs:
        points = columns.T.clip(0.0, 1.0)
        return np.fmin(tally.add("all parameters", points, cost(points)), _WORST)

    differential_evolution(
        generation,
        [(0, 1)] * len(start),
        maxiter=max(evaluations // len(population) - 1, 0),
        tol=0,
        seed=rng,
        polish=False,
        init=population,
        updating="deferred",
        vectorized=True,
    )
    return tally.outcome()
