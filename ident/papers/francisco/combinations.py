"""Self-optimising variables c = H·y, by the exact local method.

See Francisco, Skogestad and Vega, "Model predictive control for the self-optimized operation in
wastewater treatment plants", equations 3 to 6.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from ident.advise.optimum.optimiser import Problem
from ident.advise.optimum.process import Steady, Values

STEP = 1e-3  # of a handle's scale or a disturbance's spread, for the second derivatives
_MOST_SUBSETS = 20_000  # of one size that are all tried


class Controlled(NamedTuple):
    """The variables `matrix` · `outputs`, and the values at which they are to be held."""

    names: list[str]
    outputs: list[str]
    matrix: np.ndarray
    setpoints: np.ndarray

    def errors(self, point: Steady) -> np.ndarray:
        return self.matrix @ point.of(self.outputs) - self.setpoints

    def gains(self, point: Steady, handles: Sequence[str], omega: float = 0) -> np.ndarray:
        return self.matrix @ point.gains(self.outputs, handles, omega)


class Local:
    """The neighbourhood of an optimum, with its active constraints held.

    `spreads` are the disturbances' expected changes, and `errors` those of the measurements. The
    `freedom` is how many variables are left to choose. Losses are in the cost's unit.
    """

    def __init__(
        self, problem: Problem, point: Steady, spreads: Values, errors: Values, step: float = STEP
    ) -> None:
        self.problem, self.point, self.spreads, self.errors = problem, point, spreads, errors
        self.limits, bound = problem.active_limits(point), problem.active_bounds(point)
        self.handles = [name for name in problem.handles if name not in bound]
        self.measurements, count = list(errors), len(self.handles)
        scales = dict(zip(problem.handles, problem.scales(point), strict=True)) | {**spreads}
        self._signals = [*self.handles, *spreads]
        self._scales = np.array([scales[name] for name in self._signals])
        self.handle_scales = self._scales[:count]

        N_u, N_d = np.hsplit(self._gains(point, self.limits), [count])
        slope = problem.gradient(point, self._signals) * self._scales
        self.multipliers = -np.linalg.pinv(N_u.T) @ slope[:count]
        Z = null_space(N_u) if N_u.size else np.eye(count)
        self.freedom = Z.shape[1]
        L_uu, L_ud = np.hsplit(self._curvature(step), [count])
        J_uu = Z.T @ (L_uu + L_uu.T) @ Z / 2
        sizes, axes = np.linalg.eigh(J_uu)
        self.is_curved = bool(self.freedom and sizes[0] > 1e-5 * np.abs(slope).max())
        if not self.is_curved:
            return
        holding = -np.linalg.pinv(N_u) @ N_d
        optimal = holding - Z @ np.linalg.solve(J_uu, Z.T @ (L_uu @ holding + L_ud))
        G_u, G_d = np.hsplit(self._gains(point, self.measurements), [count])
        noise = np.array([*errors.values()])[:, None]
        # In units of each measurement's error, and of moves that each lose ½.
        self._G = G_u @ Z @ (axes / np.sqrt(sizes)) / noise
        self._F = (G_u @ optimal + G_d) / noise
        self._noise = noise.ravel()

    def _gains(self, point: Steady, outputs: Sequence[str]) -> np.ndarray:
        return point.gains(outputs, self._signals) * self._scales

    def _curvature(self, step: float) -> np.ndarray:
        """The Lagrangian's second derivatives: free handles by those and the disturbances."""

        def slope(name: str, change: float) -> np.ndarray:
            moved = self.point.process.steady({name: self.point[name] + change}, self.point)
            own = self.problem.gradient(moved, self._signals) * self._scales
            return own + self.multipliers @ self._gains(moved, self.limits)

        pairs = zip(self._signals, step * self._scales, strict=True)
        columns = [(slope(name, h) - slope(name, -h)) / (2 * step) for name, h in pairs]
        return np.reshape(columns, (len(columns), len(columns))).T[: len(self.handles)]

    def _information(self, subsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gᵀ(YYᵀ)⁻¹ and Gᵀ(YYᵀ)⁻¹G, for each row of measurements' places."""
        G, F = self._G[subsets], self._F[subsets]
        H = np.linalg.solve(F @ F.mT + np.eye(subsets.shape[-1]), G).mT
        return H, H @ G

    def _mean_losses(self, subsets: np.ndarray) -> np.ndarray:
        sizes = np.linalg.eigvalsh(self._information(subsets)[1])
        return 0.5 * (1 / sizes.clip(1e-30)).sum(axis=-1)

    def _places(self, names: Sequence[str]) -> np.ndarray:
        return np.array([self.measurements.index(name) for name in names])

    def mean_loss(self, names: Sequence[str]) -> float:
        """With normal disturbances and errors, of which the given sizes are the deviations."""
        return float(self._mean_losses(self._places(names)))

    def combination(self, names: Sequence[str]) -> np.ndarray:
        """H, scaled so that a steady error e in its variables loses |e|²/2."""
        places = self._places(names)
        H, information = self._information(places)
        return np.linalg.solve(information, H) / self._noise[places]

    def loss(self, names: Sequence[str], disturbed: Values) -> float:
        """At these values of the disturbances, with exact measurements."""
        places = self._places(names)
        change = [
            (disturbed.get(name, self.point[name]) - self.point[name]) / spread
            for name, spread in self.spreads.items()
        ]
        error = self.combination(names) @ (self._noise[places] * (self._F[places] @ change))
        return 0.5 * float(error @ error)

    def best_subsets(self) -> Iterator[tuple[list[str], float]]:
        """From all measurements down to the fewest: those that lose least, and their mean loss.

        Where there are too many subsets, the best of the size above loses its least useful member.
        """
        everything = best = list(range(len(self.measurements)))
        for size in range(len(everything), self.freedom - 1, -1):
            pool = everything if math.comb(len(everything), size) <= _MOST_SUBSETS else best
            subsets = np.array([*itertools.combinations(pool, size)])
            losses = self._mean_losses(subsets)
            best = subsets[losses.argmin()].tolist()
            yield [self.measurements[j] for j in best], float(losses.min())

    def controlled(self, names: Sequence[str]) -> Controlled:
        """The active limits, and then the combinations of these measurements, if any."""
        H = self.combination(names) if names else np.empty((0, 0))
        held, outputs = len(self.limits), [*self.limits, *names]
        matrix = np.eye(held + len(H), len(outputs))
        matrix[held:, held:] = H
        labels = [*self.limits, *(f"c_{k}" for k in range(1, len(H) + 1))]
        return Controlled(labels, outputs, matrix, matrix @ self.point.of(outputs))
