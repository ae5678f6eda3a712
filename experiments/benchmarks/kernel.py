"""The swarm kernel against general-purpose solvers, and the fit against one built on them.

An error is the largest of any sensor at any sample, over that sensor's mean, against LSODA at a
tolerance of 1e-10. A solver is timed at the loosest tolerance that is as accurate as the kernel.
The kernel's time includes each candidate's steady state and cost; a solver's does not.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import ident
from benchmarks import case
from benchmarks.solvers import cvodes, lsoda
from benchmarks.timing import fastest, on_threads
from ident.models.sludge.record import prepare
from ident.numerics.optimize.driver import search
from ident.numerics.optimize.global_best import GlobalBestPSO
from plant import BSM1
from plant.reduced.batch import COARSE, ROUGH, STANDARD, BatchSimulator
from plant.reduced.forcing import Drive

_CANDIDATES = 64
_TIMED_PARTICLES, _ASSEMBLED_EVALUATIONS = 20, 10_000
_USES = {
    "search of a free run: 450 s, float32": (ROUGH, True),
    "other searches, first descent: 225 s, float32": (COARSE, True),
    "swarm alone: 112 s, float32": (STANDARD, True),
    "polish: 112 s, float64": (STANDARD, False),
}
Solver = Callable[[float], Callable[[], np.ndarray]]


class _Accuracy:
    def __init__(self, dataset: ident.Dataset) -> None:
        self.drive: Drive = prepare(dataset, BSM1, "scaled", None).drives[0]
        self._exact = lsoda(self.drive, 1e-10)()

    def error(self, values: np.ndarray) -> float:
        return float((np.abs(values - self._exact).max(axis=0) / self._exact.mean(axis=0)).max())

    def of_kernel(self, fineness: float, single: bool) -> float:
        swarm = BatchSimulator(BSM1, [self.drive], case.SENSORS)
        return self.error(swarm.readings(case.NOMINAL, fineness, single)[0])

    def tolerance(self, solver: Solver, wanted: float) -> float:
        return next(t for t in np.geomspace(1e-2, 1e-7, 21) if self.error(solver(t)()) <= wanted)


def against_solvers(influent: Path | None) -> None:
    dataset = case.storm_fortnight(influent)
    accuracy, problem = _Accuracy(dataset), case.problem_of(dataset)
    points = case.near_nominal(problem, _CANDIDATES)
    solvers: dict[str, Solver] = {
        "LSODA": partial(lsoda, accuracy.drive),
        "CVODES": partial(cvodes, dataset.frame),
    }
    for use, (fineness, single) in _USES.items():
        reached = accuracy.of_kernel(fineness, single)
        tolerances = [accuracy.tolerance(solver, reached) for solver in solvers.values()]
        runs = [solver(t) for solver, t in zip(solvers.values(), tolerances, strict=True)]
        batch = partial(problem.costs if single else problem.residuals, points, fineness)
        with on_threads(1):
            ours, *theirs = fastest(7, batch, *runs)
        ours /= _CANDIDATES
        print(f"  {use}: {1e3 * ours:.2f} ms a 14-day candidate on one core, error {reached:.2%}")
        for name, tolerance, run, seconds in zip(solvers, tolerances, runs, theirs, strict=True):
            print(
                f"    {name} at rtol {tolerance:.1e}: {1e3 * seconds:.0f} ms, error "
                f"{accuracy.error(run()):.2%}; the kernel is {seconds / ours:.0f} times as fast"
            )


def against_an_assembled_fit(influent: Path | None) -> None:
    """pyswarms on the LSODA model: its first two rounds are timed, and the total extrapolated."""
    dataset = case.default_record(influent)
    accuracy, space = _Accuracy(dataset), case.problem_of(dataset).space
    tolerance = accuracy.tolerance(partial(lsoda, accuracy.drive), accuracy.of_kernel(COARSE, True))
    measured = dataset.frame[case.SENSORS].to_numpy()

    def costs(points: np.ndarray) -> np.ndarray:
        runs = np.array([lsoda(accuracy.drive, tolerance, space.values(p))() for p in points])
        return (((runs - measured) / measured.std(axis=0)) ** 2).mean(axis=(1, 2))

    def assembled() -> None:
        swarm = GlobalBestPSO(space.point({}), _TIMED_PARTICLES, np.random.default_rng(1))
        search(swarm, costs, 2 * _TIMED_PARTICLES, lambda _: None)

    each = fastest(1, assembled)[0] / (2 * _TIMED_PARTICLES)
    (ours,) = fastest(3, partial(ident.fit, dataset))
    total = each * _ASSEMBLED_EVALUATIONS
    print(f"  the default fit, with its uncertainty, on all cores: {ours:.1f} s")
    print(
        f"  pyswarms on LSODA, on one core: {each:.2f} s an evaluation; extrapolated to "
        f"{_ASSEMBLED_EVALUATIONS:,} that is {total / 60:.0f} min, {total / ours:.0f} times as long"
    )
