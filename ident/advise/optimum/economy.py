"""A plant's economic problem, with all that the choice of its control structure needs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ident.advise.optimum.optimiser import Infeasible, Problem, minimise
from ident.advise.optimum.process import Steady, Values
from ident.support.schema import check_choice
from plant.bsm1.indices import STIRRING_KLA
from plant.errors import ComputationError, InputError
from plant.layout import possible


@dataclass(frozen=True, eq=False)
class Economy:
    """`present` is the steady state as the plant is run now, and `starts` are other handles from
    which to search. `spreads` and `errors` are the sizes of the disturbances and of the candidate
    measurements' errors, and `cases` are named values of the disturbances.

    `mixers` is what a tank costs a day once its KLa no longer stirs it. `shown` are the outputs
    that an operator would take as set-points.
    """

    name: str
    problem: Problem
    present: Steady
    starts: Sequence[Values]
    spreads: Values
    errors: Values
    cases: Mapping[str, Values]
    shown: Sequence[str]
    mixers: Values = field(default_factory=dict)
    notes: Sequence[str] = ()

    def _mixed(self, point: Steady) -> list[str]:
        return [name for name in self.mixers if point[name] < STIRRING_KLA - 1e-6]

    def cost(self, point: Steady) -> float:
        """In money a day."""
        return self.problem.cost(point) + sum(self.mixers[name] for name in self._mixed(point))

    def cheapest(self, starts: Sequence[Steady] = ()) -> tuple[Problem, Steady]:
        """The optimum, and the smooth problem that it solves.

        A mixer's cost is a step. So each tank that ends up mixed is tried with just enough air too.
        """
        problem = self.problem
        best = minimise(problem, starts or [self.present, *self._other_starts()])
        for name in self._mixed(best):
            if (upper := problem.handles.get(name, (0.0, 0.0))[1]) > STIRRING_KLA:
                stirred = replace(problem, handles={**problem.handles, name: (STIRRING_KLA, upper)})
                try:
                    other = minimise(stirred, [best])
                except (Infeasible, ComputationError):
                    continue
                if self.cost(other) < self.cost(best):
                    problem, best = stirred, other
        return problem, best

    def _other_starts(self) -> Iterable[Steady]:
        bounds = self.problem.handles
        for start in self.starts:
            within = {n: min(max(start[n], low), high) for n, (low, high) in bounds.items()}
            try:
                yield self.present.process.steady(within, self.present)
            except ComputationError:
                continue


def check_names(table: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        check_choice(table, name, known)


def check_values(table: str, given: Values, known: Iterable[str]) -> None:
    check_names(table, given, known)
    for name, value in given.items():
        low, high = possible(name)
        if not low <= value <= high or (name == "Q_in" and not value):
            raise InputError(f"{table}: {name} cannot be {value:g}. Check its sign and its unit.")
