"""Studies that fit again and again: the block bootstrap, and profiles of the cost."""

from collections.abc import Sequence

import numpy as np

from ident.assess.covariance import Spread
from ident.calibrate.problem import Problem
from ident.models.objective import COARSE
from ident.models.space import value_at
from ident.models.uncertainty import Profile
from ident.numerics.optimize.least_squares import polish
from ident.support.workers.local import leave_if_abandoned
from ident.support.workers.studies import Studies

_ITERATIONS = 40
_FIRST_STEP, _LONGEST_STEP, _GROWTH = 0.8, 0.15, 1.3  # in standard deviations; in ranges
_FAR_ENOUGH = 2.0  # times the rise at the interval's end
_BOOTSTRAP_STREAM = 2**32  # keeps its random numbers apart from the search's


def block_counts(rows: int, block: int, rng: np.random.Generator) -> np.ndarray:
    """How often each row is drawn, when blocks from around a circle make up a new record."""
    starts = rng.integers(rows, size=-(-rows // block))
    return np.bincount((starts[:, None] + np.arange(block)).ravel()[:rows] % rows, minlength=rows)


def _attend(_: object) -> None:
    leave_if_abandoned()


def _resampled_fit(shared: tuple[Problem, np.ndarray, int], seed: Sequence[int]) -> np.ndarray:
    """The model must run through the record in order, so the draws become weights."""
    problem, point, block = shared
    drawn = problem.reweighted(block_counts(problem.rows, block, np.random.default_rng(seed)))
    residuals, precision = drawn.for_polish(COARSE)
    return polish(residuals, point, _ITERATIONS, _attend, precision=precision).point


def bootstrap(
    problem: Problem, point: np.ndarray, spread: Spread, count: int, seed: int, studies: Studies
) -> tuple[dict[str, float], ...]:
    seeds = [(seed, _BOOTSTRAP_STREAM, number) for number in range(count)]
    points = studies.map(
        "bootstrap", _resampled_fit, (problem.near(point), point, spread.block_rows), seeds
    )
    fitted = [row.name for row in problem.space.fitted]
    return tuple({n: values[n] for n in fitted} for values in map(problem.space.values, points))


def _cost_held(problem: Problem, start: np.ndarray, index: int) -> tuple[np.ndarray, float]:
    """The best point, and its cost, with one coordinate held."""
    of_all, precision = problem.for_polish(COARSE)

    def residuals(others: np.ndarray) -> np.ndarray:
        return of_all(np.insert(others, index, start[index], axis=1))

    if len(start) == 1:
        return start, float((problem.residuals(start[None], COARSE) ** 2).sum())
    found = polish(residuals, np.delete(start, index), _ITERATIONS, _attend, precision=precision)
    return np.insert(found.point, index, start[index]), found.cost


def _half_profile(
    shared: tuple[Problem, np.ndarray, Spread, float], item: tuple[int, int]
) -> np.ndarray:
    """Rows of (position, cost), walking from the estimate towards one bound."""
    (problem, point, spread, lowest), (index, bound) = shared, item
    step = np.clip(_FIRST_STEP * spread.deviations[index] or 0.02, 1e-4, _LONGEST_STEP)
    walked, cost = [], lowest
    while abs(bound - point[index]) > 1e-3 and cost < lowest + _FAR_ENOUGH * spread.rise[index]:
        point = point.copy()
        point[index] += np.clip(bound - point[index], -step, step)
        point, cost = _cost_held(problem, point, index)
        walked.append((point[index], cost))
        step = min(_GROWTH * step, _LONGEST_STEP)
    found = np.reshape(walked, (-1, 2))
    return found[np.isfinite(found[:, 1])]


def _crossing(half: np.ndarray, lowest: float, rise: float, bound: int) -> float:
    """Where a half that starts at the estimate passes the limit; its root is close to a line."""
    height = np.sqrt(np.maximum(half[:, 1] - lowest, 0) / rise)
    if not (above := np.flatnonzero(height > 1)).size:
        return bound
    ends = slice(above[0] - 1, above[0] + 1)
    return float(np.interp(1, height[ends], half[ends, 0]))


def profiles(
    problem: Problem, point: np.ndarray, spread: Spread, studies: Studies
) -> dict[str, Profile]:
    """A likelihood ratio would take the errors as white. The limit is scaled instead, so that for
    a linear model the interval equals the jackknife's."""
    problem = problem.near(point)
    lowest = float((problem.residuals(point[None], COARSE) ** 2).sum())
    items = [(index, bound) for index in range(len(point)) for bound in (0, 1)]
    halves = studies.map("profiles", _half_profile, (problem, point, spread, lowest), items)
    found = {}
    for index, (row, rise) in enumerate(zip(problem.space.fitted, spread.rise, strict=True)):
        down, up = (np.vstack([(point[index], lowest), halves[2 * index + b]]) for b in (0, 1))
        shares, costs = np.vstack([down[:0:-1], up]).T
        ends = np.array([_crossing(down, lowest, rise, 0), _crossing(up, lowest, rise, 1)])
        found[row.name] = Profile(
            tuple(value_at(shares, row).tolist()),
            tuple(costs.tolist()),
            float(lowest + rise),
            tuple(value_at(ends, row).tolist()),
        )
    return found
