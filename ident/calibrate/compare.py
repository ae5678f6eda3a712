"""Optimisers side by side: the same problem, the same seeds, the same number of evaluations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from ident.calibrate.checkpoint import as_begun, checkpointed, identity
from ident.calibrate.fit import Data, as_datasets
from ident.calibrate.pipeline import Found, Pipeline
from ident.calibrate.problem import Problem
from ident.calibrate.search import AGREEMENT, check_simulated
from ident.data.fit_settings import FitSettings, OptimizerName
from ident.data.site.description import Description
from ident.models.families import family_of
from ident.support.files import StrPath
from ident.support.progress import Listener, ignore
from ident.support.schema import suggestion
from ident.support.workers.local import leave_if_abandoned
from ident.support.workers.studies import Studies
from plant.errors import InputError
from plant.layout import BSM1, Plant

OPTIMIZERS = ("cpso-plain", "cpso", "pso", "de", "lsq", "cpso+lsq")
NEAR = 0.05  # of the best cost
_SWARMS_SHARE = 0.9  # of the evaluations, at most, where a polish follows
_LIMITS = {"seeds": (1, 1000), "evaluations": (200, 10_000_000), "seed": (0, 2**62)}


@dataclass(frozen=True, eq=False)
class OptimizerComparison:
    """`runs` has a row for each optimiser and seed: its cost at tight tolerance, its `excess` over
    the lowest cost of all as a share of that, and the evaluations it used.
    `convergence` has each run's best cost after each batch, at the search's own step.
    """

    runs: pd.DataFrame
    convergence: pd.DataFrame
    evaluations: int
    parameters: tuple[str, ...]
    sources: tuple[str, ...]

    @property
    def summary(self) -> pd.DataFrame:
        """A row an optimiser. `near` and `at_best` count the seeds within 5 % and 0.5 %."""
        excess = self.runs["excess"]
        runs = self.runs.assign(near=excess <= NEAR, at_best=excess <= AGREEMENT)
        return runs.groupby("optimizer", sort=False).agg(
            best=("cost", "min"),
            median=("cost", "median"),
            worst=("cost", "max"),
            seeds=("seed", "size"),
            near=("near", "sum"),
            at_best=("at_best", "sum"),
            evaluations=("evaluations", "median"),
        )


def _run(shared: tuple[Problem, FitSettings, int], item: tuple[str, int]) -> np.ndarray:
    """As a fit with this optimiser and seed; but least squares goes on from random starts."""
    (problem, settings, limit), (optimizer, seed) = shared, item
    for_swarms = int(_SWARMS_SHARE * limit) if "+" in optimizer else limit
    settings = settings.model_copy(update={"optimizer": optimizer, "evaluations": for_swarms})
    rng = np.random.default_rng(seed)

    def from_start(start: np.ndarray, left: int) -> Found:
        pipeline = Pipeline(problem, settings, lambda _: leave_if_abandoned(), limit=left)
        return pipeline.run(start, rng)

    found = from_start(problem.space.point({}), limit)
    while optimizer == "lsq":
        done = found.evaluations
        if not (further := from_start(rng.random(len(found.point)), limit - done)).stages:
            break
        rounds = (replace(r, evaluations=done + r.evaluations) for r in further.history)
        found = replace(
            further if further.cost < found.cost else found,
            stages=(*found.stages, *further.stages),
            history=(*found.history, *rounds),
        )
    return found.to_array()


def _check(optimizers: Sequence[str], **numbers: int) -> None:
    known = get_args(OptimizerName)
    for name in optimizers or [""]:
        if name not in known:
            raise InputError(f'optimizer: there is no "{name}". {suggestion(name, known)}')
    for name, number in numbers.items():
        low, high = _LIMITS[name]
        if not low <= number <= high or number != int(number):
            raise InputError(f"{name} is {number}. Give a whole number from {low} to {high:,}.")


def compare_optimizers(
    data: Data,
    plant: Plant | Description = BSM1,
    *,
    settings: FitSettings | None = None,
    optimizers: Sequence[str] = OPTIMIZERS,
    seeds: int = 5,
    evaluations: int = 10_000,
    seed: int = 1,
    checkpoint: StrPath | None = None,
    resume: bool = False,
    scheduler: str | None = None,
    progress: Listener = ignore,
) -> OptimizerComparison:
    """Run each optimiser with `seeds` seeds, counted from `seed`, for at most `evaluations`.

    The other arguments are those of `fit`. The optimiser, evaluations and starts in `settings` are
    not used.
    """
    optimizers = [optimizers] if isinstance(optimizers, str) else list(dict.fromkeys(optimizers))
    _check(optimizers, seeds=seeds, evaluations=evaluations, seed=seed)
    described = plant if isinstance(plant, Description) else Description(plant)
    datasets, plant, settings = as_datasets(data), described.plant, settings or described.fit
    if not (family := family_of(settings.model)).is_searched:
        raise InputError(
            f"model: no optimiser searches for a {settings.model} model. To compare models, give "
            "--model twice or more."
        )
    settings, fitted_gains = as_begun(settings, checkpoint, resume)
    setup = family.setup(datasets, plant, settings, {}, described.reading)
    problem = Problem(setup, setup.objective(fitted_gains))
    if (batch := settings.particles * max(len(problem.space.swarms), 2)) > evaluations:
        raise InputError(f"evaluations is {evaluations}, under one batch. Give {batch} or more.")
    items = [(name, int(seed) + k) for k in range(int(seeds)) for name in optimizers]
    job = identity(datasets, plant, settings, fitted_gains, runs=items, limit=evaluations)
    with (
        checkpointed(checkpoint, job, resume) as saved,
        Studies(scheduler, saved, progress) as studies,
    ):
        shared = (problem, settings, int(evaluations))
        results = map(Found.from_array, studies.map("comparing optimisers", _run, shared, items))
        runs, curves = _tables(dict(zip(items, results, strict=True)))
    return OptimizerComparison(
        runs,
        curves,
        int(evaluations),
        tuple(row.name for row in problem.space.fitted),
        tuple(dataset.source or dataset.name for dataset in datasets),
    )


def _tables(results: dict[tuple[str, int], Found]) -> tuple[pd.DataFrame, pd.DataFrame]:
    lowest = min(found.cost for found in results.values())
    check_simulated(lowest)
    runs = pd.DataFrame(
        [
            (*run, found.cost, (found.cost - lowest) / max(lowest, 1e-300), found.evaluations)
            for run, found in results.items()
        ],
        columns=["optimizer", "seed", "cost", "excess", "evaluations"],
    )
    curves = pd.DataFrame(
        [(*run, r.evaluations, r.best) for run, found in results.items() for r in found.history],
        columns=["optimizer", "seed", "evaluations", "cost"],
    )
    return runs, curves.assign(cost=curves.groupby(["optimizer", "seed"])["cost"].cummin())
