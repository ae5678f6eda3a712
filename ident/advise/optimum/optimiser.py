"""The steady-state optimiser: sequential quadratic programming on the handles alone.

The states follow from the handles, so a problem has a dozen unknowns and every iterate is steady.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import minimize

from ident.advise.optimum.process import Steady, Values
from plant.errors import ComputationError, InputError

Bounds = Mapping[str, tuple[float, float]]

TOLERANCE = 1e-4  # of a limit or of a handle's range, within which it is met, and active
_ITERATIONS = 100
_KNEE = 0.1  # of a limit; above it an output's excess grows as its logarithm


class Infeasible(InputError):
    """No steady state keeps the limits. Those that `conflict` cannot be kept together."""

    def __init__(self, message: str, conflict: Sequence[str]) -> None:
        super().__init__(message)
        self.conflict = tuple(conflict)


@dataclass(frozen=True)
class Problem:
    """Minimise Σ price·y + Σ weight·(y − target)², with `targets` as (weight, target) by output.

    The `handles` stay within (lower, upper), and outputs under their `limits`.
    """

    handles: Bounds
    prices: Values = field(default_factory=dict)
    targets: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    limits: Values = field(default_factory=dict)

    def cost(self, point: Steady) -> float:
        paid = sum(price * point[name] for name, price in self.prices.items())
        return paid + sum(w * (point[name] - aim) ** 2 for name, (w, aim) in self.targets.items())

    def gradient(self, point: Steady, signals: Sequence[str]) -> np.ndarray:
        pulls = [2 * w * (point[name] - aim) for name, (w, aim) in self.targets.items()]
        gains = point.gains([*self.prices, *self.targets], signals)
        return np.array([*self.prices.values(), *pulls]) @ gains

    def broken(self, point: Steady) -> list[str]:
        return [name for name, most in self.limits.items() if point[name] > most * (1 + TOLERANCE)]

    def active_limits(self, point: Steady) -> list[str]:
        return [name for name, most in self.limits.items() if point[name] > most * (1 - TOLERANCE)]

    def active_bounds(self, point: Steady) -> dict[str, str]:
        """The handles that are at their "lower" or "upper" bound."""
        return {
            name: side
            for name, (low, high) in self.handles.items()
            for side, bound in (("lower", low), ("upper", high))
            if abs(point[name] - bound) <= TOLERANCE * (high - low)
        }

    def scales(self, point: Steady) -> np.ndarray:
        """A large move of each handle."""
        width = np.ptp([*self.handles.values()], axis=1)
        usual = [point.process.usual[name] for name in self.handles]
        return np.clip(usual, width / 4, width)


class _Search:
    """The problem in scaled handles z. Each steady state is found from the last one."""

    def __init__(self, problem: Problem, start: Steady) -> None:
        self.problem, self.names, self.point = problem, list(problem.handles), start
        self.scales = problem.scales(start)
        self.bounds = np.array([*problem.handles.values()]) / self.scales[:, None]
        self.start = (start.of(self.names) / self.scales).clip(*self.bounds.T)
        self._limited, self._knees = [*problem.limits], _KNEE * np.array([*problem.limits.values()])
        self._last = b""

    def at(self, z: np.ndarray) -> Steady:
        if z.tobytes() != self._last:
            values = (z.clip(*self.bounds.T) * self.scales).tolist()
            changes = dict(zip(self.names, values, strict=True))
            self.point, self._last = self.point.process.steady(changes, self.point), z.tobytes()
        return self.point

    def slack(self, z: np.ndarray) -> np.ndarray:
        """Under each limit. Ammonium soars as nitrifiers wash out, which this straightens."""
        return np.arcsinh(1 / _KNEE) - np.arcsinh(self.at(z).of(self._limited) / self._knees)

    def slack_slopes(self, z: np.ndarray) -> np.ndarray:
        point = self.at(z)
        flattening = np.hypot(point.of(self._limited), self._knees)[:, None]
        return -point.gains(self._limited, self.names) * self.scales / flattening


def _slsqp(
    cost: Callable, start: np.ndarray, bounds: Sequence, slack: Callable, slopes: Callable
) -> np.ndarray:
    limits = [{"type": "ineq", "fun": slack, "jac": slopes}] if len(slack(start)) else []
    options = {"maxiter": _ITERATIONS, "ftol": 1e-10}
    return minimize(
        cost, start, jac=True, method="SLSQP", bounds=bounds, constraints=limits, options=options
    ).x


def _cheapest(problem: Problem, start: Steady) -> Steady:
    search = _Search(problem, start)
    gradient = problem.gradient(search.at(search.start), search.names) * search.scales
    # The first step is along the gradient, and this keeps it a fraction of the scales.
    size = 5 * np.linalg.norm(gradient) + 1e-9

    def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
        point = search.at(z)
        slope = problem.gradient(point, search.names) * search.scales
        return problem.cost(point) / size, slope / size

    z = _slsqp(cost, search.start, [*search.bounds], search.slack, search.slack_slopes)
    for bound in search.bounds.T:
        z = np.where(np.abs(z - bound) < 1e-7, bound, z)
    return search.at(z)


def _nearest_to_feasible(problem: Problem, start: Steady) -> Steady:
    """Where the worst excess over a limit is least. That excess is the last unknown."""
    search = _Search(problem, start)
    slope = np.append(0 * search.start, 0.1)
    found = _slsqp(
        lambda z: (slope @ z, slope),
        np.append(search.start, max(-search.slack(search.start).min(), 0.0)),
        [*search.bounds, (-0.01, None)],
        lambda z: search.slack(z[:-1]) + z[-1],
        lambda z: np.column_stack([search.slack_slopes(z[:-1]), np.ones(len(problem.limits))]),
    )
    return search.at(found[:-1])


def _solved(
    solve: Callable[[Problem, Steady], Steady], problem: Problem, starts: Sequence[Steady]
) -> list[Steady]:
    """From each start whose search does not stray to where the model has no steady state."""
    found = []
    for start in starts:
        try:
            found.append(solve(problem, start))
        except (ComputationError, np.linalg.LinAlgError):
            continue
    return found


def _least_excess(problem: Problem, starts: Sequence[Steady]) -> Steady:
    return min(
        [*_solved(_nearest_to_feasible, problem, starts), *starts],
        key=lambda point: max(point[name] / most for name, most in problem.limits.items()),
    )


def _conflict(problem: Problem, nearest: Steady) -> Infeasible:
    """Limits are dropped one by one, as long as the rest still cannot be kept."""
    for name in list(problem.limits):
        fewer = replace(problem, limits={n: v for n, v in problem.limits.items() if n != name})
        if fewer.limits and fewer.broken(point := _least_excess(fewer, [nearest])):
            problem, nearest = fewer, point
    limits = " and ".join(f"{name} ≤ {most:g}" for name, most in problem.limits.items())
    reached = " and ".join(f"{nearest[name]:.3g}" for name in problem.limits)
    stuck = [f"{name} ({side})" for name, side in problem.active_bounds(nearest).items()]
    return Infeasible(
        f"limits: no steady state keeps {limits}{' together' * (len(problem.limits) > 1)}. The "
        f"nearest has {reached}{', with these handles at a bound: ' * bool(stuck)}"
        f"{', '.join(stuck)}. Raise a limit, or widen [handles].",
        list(problem.limits),
    )


def minimise(problem: Problem, starts: Sequence[Steady]) -> Steady:
    """The best of the local optima from these `starts`, whose other signals hold."""
    if all(problem.broken(start) for start in starts):
        nearest = _least_excess(problem, starts)
        if problem.broken(nearest):
            raise _conflict(problem, nearest)
        starts = [nearest, *starts[1:]]
    found = [point for point in _solved(_cheapest, problem, starts) if not problem.broken(point)]
    if not found:
        raise ComputationError("The search for the optimum failed. Narrow [handles].")
    return min(found, key=problem.cost)
