"""Simulating many candidates at once: candidates in lanes, blocks of lanes on threads."""

from collections.abc import Mapping, Sequence

import numpy as np

from plant import lanes
from plant.layout import Plant
from plant.parameters import Variant
from plant.reduced import stepping
from plant.reduced.assembly import Assembly
from plant.reduced.block import Block, SimulationPlan, Target
from plant.reduced.forcing import Drive
from plant.threads import in_parallel, mapped
from plant.tuning import Probe

# How many times finer than the drive's own steps (at most 225 s) to integrate.
ROUGH, COARSE, STANDARD = 0.5, 1, 2

Candidates = Mapping[str, float | np.ndarray]


def free_runs(drives: Sequence[Drive]) -> list[SimulationPlan]:
    """Plans whose slots are the rows of all drives in turn."""
    firsts = np.cumsum([0, *(len(drive.time) for drive in drives)])
    return [SimulationPlan.free(drive, first) for drive, first in zip(drives, firsts, strict=False)]


def columns(assembly: Assembly, candidates: Candidates, width: int) -> tuple[np.ndarray, int]:
    """The candidates' parameter vectors, filled up to whole blocks, and their number."""
    vector = assembly.vector(candidates)
    count = max(map(np.size, vector))
    table = np.empty((len(vector), -(-count // width) * width))
    for row, values in zip(table, vector, strict=True):
        row[:count] = values
    table[:, count:] = table[:, count - 1 : count]
    return table, count


class BatchSimulator:
    """Runs candidates along fixed plans, or freely through drives. `sensors` name states.

    All candidates have the `shared` values too.
    """

    def __init__(
        self,
        plant: Plant,
        plans: Sequence[SimulationPlan] | Sequence[Drive],
        sensors: Sequence[str],
        model: Variant = "reduced",
        probes: Mapping[str, Probe] | None = None,
        shared: Mapping[str, float] | None = None,
    ) -> None:
        self._shared = shared or {}
        self._plant, self._sensors, self._model, self._probes = plant, sensors, model, probes
        self._plans = [plan for plan in plans if isinstance(plan, SimulationPlan)]
        self._plans += free_runs([drive for drive in plans if isinstance(drive, Drive)])
        segments = np.concatenate([plan.segments for plan in self._plans]).T
        kept = segments[stepping.STOP] - segments[stepping.KEPT]
        last = segments[stepping.SLOT] + segments[stepping.STRIDE] * (kept - 1)
        self.slots = int(last[kept > 0].max(initial=-1)) + 1
        self._assemblies: dict[frozenset[str], Assembly] = {}

    def costs(
        self, candidates: Candidates, target: Target, fineness: float = STANDARD
    ) -> np.ndarray:
        """One cost a candidate, in float32, so to about four digits; infinity for a failure."""
        # A copy, since Numba would compile the kernel again for a view that is read-only.
        weights = np.broadcast_to(target.weights, target.measured.shape).copy()
        full = Target(target.measured, target.scale, weights, target.softness)
        costs = self._map(candidates, fineness, True, full)
        return np.where(np.isfinite(costs), costs, np.inf)

    def readings(
        self, candidates: Candidates, fineness: float = STANDARD, single: bool = False
    ) -> np.ndarray:
        """Candidates by slots by sensors; NaN for one that fails."""
        return self._map(candidates, fineness, single, None)

    def _assembly(self, candidates: Candidates) -> Assembly:
        names = frozenset(candidates)
        if names not in self._assemblies:
            made = Assembly(self._plant, self._model, self._sensors, names, self._probes)
            self._assemblies[names] = made
        return self._assemblies[names]

    def _map(
        self, candidates: Candidates, fineness: float, single: bool, target: Target | None
    ) -> np.ndarray:
        candidates = {**self._shared, **candidates}
        assembly, width = self._assembly(candidates), lanes.SINGLE_WIDTH if single else lanes.WIDTH
        table, count = columns(assembly, candidates, width)
        shape = (count,) if target else (count, self.slots, len(self._sensors))
        results = np.empty(shape, np.float32 if single and not target else float)

        def run(first: int) -> None:
            block = Block(assembly, table[:, first : first + width], single)
            readings = None if target else block.slots(self.slots)

            def along(plan: SimulationPlan, own: Block = block) -> None:
                own.settle(plan.rest)
                own.integrate(plan, fineness, readings, target)

            if count > width or target:
                list(map(along, self._plans))
            else:  # one block would leave the other threads idle
                mapped(lambda plan: along(plan, Block(assembly, table, single)), self._plans)
            found = block.cost[0] if readings is None else readings
            results[first : first + width] = np.moveaxis(found, -1, 0)[: count - first]

        in_parallel(run, range(0, count, width))
        return results
