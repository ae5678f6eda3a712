"""An estimator for any equations: a fixed gain on the states, and on a fading bias a sensor."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ident.models.equations.equations import Equations
from ident.models.system import OFFSET_FREE, Named, Routines
from ident.models.tracker import Branches, CensoredReading, Rows, Tracker
from ident.models.tuning import Tuning
from ident.numerics.graph import Graph
from ident.numerics.linear import product
from ident.numerics.tape import Tape
from plant.errors import ComputationError
from plant.reduced.block import Habits
from plant.reduced.probes import censored
from plant.symbols import exp, fmax, fmin, sqrt

BIAS_GAIN, BIAS_DAYS = 0.5, 0.2  # where a family has fitted none
_MOST_BRANCHES = 512  # that are stepped together
RUNAWAY = 1e30


def runaway(title: str) -> ComputationError:
    return ComputationError(
        f"The {title} runs away on these data. Check their units, or make the model anew: from a "
        "record more like this one, or with another order or number of points."
    )


class Observer(Tracker, Routines):
    """Its state is x, and then each sensor's bias, the age of its reading, and its innovation.

    The tuning may have `gain_days`, `<sensor>_bias_time`, and `<sensor>_reach`: the limit of an
    innovation, in spreads. Offset-free, it moves the biases alone, which is stable for any stable
    model. `at` changes the operating point where it starts.
    """

    def __init__(
        self, model: Equations, at: Mapping[str, float], offset_free: bool = False
    ) -> None:
        fitted, self._model, self._order = model.fitted, model, len(model.states)
        usual = {name: at.get(name, fitted.operating_point[name]) for name in fitted.signals}
        super().__init__(fitted, fitted.estimator or Tuning(values={}, probes={}), usual)
        values, count = self.tuning.values, len(self.sensors)
        self.gain_days = values.get("gain_days", self.gain_days)
        self.biases = [f"bias_{sensor}" for sensor in self.sensors]
        memory = (f"{kind}_{sensor}" for kind in ("age", "surprise") for sensor in self.sensors)
        self.names = [*model.states, *self.biases, *memory]
        self.fading = 1 / np.array([values.get(f"{s}_bias_time", BIAS_DAYS) for s in self.sensors])
        self._mode = {OFFSET_FREE: float(offset_free)}
        self.fading *= not offset_free
        self._biases_alone = BIAS_GAIN * np.eye(self._order + count, count, -self._order)
        self._gain = model.arrays.get("gain", self._biases_alone)
        self._bias, self._age = (
            slice(self._order + k * count, self._order + (k + 1) * count) for k in (0, 1)
        )

    def start(self) -> np.ndarray:
        state = np.zeros(len(self.names))
        state[: self._order] = self._model.steady_state(self.usual)
        state[self._age] = self.gain_days
        return state

    def _later(self, z: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float) -> np.ndarray:
        later = z.copy()
        later[: self._order] = self._model.advance(z[: self._order], begin, end, days)
        later[self._bias] *= np.exp(-days * self.fading)[:, None]
        later[self._age] += days
        return later

    def _expected(self, z: np.ndarray) -> np.ndarray:
        return (self._model.read(z[: self._order]) + z[self._bias]).T

    @cached_property
    def _correcting(self) -> Tape:
        graph, count = Graph(), len(self.sensors)
        z, y, seen = map(graph.vector, "zys", (len(self.names), count, count))
        told = {
            s: self.censored_reading(s, *pair)
            for s, *pair in zip(self.sensors, y, seen, strict=True)
        }
        corrected = self.correct(dict(zip(self.names, z, strict=True)) | self._mode, told)
        return Tape([corrected[name] for name in self.names], [*z, *y, *seen])

    def follow(
        self,
        state: np.ndarray,
        rows: Rows,
        observed: np.ndarray,
        first: int = 0,
        branches: Sequence[Branches] = (),
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        (begin, end), days = self._model.ends(rows), np.diff(rows.time)
        readings = np.hstack([np.nan_to_num(observed), ~np.isnan(observed)])
        z, trace = state[:, None], np.full((len(rows.time), len(state)), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            for k in range(first, len(trace)):
                if k:
                    z = self._later(z, begin[:, k - 1, None], end[:, k - 1, None], days[k - 1])
                z = self._correcting(z, readings[k, :, None])
                trace[k] = z[:, 0]
            if not (np.abs(trace[first:]) < RUNAWAY).all():
                raise runaway(self._model.title)
            return trace, [self._branched(trace, begin, end, days, own) for own in branches]

    def _branched(
        self, trace: np.ndarray, begin: np.ndarray, end: np.ndarray, days: np.ndarray, own: Branches
    ) -> np.ndarray:
        """Forecasts go on together, those with steps of the same length in one call."""
        firsts, seconds = own.firsts, np.round(86400 * days, 2)
        found = np.empty((firsts[-1], len(self.sensors)))
        for some in np.split(np.arange(len(own.origins)), range(0, len(firsts), _MOST_BRANCHES)):
            z, row = trace[own.origins[some]].T.copy(), own.origins[some].copy()
            while len(going := np.flatnonzero(row < own.last[some])):
                for length in np.unique(seconds[row[going]]):
                    alike = going[seconds[row[going]] == length]
                    k = row[alike]
                    z[:, alike] = self._later(z[:, alike], begin[:, k], end[:, k], days[k[0]])
                row[going] += 1
                if len(kept := going[row[going] >= own.kept[some[going]]]):
                    slots = firsts[some[kept]] + row[kept] - own.kept[some[kept]]
                    found[slots] = self._expected(z[:, kept])
        return found

    def run_on(self, state: np.ndarray, rows: Rows, habits: Habits | None = None) -> np.ndarray:
        biases = state[self._bias] * np.exp(-np.outer(rows.time - rows.time[0], self.fading))
        return self._model.read(self._model.path(state[: self._order], rows)).T + biases

    def estimates(self, trace: np.ndarray, rows: Rows) -> dict[str, np.ndarray]:
        return dict(zip(self.names[: self._bias.stop], trace.T, strict=False))

    def step_count(self, a: Named, b: Named, t: Named) -> Named:
        return {"steps": fmax(t["days"] * self._model.steps_per_day - 0.01, 1.0), "dilution": 0.0}

    def advance(self, z: Named, a: Named, b: Named, t: Named) -> Named:
        model, h = self._model, t["days"] / t["count"]
        ramps = zip(model.signals, model.ramps.tolist(), strict=True)
        change = [ramp * (b[name] - a[name]) / t["count"] for name, ramp in ramps]
        now = [a[name] + t["k"] * rise for name, rise in zip(model.signals, change, strict=True)]
        x = model.dynamics.step([z[name] for name in model.states], now, change, h)
        z = z | dict(zip(model.states, x, strict=True))
        for sensor, rate in zip(self.sensors, self.fading.tolist(), strict=True):
            z[f"bias_{sensor}"] *= exp(-rate * h * (1.0 - z[OFFSET_FREE]))
            z[f"age_{sensor}"] += h
        return z

    def correct(self, z: Named, told: Mapping[str, CensoredReading]) -> Named:
        expected, z, moves = self.readings(z), dict(z), []
        for sensor, probe in self.tuning.probes.items():
            seen, value, at_most, at_least = told[sensor]
            error = censored(value - expected[sensor], at_most, at_least) * (1.0 / probe.spread)
            if reach := self.tuning.values.get(f"{sensor}_reach"):
                limit = reach**2 + 4.0 * z[f"surprise_{sensor}"] * z[f"surprise_{sensor}"]
                error = error / sqrt(1.0 + error * error / limit)
            share = seen * fmin(z[f"age_{sensor}"] * (1.0 / self.gain_days), 1.0)
            moves.append(share * error * probe.spread)
            z[f"surprise_{sensor}"] += seen * (error - z[f"surprise_{sensor}"])
            z[f"age_{sensor}"] *= 1.0 - seen
        both = zip(product(self._gain, moves), product(self._biases_alone, moves), strict=True)
        for name, (fitted, lasting) in zip(self.names, both, strict=False):
            z[name] += (1.0 - z[OFFSET_FREE]) * fitted + z[OFFSET_FREE] * lasting
        return z

    def readings(self, z: Named) -> Named:
        own = self._model.readings([z[name] for name in self._model.states])
        return {s: value + z[f"bias_{s}"] for s, value in zip(self.sensors, own, strict=True)}

    def derive(self, z: Named, a: Named) -> Named:
        return {name: z[name] for name in self.names[: self._bias.stop]}

    def augment(self, z: Named) -> dict[str, Any]:
        return {name: z[name] for name in (*self._model.states, OFFSET_FREE, *self.biases)}
