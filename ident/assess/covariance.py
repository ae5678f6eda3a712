"""The estimates' covariance under autocorrelated errors, in the unit box.

It is the moving-block jackknife (Künsch, "The Jackknife and the Bootstrap for General Stationary
Observations") of the linearised fit: how far would the estimates move without each stretch of the
record? That needs no model of the errors, which may last, differ in size and be shared by sensors.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ident.assess.autocorrelation import correlation_time
from ident.calibrate.problem import Linearised
from ident.data.dataset import usual_step
from ident.models.space import on_bound

_BLOCK_TIMES = 8  # a block's length, in correlation times
_FEWEST_BLOCKS = 6
_CELLS = 8  # a block; blocks start at every cell
# What is known of a parameter beforehand, as a standard deviation in ranges: the most that its
# bounds allow.
_BOUNDS = 0.5
_PRESSED = 2.5  # standard errors by which the cost's slope must hold a parameter on its bound


@dataclass(frozen=True, eq=False)
class Spread:
    """What the data and the bounds say, whatever the prior. Without the prior's pull, the estimate
    would move by `shift`. A `pinned` parameter is treated as fixed. `reach` is the half-width of a
    95 % interval in standard deviations, and `rise` what the cost gains there, by parameter."""

    covariance: np.ndarray
    shift: np.ndarray
    pinned: np.ndarray
    reach: float
    rise: np.ndarray
    block_rows: int
    block_days: float
    correlation_days: float

    @property
    def deviations(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    def intervals(self, point: np.ndarray) -> np.ndarray:
        """Around where the data alone would put each parameter, and reaching its estimate."""
        middle, half = (point + self.shift).clip(0, 1), self.reach * self.deviations
        ends = np.minimum(middle - half, point), np.maximum(middle + half, point)
        return np.column_stack(ends).clip(0, 1)


def _block_days(lasting: float, span: float) -> float:
    """Whole days where the record allows, since a plant's errors follow the time of day."""
    days = min(max(_BLOCK_TIMES * lasting, 1.0), span / _FEWEST_BLOCKS)
    return float(np.floor(days + 0.01)) if days >= 1 else days


def _cell_sums(fit: Linearised, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Half the cost's gradient and Gauss–Newton curvature, for each cell of rows."""
    errors = np.nan_to_num(fit.errors)
    bend = 1 / np.sqrt(1 + fit.softness * errors**2)
    pull, stiffness = fit.weights * errors * bend, fit.weights * bend**3
    gradients, curvatures = [], []
    for rows in np.array_split(np.arange(len(errors)), cells):
        slopes = fit.slopes[:, rows].reshape(len(fit.slopes), -1)
        gradients.append(slopes @ pull[rows].ravel())
        curvatures.append(slopes * stiffness[rows].ravel() @ slopes.T)
    return np.array(gradients), np.array(curvatures)


def _moving_sums(cells: np.ndarray, width: int) -> np.ndarray:
    """Around a circle, so that every cell counts equally often."""
    return np.sum([np.roll(cells, -shift, axis=0) for shift in range(width)], axis=0)


class _Jackknife:
    def __init__(self, fit: Linearised, block_rows: int) -> None:
        width = min(_CELLS, block_rows)
        gradients, curvatures = _cell_sums(fit, round(width * len(fit.errors) / block_rows))
        self.gradient, self.curvature = gradients.sum(axis=0), curvatures.sum(axis=0)
        self.blocks = len(gradients) / width
        self._gradients = _moving_sums(gradients - gradients.mean(axis=0), width)
        self._others = self.curvature - _moving_sums(curvatures, width)
        self._weight = (1 - 1 / self.blocks) / width
        self._tug = fit.prior * (fit.point - fit.nominal)
        # The variance of white errors that would give as much spread. The floors keep exact data
        # and parameters without any effect defined.
        own = np.diag(self.curvature)
        ratios = self._weight * (self._gradients**2).sum(axis=0)[own > 0] / own[own > 0]
        self._floor = 1e-13 * own.max() + 1e-30
        self.noise = max(float(np.median(ratios)) if len(ratios) else 0.0, self._floor)
        self._pull = max(self.noise / _BOUNDS**2, self._floor)

    def shift(self, inverse: np.ndarray) -> np.ndarray:
        """The Newton step to the minimum of the cost without the prior."""
        return inverse @ self._tug

    def covariance(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the `free` parameters, and the inverse curvature; zero for the others."""
        own, ridge = np.ix_(free, free), self._pull * np.eye(free.sum())
        others = self._others[:, free][:, :, free] + ridge
        moves = np.linalg.solve(others, self._gradients[:, free, None])[..., 0]
        covariance, inverse = np.zeros((2, *self.curvature.shape))
        inverse[own] = np.linalg.inv(self.curvature[own] + ridge)
        # Where the data are silent, the estimate is off by as much as was unknown beforehand.
        unknown = self._pull * _BOUNDS * inverse[own]
        covariance[own] = self._weight * moves.T @ moves + unknown @ unknown.T
        return covariance, inverse

    def pressed(self, point: np.ndarray) -> np.ndarray:
        """Which parameters the data hold against a bound beyond doubt."""
        bounded = np.array([on_bound(share) for share in point])
        inverse = self.covariance(~bounded)[1]
        left = self._gradients - self._gradients @ inverse @ self.curvature
        doubt = np.sqrt(self._weight * (left**2).sum(axis=0) + self.noise * self._pull)
        return bounded & (np.sign(0.5 - point) * self.gradient > _PRESSED * doubt)


def spread(fit: Linearised) -> Spread:
    known = ~np.isnan(fit.errors)
    lasting = max(
        correlation_time(fit.time[rows], errors[rows])
        for errors, rows in zip(fit.errors.T, known.T, strict=True)
        if rows.any()
    )
    step = usual_step(fit.time) or 1.0
    block_rows = max(round(_block_days(lasting, step * len(fit.time)) / step), 1)
    jackknife = _Jackknife(fit, block_rows)
    pinned = jackknife.pressed(fit.point)
    covariance, inverse = jackknife.covariance(~pinned)
    # Overlapping blocks are worth half as many again as disjoint ones.
    reach = float(stdtrit(1.5 * (jackknife.blocks - 1), 0.975))
    noise = np.where(pinned, jackknife.noise, np.diag(covariance) / (np.diag(inverse) + pinned))
    return Spread(
        covariance=covariance,
        shift=jackknife.shift(inverse),
        pinned=pinned,
        reach=reach,
        rise=reach**2 * noise,
        block_rows=block_rows,
        block_days=round(block_rows * step, 6),
        correlation_days=round(lasting, 6),
    )
