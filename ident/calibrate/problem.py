"""The objective: how far the model is from the measurements, at points of the unit box."""

import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from ident.models.bands import sensitivities
from ident.models.objective import COARSE, STANDARD, Objective, Setup, Target
from ident.models.space import Space
from ident.numerics.optimize.least_squares import DOUBLE, SINGLE, Precision, Residuals
from plant.errors import InputError
from plant.layout import Plant
from plant.reduced.model import discrepancy, finest_readings

# A forecast fit adds dozens of parameters, which must not thin out the prior on the kinetics.
_USUAL_COUNT = 20
_AIR_WEIGHT = 0.25  # of a meter, beside a concentration's 1; their errors are much alike
_FIRST_DESCENT = SINGLE._replace(tolerance=1e-5, joined=0.03)


@dataclass(frozen=True, eq=False)
class Linearised:
    """The model around `point`, on the rows that have a scored value.

    `errors` are rows by the problem's columns, modelled less measured over each sensor's scale; NaN
    marks a missing value. `slopes` are their derivatives, by parameter, and `weights` their weights
    in the cost; both are 0 where a value is missing. `prior` weighs each squared distance from
    nominal.
    """

    point: np.ndarray
    nominal: np.ndarray
    time: np.ndarray
    errors: np.ndarray
    slopes: np.ndarray
    weights: np.ndarray
    softness: float
    prior: np.ndarray


def _weight(sensor: str, plant: Plant) -> float:
    """A meter that several tanks share counts once."""
    return _AIR_WEIGHT / len(plant.air_meters[sensor]) if sensor in plant.air_meters else 1.0


