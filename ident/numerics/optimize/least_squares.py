"""Bounded Levenberg–Marquardt, arranged for a model that evaluates candidates in batches.

Each step tries several dampings at once. Each trial is then corrected by its own residuals with
the same Jacobian, which bends it along a curved valley for a fraction of a new Jacobian's price.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ident.numerics.optimize.driver import Outcome, Points, Tally, Watch
from ident.numerics.optimize.journal import Journal
from ident.numerics.quadratic import minimum_in_box

NAME = "least squares"
_DAMPINGS = 5.0 ** np.array([-2, -1, 0, 1])  # times the last step's; as many as float64 lanes
_FIRST_DAMPING, _SLIGHT_DAMPING = 1.0, 1e-3  # times the cost
_CORRECTIONS = 2
_WORTHWHILE = 0.2  # a correction's share of the step's gain
_ATTEMPTS = 5  # with ever more damping, before a point counts as the minimum

Residuals = Callable[[Points], np.ndarray]


class Precision(NamedTuple):
    """The finite differences' step, and two shares of the cost: what a step must gain, and the
    squared distance between two descents' residuals at which they have joined."""

    shift: float
    tolerance: float
    joined: float


# For residuals in these types.
DOUBLE, SINGLE = Precision(1e-6, 1e-6, 0.01), Precision(2e-3, 3e-4, 0.08)


def _costs(residuals: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        costs = np.einsum("ij,ij->i", residuals, residuals)
    return np.where(np.isfinite(costs), costs, np.inf)


def _linearised(
    residuals: Residuals, point: np.ndarray, shift: float
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals and their slopes, a row a coordinate. One that fails gets no slope."""
    shifts = np.where(point < 0.5, shift, -shift)
    found = residuals(np.vstack([point, point + np.diag(shifts)]))
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = found[1:] - found[0]
        slopes /= shifts[:, None]
    slopes[np.isinf(_costs(slopes))] = 0.0
    return found[0], slopes


def _step(residuals: Residuals, shift: float, state: np.ndarray) -> np.ndarray:
    """From a point and its damping to the next, then the cost before and after, and the count."""
    point, damping = state[:-1], state[-1]
    here, slopes = _linearised(residuals, point, shift)
    cost, count = _costs(here[None])[0], len(point) + 1
    best, best_cost, best_damping = point, cost, damping
    gram, identity = slopes @ slopes.T, np.eye(len(point))
    # The floor keeps the system solvable when parameters have no effect, or the same one.
    floor = 1e-14 * gram.trace()
    for _ in range(_ATTEMPTS if cost > 0 else 0):
        dampings = damping * _DAMPINGS
        trials = np.tile(point, (len(dampings), 1))
        gradients = np.tile(slopes @ here, (len(dampings), 1))
        for correction in range(1 + _CORRECTIONS):
            for k, weight in enumerate(dampings * cost + floor):
                pull = weight * (trials[k] - point)
                trials[k] = minimum_in_box(gram + weight * identity, gradients[k] + pull, trials[k])
            found = residuals(trials)
            costs, count = _costs(found), count + len(trials)
            before = best_cost
            if costs[k := int(costs.argmin())] < best_cost:
                best, best_cost, best_damping = trials[k].copy(), costs[k], dampings[k]
            # No correction is needed if the boldest trial wins, nor another if the last did little.
            enough = (
                before - best_cost <= _WORTHWHILE * (cost - best_cost) if correction else k == 0
            )
            if enough and best_cost < cost:
                break
            gradients = np.where(np.isinf(costs)[:, None], 0.0, found) @ slopes.T
        if best_cost < cost or costs.max() <= (1 + 1e-10) * cost:
            break
        damping = dampings[-1] * _DAMPINGS[-1] / _DAMPINGS[0]
    return np.array([*best, best_damping, cost, best_cost, count])


def polish(
    residuals: Residuals,
    start: np.ndarray,
    iterations: int,
    watch: Watch,
    *,
    second_start: np.ndarray | None = None,
    journal: Journal | None = None,
    precision: Precision = DOUBLE,
) -> Outcome:
    """Minimise the sum of squared residuals, until a step gains less than the tolerance.

    Scoring the start is the first of the `iterations`. A failed candidate's residuals are NaN, and
    if the start fails, the outcome's cost is infinite. A descent from `second_start` follows, which
    is given up as soon as its residuals show that it has joined the first.
    """
    tally, through = Tally(watch), (journal or Journal()).through
    score = through(lambda at: _costs(residuals(at)))
    step = through(partial(_step, residuals, precision.shift))
    distance = through(lambda pair: _costs(np.diff(residuals(pair), axis=0)))

    def descend(point: np.ndarray, rival: Outcome | None = None) -> None:
        state = np.append(np.clip(point, 0.0, 1.0), _FIRST_DAMPING)
        if np.isinf(tally.add(NAME, state[None, :-1], score(state[None, :-1]))[0]):
            return
        for _ in range(iterations - 1):
            damping = state[-1]
            state, (before, after, count) = np.split(step(state), [-3])
            tally.evaluations += int(count) - 1
            tally.add(NAME, state[None, :-1], np.array([after]))
            held_back = _SLIGHT_DAMPING < state[-1] <= damping * _DAMPINGS[0]
            if not (held_back or after < (1 - precision.tolerance) * before):
                return
            if rival and rival.cost <= after < (1 + precision.joined) * rival.cost < np.inf:
                tally.evaluations += 2
                if distance(np.array([state[:-1], rival.point]))[0] < precision.joined * rival.cost:
                    return

    # One BLAS thread makes the result the same on any machine size, and frees cores for the model.
    with threadpool_limits(1, user_api="blas"):
        descend(start)
        if second_start is not None:
            descend(second_start, tally.outcome())
    return tally.outcome()
