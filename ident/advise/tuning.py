"""The cheapest settings of a PI scheme that keep the effluent under its ceilings.

Each round tries a box of settings side by side, fits quadratics to the logarithms of the figures,
and moves a smaller box to where those put the best.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.optimize import minimize

_RADII = (0.7, 0.5, 0.3)  # of each round's box, in the knobs' logarithms
_TRIALS, _MOST_TRIALS = 1.5, 64  # for each coefficient of a quadratic; in a round
_PENALTY, _RIDGE = 200.0, 1e-3
_LEAST = 0.02  # of a knob's highest value, so that it has a logarithm

Knobs = Mapping[str, tuple[float, float, float]]


def _terms(z: np.ndarray) -> np.ndarray:
    rows, columns = np.triu_indices(z.shape[1])
    return np.hstack([np.ones((len(z), 1)), z, z[:, rows] * z[:, columns]])


class _Search:
    def __init__(self, knobs: Knobs, ceilings: Mapping[str, float]) -> None:
        self._names, self._ceilings = list(knobs), ceilings
        first, lowest, highest = np.transpose([*knobs.values()])
        lowest = np.where(lowest > 0, lowest, _LEAST * highest)
        self._bounds = np.log([lowest, highest])
        self._best = np.log(first.clip(lowest, highest))

    @property
    def best(self) -> dict[str, float]:
        return dict(zip(self._names, np.exp(self._best).tolist(), strict=True))

    def trials(self, radius: float, rng: np.random.Generator) -> pd.DataFrame:
        """A Latin hypercube around the best."""
        count = min(round(_TRIALS * _terms(self._best[None]).size), _MOST_TRIALS)
        self._box = np.add.outer([-radius, radius], self._best).clip(*self._bounds)
        self._z = np.transpose([rng.permutation(np.linspace(-1, 1, count)) for _ in self._names])
        return pd.DataFrame(np.exp(self._in_box(self._z)), columns=self._names)

    def _in_box(self, z: np.ndarray) -> np.ndarray:
        return self._box[0] + (z + 1) / 2 * (self._box[1] - self._box[0])

    def move(self, figures: pd.DataFrame) -> None:
        shares = figures[["cost", *self._ceilings]] / [1.0, *self._ceilings.values()]
        logs = np.log(shares.to_numpy().clip(1e-9))
        if not (sound := np.isfinite(logs).all(axis=1)).any():
            return
        terms, mean = _terms(self._z[sound]), logs[sound].mean(axis=0)
        normal = terms.T @ terms + _RIDGE * np.eye(terms.shape[1])
        weights = np.linalg.solve(normal, terms.T @ (logs[sound] - mean))

        def penalised(z: np.ndarray) -> float:
            cost, *excess = mean + _terms(z[None])[0] @ weights
            return float(cost + _PENALTY * (np.maximum(excess, 0) ** 2).sum())

        start = min(self._z[sound], key=penalised)
        self._best = self._in_box(minimize(penalised, start, bounds=[(-1, 1)] * len(start)).x)


def tuned(
    schemes: Sequence[Knobs],
    ceilings: Mapping[str, float],
    tried: Callable[[pd.DataFrame], pd.DataFrame],
    seed: int,
) -> list[dict[str, float]]:
    """The best of each set of knobs. `tried` gives the "cost" and the figures that have
    `ceilings`, for each row of settings; a knob that a row's scheme lacks is NaN."""
    searches, rng = [_Search(knobs, ceilings) for knobs in schemes], np.random.default_rng(seed)
    for radius in _RADII:
        trials = pd.concat({k: own.trials(radius, rng) for k, own in enumerate(searches)})
        figures = tried(trials).set_axis(trials.index)
        for k, own in enumerate(searches):
            own.move(figures.loc[k])
    return [own.best for own in searches]
