"""Improving a plan by exchange: change a part of it, and keep the change if it is better."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ident.advise.design.candidates import top_levels, usual_levels
from ident.advise.design.levers import Lever, Plan
from ident.support.progress import Listener, Progress

_BITS_A_CHANGE = 0.01  # a change of set-point that earns less is not worth an operator's trouble
_CALMING_TRIES = 200


@dataclass(frozen=True)
class Judge:
    """A plan's peak ammonium and its information."""

    peak: Callable[[Plan], float]
    bits: Callable[[Plan], float]


def _varied(plan: Plan, top: np.ndarray, rng: np.random.Generator) -> Plan:
    """A neighbour. Most information lies at the limits, so most changes go there."""
    rows, levers = plan.shape
    first, j = rng.integers(rows), rng.integers(levers)
    stretch = slice(first, first + rng.geometric(0.6))
    varied, kind = plan.copy(), rng.random()
    if kind < 0.4:
        high = plan[first, j] > top[j] * rng.uniform(0.01, 0.99)
        varied[stretch, j] = 0 if high else top[j]
    elif kind < 0.6:
        varied[stretch, j] += rng.choice([-3, -2, -1, 1, 2, 3])
    elif kind < 0.85:
        # At the ammonium limit, one input can go down only if another goes up.
        varied[stretch, rng.integers(levers)] += top.max() // rng.integers(1, 4)
        varied[stretch, j] -= top[j] // rng.integers(1, 4)
    else:
        other = rng.integers(rows)
        varied[[first, other]] = plan[[other, first if rng.random() < 0.5 else other]]
    return varied.clip(0, top)


def calmest(
    judge: Judge, levers: Sequence[Lever], rows: int, limit: float, rng: np.random.Generator
) -> tuple[Plan, float]:
    """A plan within the ammonium limit, or failing that the lowest found; and its peak."""
    top = top_levels(levers)
    best = np.tile(usual_levels(levers), (rows, 1))
    lowest = judge.peak(best)

    def attempt(plan: Plan) -> None:
        nonlocal best, lowest
        if lowest > limit and not np.array_equal(plan, best):
            peak = judge.peak(plan)
            best, lowest = (plan, peak) if peak < lowest else (best, lowest)

    for _ in range(2):
        for j in range(len(levers)):
            for level in range(top[j], -1, -1):
                attempt(np.where(np.arange(len(levers)) == j, level, best))
    for _ in range(_CALMING_TRIES):
        attempt(_varied(best, top, rng))
    return best, lowest


def improved(
    judge: Judge,
    start: Plan,
    levers: Sequence[Lever],
    limit: float,
    evaluations: int,
    rng: np.random.Generator,
    progress: Listener,
) -> Plan:
    """The best plan that `evaluations` of the information find. `start` keeps the limit."""

    def merit(plan: Plan) -> float:
        return judge.bits(plan) - _BITS_A_CHANGE * np.count_nonzero(np.diff(plan, axis=0))

    top, best, highest = top_levels(levers), start, merit(start)
    for done in range(1, evaluations + 1):
        plan = _varied(best, top, rng)
        found = merit(plan)
        if found > highest and judge.peak(plan) <= limit:
            best, highest = plan, found
        progress(Progress("improving the schedule", done, evaluations))
    return best
