"""The records and candidates that the benchmarks run."""

import functools
from pathlib import Path

import numpy as np

import ident
from ident.calibrate.problem import Problem
from ident.data.generation.generate import THESIS_SENSORS
from ident.models.sludge.setup import SludgeSetup
from plant import BSM1, Plant
from plant.parameters import KINETIC

NOMINAL = {row.name: row.nominal for row in KINETIC}
SENSORS = list(THESIS_SENSORS)


@functools.cache
def default_record(influent: Path | None, days: int = 28) -> ident.Dataset:
    return ident.generate(
        ident.Recipe.model_validate({"record": {"days": days}}), influent=influent
    )


@functools.cache
def storm_fortnight(influent: Path | None) -> ident.Dataset:
    record = {"weather": "storm", "days": 14, "move_events": False}
    return ident.generate(ident.Recipe.model_validate({"record": record}), influent=influent)


def problem_of(dataset: ident.Dataset, plant: Plant = BSM1) -> Problem:
    setup = SludgeSetup([dataset], plant, ident.FitSettings(), {})
    return Problem(setup, setup.objective())


def near_nominal(problem: Problem, count: int) -> np.ndarray:
    """Points as a swarm has them in mid-search."""
    middle = problem.space.point({})
    return middle + np.random.default_rng(1).uniform(-0.1, 0.1, (count, len(middle)))
