"""What to control: combinations of measurements that keep each disturbance near its optimum."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ident.advise.optimum.economy import Economy
from ident.advise.optimum.optimiser import Infeasible
from ident.advise.optimum.process import Steady, Values
from ident.papers.francisco.combinations import Controlled, Local
from ident.papers.francisco.holding import held_at_setpoints
from ident.papers.francisco.pairing import aligned
from plant.errors import ComputationError

_MOST_LEFT_OUT = 6  # measurements that are tried in turn


@dataclass(frozen=True, eq=False)
class Structure:
    """`controlled` has the active limits, then the combinations of the `measurements`.

    `losses` has a row for each case: its own optimal `cost`, and in money a day the `local` and the
    `nonlinear` loss. That is NaN where holding the set-points is infeasible. `sensors` has, for
    each number of measurements, those that lose least and their mean `loss`.
    """

    controlled: Controlled
    measurements: list[str]
    losses: pd.DataFrame
    sensors: pd.DataFrame
    notes: list[str]

    @property
    def combinations(self) -> pd.DataFrame:
        """H, by variable and measurement."""
        own = self.controlled
        first = len(own.outputs) - len(self.measurements)
        return pd.DataFrame(own.matrix[first:, first:], own.names[first:], self.measurements)


def _optimal_cost(economy: Economy, point: Steady, case: Values) -> float:
    try:
        return economy.cost(economy.cheapest([point.process.steady(case, point)])[1])
    except (Infeasible, ComputationError):
        return np.nan


def _held_cost(economy: Economy, local: Local, names: Sequence[str], case: Values) -> float:
    handles = {name: local.problem.handles[name] for name in local.handles}
    point = held_at_setpoints(local.controlled(names), handles, local.point, case)
    return np.nan if point is None or local.problem.broken(point) else economy.cost(point)


def _without_one(local: Local) -> Iterator[list[str]]:
    """Measured disturbances go first, since it is their feed-forward that overshoots."""

    def others(name: str) -> list[str]:
        return [own for own in local.measurements if own != name]

    if len(local.measurements) > local.freedom:
        order = sorted(
            local.measurements,
            key=lambda name: (
                -abs(local.spreads.get(name, 0.0)) / local.errors[name],
                local.mean_loss(others(name)),
            ),
        )
        yield from map(others, order[:_MOST_LEFT_OUT])


def _screened(
    economy: Economy, local: Local, cases: Mapping[str, Values]
) -> tuple[list[str], dict[str, float], list[str]]:
    """All measurements, or all but one if only that is feasible in every case; each case's cost
    with their combinations held; and a note on that."""
    everything = local.measurements if local.is_curved else []
    costs = {name: _held_cost(economy, local, everything, case) for name, case in cases.items()}
    if not (failed := [name for name, cost in costs.items() if np.isnan(cost)]):
        return everything, costs, []
    for names in _without_one(local) if everything else ():
        found = {}
        for name in (*failed, *(name for name in cases if name not in failed)):
            found[name] = _held_cost(economy, local, names, cases[name])
            if np.isnan(found[name]):
                break
        else:
            (dropped,) = {*everything} - {*names}
            note = f"{dropped} is left out: with it, the set-points cannot be held in "
            return names, found, [f"{note}{'; '.join(failed)}."]
    note = "The set-points cannot be held within the limits and the handles' bounds in "
    return everything, costs, [f"{note}{'; '.join(failed)}. There, optimise again with [at]."]


def structure(economy: Economy, local: Local) -> Structure:
    optimal = {name: _optimal_cost(economy, local.point, c) for name, c in economy.cases.items()}
    possible = {name: case for name, case in economy.cases.items() if np.isfinite(optimal[name])}
    names: list[str] = []
    costs: dict[str, float] = {}
    if local.freedom and not local.is_curved:
        notes = [
            "The cost is flat along a free direction, so no combination is better than another."
        ]
    else:
        names, costs, notes = _screened(economy, local, possible)
    if impossible := [name for name in optimal if name not in possible]:
        notes.append(f"No operation keeps the limits in {'; '.join(impossible)}.")
    losses = pd.DataFrame(
        [
            (cost, local.loss(names, case) if names else np.nan, costs.get(name, np.nan) - cost)
            for (name, cost), case in zip(optimal.items(), economy.cases.values(), strict=True)
        ],
        index=list(optimal),
        columns=["cost", "local", "nonlinear"],
        dtype=float,
    )
    subsets = [*local.best_subsets()][::-1] if names else []
    return Structure(
        controlled=aligned(local.controlled(names), local),
        measurements=names,
        losses=losses.clip(lower=0.0),
        sensors=pd.DataFrame(subsets, columns=["measurements", "loss"]),
        notes=notes,
    )