class Problem:
    """The cost is the weighted mean, over sensors and outlooks, of the mean loss of their scaled
    residuals, plus `prior` times the mean squared distance from the nominal point.

    Readings have a column for each sensor of each outlook in turn.
    """

    def __init__(self, setup: Setup, objective: Objective) -> None:
        plant, settings, records = setup.plant, setup.settings, objective.records
        space, probes, outlooks = objective.space, objective.probes, objective.outlooks
        self._simulator, self._firmness = objective.simulator, objective.firmness
        self.space, self.probes, self.outlooks = space, probes, outlooks
        self._strength, sensors = settings.prior, list(probes)
        self.forecasts = any(outlook.horizons for outlook in outlooks)

        measured = np.concatenate([record.measured(sensors) for record in records])
        time = [run.time for record in records for run in record.runs]
        if self.forecasts:  # nothing was known before a run's first row
            measured[np.cumsum([0, *map(len, time[:-1])])] = np.nan
        given = {**objective.weights, **settings.weights}
        weights = np.array([given.get(name, _weight(name, plant)) for name in sensors])
        if not weights.any():
            raise InputError("fit.weights: every sensor has the weight 0. Give one a weight.")
        counts = np.maximum((~np.isnan(measured)).sum(axis=0), 1)
        columns = (column[~np.isnan(column)] for column in measured.T)
        self.means = {n: float(column.mean()) for n, column in zip(sensors, columns, strict=True)}
        weights = np.outer(
            [outlook.share for outlook in outlooks], weights / weights.sum() / counts
        )
        # Air is in another unit, so it is scaled in any case.
        spreads = [
            probe.spread if settings.scaling == "spread" or name in plant.air_meters else 1.0
            for name, probe in probes.items()
        ]
        self._target = Target(
            np.repeat(measured, len(outlooks), axis=0),
            np.array(spreads),
            np.tile(weights, (len(measured), 1)),
            settings.loss_scale**-2 if settings.loss == "soft_l1" else 0.0,
        )
        known = ~np.isnan(self._target.measured)
        self._known, self._values = np.flatnonzero(known), self._target.measured[known]
        sensor = np.nonzero(known)[1]
        low, high = np.array([probe.limits for probe in probes.values()])[sensor].T
        self._at_most = np.flatnonzero(self._values <= low)
        self._at_least = np.flatnonzero(self._values >= high)
        self._per_scale = 1 / self._target.scale[sensor]
        self._root_weight = np.sqrt(self._target.weights[known])
        self._scored = (~np.isnan(measured)).any(axis=1)
        self._time = np.concatenate(time)[self._scored]
        self._nominal = space.point({})

    @property
    def rows(self) -> int:
        """How many rows have a scored value."""
        return len(self._time)

    @property
    def scales(self) -> np.ndarray:
        return self._target.scale

    def over(self, space: Space) -> "Problem":
        """The same data with other parameters."""
        other = copy.copy(self)
        other.space, other._nominal = space, space.point({})
        return other

    def reweighted(self, counts: np.ndarray) -> "Problem":
        """The problem whose `residuals` count each of the `rows` that many times."""
        row = (np.cumsum(self._scored) - 1)[self._known // (len(self.means) * len(self.outlooks))]
        other = copy.copy(self)
        other._root_weight = self._root_weight * np.sqrt(counts[row])
        return other

    def near(self, point: np.ndarray) -> "Problem":
        """For refits: its coarse `residuals` are shifted to equal the standard ones at `point`."""
        values, other = self.space.values(point), copy.copy(self)
        error = self._simulator.readings(values, COARSE) - self._simulator.readings(
            values, STANDARD
        )
        other._values = self._values + error.ravel()[self._known]
        return other

    def linearised(self, point: np.ndarray) -> Linearised:
        target, scored = self._target, self._scored
        readings, slopes = sensitivities(self._simulator, self.space, point)
        errors = np.full(readings.shape, np.nan)
        errors.flat[self._known] = own = self._errors(readings)
        telling = ~np.isnan(errors)
        at_limit = np.concatenate([self._at_most, self._at_least])
        telling.flat[self._known[at_limit]] = own[at_limit] != 0
        slopes *= telling / target.scale
        weights = ~np.isnan(errors) * target.weights

        def by_row(values: np.ndarray) -> np.ndarray:
            return values.reshape(*values.shape[:-2], len(scored), -1).compress(scored, axis=-2)

        return Linearised(
            point,
            self._nominal,
            self._time,
            by_row(errors),
            by_row(slopes),
            by_row(weights),
            target.softness,
            self._prior_weight,
        )

    def costs(self, points: np.ndarray, fineness: float = STANDARD) -> np.ndarray:
        misfit = self._simulator.costs(self.space.candidates(points), self._target, fineness)
        return misfit + (self._prior(points) ** 2).sum(axis=1)

    def residuals(
        self, points: np.ndarray, fineness: float = STANDARD, single: bool = False
    ) -> np.ndarray:
        """One row a point, whose squares add up to its cost. The prior's part comes last."""
        readings = self._simulator.readings(self.space.candidates(points), fineness, single)
        return np.hstack([self._misfit(readings), self._prior(points)])

    def mean_r2(self, point: np.ndarray) -> np.ndarray:
        """Over the sensors, for each outlook."""
        shape = (-1, len(self.outlooks), len(self.means))
        measured = self._target.measured.reshape(shape)
        errors = self._simulator.readings(self.space.values(point)).reshape(shape) - measured
        return 1 - (np.nanmean(errors**2, axis=0) / np.nanvar(measured, axis=0)).mean(axis=1)

    def for_polish(self, fineness: float, first: bool = False) -> tuple[Residuals, Precision]:
        """The `first` descent of a fit takes float32's wider lanes, and so do all of a forecast,
        with its many parameters."""
        residuals = partial(self.residuals, fineness=fineness, single=first or self.forecasts)
        return residuals, SINGLE if self.forecasts else _FIRST_DESCENT if first else DOUBLE

    def verify(self, point: np.ndarray, fineness: float) -> tuple[float, float]:
        """The cost at tight tolerance, and the relative error of the model at `fineness`.

        The estimator is a rule in discrete time, so for forecasts the standard step is exact.
        """
        if self.forecasts:
            return float((self.residuals(point[None]) ** 2).sum()), 0.0
        values = self.space.values(point)
        exact, _ = finest_readings(self._simulator, values)
        cost = (self._misfit(exact) ** 2).sum() + (self._prior(point) ** 2).sum()
        return float(cost), discrepancy(self._simulator.readings(values, fineness)[0], exact)

    @property
    def _prior_weight(self) -> np.ndarray:
        usual = self._strength / (_USUAL_COUNT if self.forecasts else len(self._nominal))
        return usual * np.array([self._firmness.get(row.name, 1.0) for row in self.space.fitted])

    def _prior(self, points: np.ndarray) -> np.ndarray:
        return np.sqrt(self._prior_weight) * (points - self._nominal)

    def _errors(self, readings: np.ndarray) -> np.ndarray:
        """Scaled errors of the known values, from readings that end in slots and sensors."""
        scaled = readings.reshape(*readings.shape[:-2], -1).take(self._known, axis=-1)
        scaled -= self._values.astype(scaled.dtype, copy=False)
        scaled[..., self._at_most] = scaled[..., self._at_most].clip(min=0)
        scaled[..., self._at_least] = scaled[..., self._at_least].clip(max=0)
        scaled *= self._per_scale.astype(scaled.dtype, copy=False)
        return scaled

    def _misfit(self, readings: np.ndarray) -> np.ndarray:
        scaled = self._errors(readings)
        if self._target.softness:
            scaled *= np.sqrt(2.0 / (1.0 + np.sqrt(1.0 + self._target.softness * scaled**2)))
        scaled *= self._root_weight.astype(scaled.dtype, copy=False)
        return scaled
