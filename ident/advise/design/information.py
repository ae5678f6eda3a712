"""D-optimality, with the parameters' bounds as the prior.

Before the experiment, a parameter is taken to lie anywhere between its bounds, on the scale of the
fit's search. That keeps the measure finite where parameters are redundant or have no effect.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ident.models.space import Space, slope_at

_PRIOR_VARIANCE = 1 / 12  # of a uniform value in the unit interval


class Criterion:
    """Judges Fisher matrices on the parameters in `focus`, or on all. The rest stay unknown."""

    def __init__(self, space: Space, focus: Sequence[str] = ()) -> None:
        self.names = [row.name for row in space.fitted]
        self._focus = [j for j, name in enumerate(self.names) if name in focus or not focus]

    def _remaining(self, fisher: np.ndarray) -> np.ndarray:
        """The covariance after the experiment, in units of the prior's variance."""
        values, vectors = np.linalg.eigh(_PRIOR_VARIANCE * fisher)
        return (vectors / (1 + values.clip(min=0))) @ vectors.T

    def bits(self, fisher: np.ndarray) -> float:
        """How often the experiment halves the volume of plausible values; −∞ if it failed."""
        if not np.isfinite(fisher).all():
            return -np.inf
        remaining = self._remaining(fisher)[np.ix_(self._focus, self._focus)]
        return float(-np.linalg.slogdet(remaining)[1] / (2 * np.log(2)))

    def narrowing(self, gain: float) -> float:
        """The factor on a typical parameter's spread that so many more bits give."""
        return float(2.0 ** (-gain / len(self._focus)))

    def spreads(self, fisher: np.ndarray) -> np.ndarray:
        """Each parameter's standard deviation after the experiment, over that before it."""
        return np.sqrt(np.diag(self._remaining(fisher)))

    def rank_sensors(self, fisher: np.ndarray, spare: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """Spare sensors in the order to add them: each is the best beside those above it."""
        rows, left, together = [], dict(spare), fisher
        while left:
            gains = {n: self.bits(together + own) - self.bits(together) for n, own in left.items()}
            name = max(gains, key=gains.__getitem__)
            own = left.pop(name)
            ratios = (self.spreads(together + own) / self.spreads(together))[self._focus]
            together = together + own
            narrowing = self.narrowing(self.bits(together) - self.bits(fisher))
            alone = self.bits(fisher + own) - self.bits(fisher)
            helped = self.names[self._focus[ratios.argmin()]]
            rows.append((name, gains[name], alone, narrowing, helped))
        return pd.DataFrame(rows, columns=["sensor", "bits", "bits_alone", "spread", "helps_most"])


def deviations(space: Space, spreads: np.ndarray) -> np.ndarray:
    """Spreads as standard deviations in the parameters' own units, to first order."""
    slopes = [slope_at(row.nominal, row.lower, row.upper) for row in space.fitted]
    return spreads * np.sqrt(_PRIOR_VARIANCE) * slopes
