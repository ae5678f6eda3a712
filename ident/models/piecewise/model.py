"""dx/dt = Σ wᵢ(x) (Aᵢ x + Bᵢ v + cᵢ): linear models, blended by the distance to their points."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ident.models.equations.model import EquationModel
from ident.models.equations.observer import RUNAWAY
from ident.models.model import Embedding
from ident.models.training import Identified, Training
from ident.numerics.linear import discretised, product
from ident.support.progress import Listener
from plant.errors import ComputationError, InputError
from plant.symbols import exp, fmin, sqrt

_STEPS_PER_DAY = 576.0  # for a file that states none
_AT_A_POINT = 1e-12  # keeps the ratio of distances defined there
_NEGLIGIBLE = 1e-7  # weight
_SETTLING_DAYS = 30.0


def _no_fit(training: Training, progress: Listener) -> Identified:
    raise InputError(
        f"model: {training.settings.model} is not fitted to data, but made from another model. Fit "
        f"that first, and then use `wwtp-ident reduce --method {training.settings.model}`."
    )


class PiecewiseLinear(EquationModel):
    """The matrices of all points stand above each other in `A`, `B` and `c`. Distances are between
    `metric` x and the rows of `points`, and `beta` sharpens the weights.
    y is `y0` + `C` x. The source's states, named by the label
    `source`, are `origin` + `basis` x; a model that is not projected has neither.

    `start` is where the training began, and `start_signals` what held the source there. The
    weights are taken anew `steps_per_day` times.
    """

    identify = staticmethod(_no_fit)
    reduces = True
    settings = ("order", "objective", "horizon_hours", "loss", "warm_up_days")

    @property
    def title(self) -> str:
        return "projected piecewise-linear model" if self._projected else "piecewise-linear model"

    @property
    def _projected(self) -> bool:
        return "basis" in self.fitted.arrays

    @property
    def source_states(self) -> Sequence[str]:
        return self.fitted.labels.get("source", ())

    @property
    def states(self) -> Sequence[str]:
        if not self._projected:
            return self.source_states
        return [f"z_{k}" for k in range(1, len(next(iter(self.fitted.arrays["basis"]), ())) + 1)]

    @property
    def shapes(self) -> dict[str, tuple[int, int]]:
        n, m, p, whole = map(len, (self.states, self.signals, self.outputs, self.source_states))
        s, k = (len(self.fitted.arrays.get(name, ())) for name in ("points", "metric"))
        shapes = {
            "A": (s * n, n),
            "B": (s * n, m),
            "c": (s, n),
            "C": (p, n),
            "y0": (1, p),
            "beta": (1, 1),
        }
        shapes |= {"metric": (k, n), "points": (s, k), "start": (1, n), "start_signals": (1, m)}
        projection = {"basis": (whole, n), "projection": (n, whole), "origin": (1, whole)}
        shapes |= {"steps_per_day": (1, 1)} if "steps_per_day" in self.fitted.arrays else {}
        return shapes | (projection if self._projected else {})

    @cached_property
    def _beta(self) -> float:
        return float(self.arrays["beta"][0, 0])

    @cached_property
    def _pieces(self) -> np.ndarray:
        """By point: A, B and c side by side."""
        A, B, c = (self.arrays[name] for name in "ABc")
        return np.hstack([A, B, c.reshape(-1, 1)]).reshape(*c.shape, -1)

    def slopes(self, x: Sequence[Any], v: Sequence[Any]) -> Sequence[Any]:
        place = product(self.arrays["metric"], list(x))
        distances = [
            sqrt(sum((a - b) * (a - b) for a, b in zip(place, point, strict=True)) + _AT_A_POINT)
            for point in self.arrays["points"].tolist()
        ]
        nearest = functools.reduce(fmin, distances)
        weights = [exp(self._beta * (1.0 - distance / nearest)) for distance in distances]
        share = 1.0 / sum(weights)
        own = (product(piece, [*x, *v, 1.0]) for piece in self._pieces)
        return [share * sum(map(operator.mul, weights, row)) for row in zip(*own, strict=True)]

    def readings(self, x: Sequence[Any]) -> Sequence[Any]:
        return product(np.hstack([self.arrays["y0"].T, self.arrays["C"]]), [1.0, *x])

    @property
    def embedding(self) -> Embedding:
        if not self._projected:
            return Embedding.same(self.source_states)
        origin, basis, projection = (self.arrays[n] for n in ("origin", "basis", "projection"))
        return Embedding(tuple(self.source_states), origin.T, basis, projection)

    @property
    def guess(self) -> np.ndarray:
        return self.arrays["start"][0]

    def steady_state(self, signals: Mapping[str, float]) -> np.ndarray:
        """Between two points whose models push towards each other, the state chatters and has no
        exact rest. Then it is the mean of a long run's last days."""
        try:
            return super().steady_state(signals)
        except ComputationError:
            usual = dict(zip(self.signals, self.usual, strict=True))
            v = np.array([[signals.get(name, value)] for name, value in usual.items()])
            with np.errstate(over="ignore", invalid="ignore"):
                x = self.advance(self.guess[:, None], v, v, _SETTLING_DAYS)
                last = [x := self.advance(x, v, v, 0.1) for _ in range(20)]
            if not (np.abs(self.read(x)) < RUNAWAY).all():
                raise
            return np.hstack(last).mean(axis=1)

    def first_state(self, signals: Mapping[str, float]) -> np.ndarray:
        """The source's own steady state, moved as far as this model's moves."""
        then = dict(zip(self.signals, self.arrays["start_signals"][0], strict=True))
        return self.guess + self.steady_state(then | dict(signals)) - self.steady_state(then)

    @cached_property
    def steps_per_day(self) -> float:
        return float(np.abs(np.linalg.eigvals(self._pieces[..., : len(self.states)])).max())

    @cached_property
    def _discretised(self) -> Callable[[float], np.ndarray]:
        n, width = self._pieces.shape[1:]

        @functools.lru_cache(64)
        def over(days: float) -> np.ndarray:
            return np.array(
                [discretised(own[:, :n], own[:, n:], days)[:, :width] for own in self._pieces]
            )

        return over

    def _weights(self, x: np.ndarray) -> np.ndarray:
        apart = self.arrays["metric"] @ x - self.arrays["points"][..., None]
        distances = np.sqrt((apart * apart).sum(axis=1) + _AT_A_POINT)
        weights = np.exp(self._beta * (1.0 - distances / distances.min(axis=0)))
        return weights / weights.sum(axis=0)

    def advance(self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        """Each linear model steps exactly, however stiff, and the results are blended."""
        per_day = np.clip(self.arrays.get("steps_per_day", _STEPS_PER_DAY), 1, 86400).item()
        count, n = max(math.ceil(days * per_day - 1e-3), 1), len(x)
        steps = self._discretised(round(86400 * days / count, 1) / 86400)
        whole = np.ones((steps.shape[2], max(x.shape[1], begin.shape[1])))
        whole[:n] = x
        for k in range(count):
            whole[n:-1] = begin + (k + 0.5) / count * (end - begin)
            weights, later = self._weights(whole[:n]), np.zeros_like(whole[:n])
            for i in np.flatnonzero(~(weights.max(axis=1) < _NEGLIGIBLE)):
                later += weights[i] * (steps[i] @ whole)
            whole[:n] = later
        return whole[:n]

    @property
    def facts(self) -> dict[str, str]:
        states = f"{len(self.states)}, projected from {len(self.source_states)}"
        return {
            "linear models": str(len(self.arrays["points"])),
            "states": states if self._projected else str(len(self.states)),
            "inputs": ", ".join(self.inputs),
            "measured disturbances": ", ".join(self.measured),
        }
