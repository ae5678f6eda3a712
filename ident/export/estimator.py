"""A model's estimator, traced into a few routines. A target adds only the loops around them.

z is OFFSET_FREE and then all that the estimator knows, but for its table of innovations by the time
of day. Of that, a routine sees one row, which its caller has put into the last entries of z. a and
b are u and d together, at two rows of a record.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ident.data.dataset import LONGEST_SILENCE
from ident.estimate import correction
from ident.models.system import OFFSET_FREE, Named, System
from ident.models.tuning import N_FEATURES
from ident.numerics.graph import Graph, Term, above
from plant.layout import possible
from plant.symbols import fmax, fmin


@dataclass(frozen=True)
class Routine:
    """Traced `results` of the vectors in `names`. One that works `in_place` gives the new z."""

    names: dict[str, list[str]]
    results: dict[str, Term]
    in_place: bool


def _by_lead(rows: Sequence[Sequence[float]], leads: Sequence[float], hours: Any) -> list[Any]:
    """A table's columns, interpolated in the lead, and constant beyond its ends."""
    found: list[Any] = list(rows[0])
    for k in range(1, len(leads)):
        share = fmin(fmax((hours - leads[k - 1]) / (leads[k] - leads[k - 1]), 0.0), 1.0)
        steps = np.subtract(rows[k], rows[k - 1]).tolist()
        found = [value + share * step for value, step in zip(found, steps, strict=True)]
    return found


class TracedEstimator:
    """`routines` by name, with the `names` of z and its value at the `start`."""

    def __init__(self, system: System) -> None:
        self.system, self._tracker, self._own = system, system.tracker, system.routines
        self.signals = [*system.inputs, *system.disturbances]
        self._features = {
            s: [*(f"recent{k}_{s}" for k in range(1, N_FEATURES)), f"daily_{s}"]
            for s in system.outputs
        }
        learnt = [own[k] for k in range(N_FEATURES) for own in self._features.values()]
        habitual = system.outputs if system.tracker.tuning.has_habits else []
        self._sums = {s: [f"{name}_{s}" for name in correction.AGREEMENT] for s in habitual}
        sums = [name for own in self._sums.values() for name in own]
        self.names = [OFFSET_FREE, *system.tracker.names, *sums, *learnt]

    @cached_property
    def constants(self) -> dict[str, Any]:
        """What the loops around the routines need."""
        start = [0.0, *self._tracker.start().tolist()]
        bounds = np.clip([possible(name) for name in self.system.point], -1e300, 1e300).tolist()
        return {
            "start": start + [0.0] * (len(self.names) - len(start)),
            "lowest": [low for low, _ in bounds],
            "highest": [high for _, high in bounds],
            "fineness": self._own.fineness,
            "slots": correction.SLOTS,
            "first_days": self._tracker.gain_days,
            "longest_days": LONGEST_SILENCE,
        }

    @property
    def derived(self) -> Routine:
        return _traced(self._own.derive, z=self.names, a=self.signals)

    @cached_property
    def routines(self) -> dict[str, Routine]:
        z, signals, sensors = self.names, self.signals, self.system.outputs
        return {
            "step_count": _traced(self._own.step_count, a=signals, b=signals, t=["days"]),
            "advance": _traced(
                self._own.advance, z=z, a=signals, b=signals, t=["days", "k", "count"]
            ),
            "correct": _traced(self._correct, z=z, y=sensors, seen=sensors, t=["days"]),
            **({"repeat": _traced(self._repeat, z=z, t=["days"])} if self._sums else {}),
            "expect": _traced(self._expect, z=z, t=["days"]),
            "derive": self.derived,
            "augment": _traced(self._own.augment, z=z),
        }

    def _correct(self, z: Named, y: Named, seen: Named, t: Named) -> Named:
        """Take the readings that are `seen` (1, or else 0), `days` after the last row."""
        told = {s: self._tracker.censored_reading(s, y[s], seen[s]) for s in self._tracker.sensors}
        z = self._own.correct(z, told)
        for sensor, reading in told.items():
            z |= self._learnt(z, sensor, reading.seen * z[f"surprise_{sensor}"], t["days"])
        return z

    def _learnt(self, z: Named, sensor: str, innovation: Any, days: Any) -> Named:
        """As `correction.Memory.learn`."""
        *smoothed, earlier, daily = self._features[sensor]
        found = {
            name: z[name] + fmin(days / time, 1.0) * (innovation - z[name])
            for name, time in zip(smoothed, correction.SMOOTHING_DAYS, strict=True)
        }
        remembered, rate = found[smoothed[1]], correction.LEARNING
        if sums := self._sums.get(sensor):
            agreed = correction.agreed([z[n] for n in sums], z[daily], found[smoothed[-1]], days)
            found |= dict(zip(sums, agreed, strict=True))
            remembered, rate = innovation, correction.HABIT_LEARNING
        share = rate * fmin(days * correction.SLOTS, 1.0)
        return found | {earlier: z[daily], daily: z[daily] + share * (remembered - z[daily])}

    def _repeat(self, z: Named, t: Named) -> Named:
        """In a forecast, after `days` more: meet the habits of this time of day."""
        habits = {
            sensor: correction.strength([z[name] for name in sums])
            * z[self._features[sensor][-1]]
            * (1.0 - z[OFFSET_FREE])
            for sensor, sums in self._sums.items()
        }
        return self._own.repeat(z, habits, t["days"])

    def _shown(self, sensor: str, value: Any) -> Any:
        low, high = self._tracker.shown_range[:, self._tracker.sensors.index(sensor)].tolist()
        value = fmax(value, low) if np.isfinite(low) else value
        return fmin(value, high) if np.isfinite(high) else value

    def _expect(self, z: Named, t: Named) -> Named:
        """The readings of a state that has run on for `days`; then half their 95 % bands, or −1."""
        readings, tuning = self._own.readings(z), self._tracker.tuning
        hours, values, bands = 24.0 * t["days"] - 1e-6, {}, {}
        for sensor in self.system.outputs:
            probe = tuning.probes[sensor]
            value, band = self._shown(sensor, readings[sensor]), -1.0
            if rows := tuning.corrections.get(sensor):
                weights = _by_lead(rows, tuning.lead_hours, hours)
                learnt = sum(w * z[n] for w, n in zip(weights, self._features[sensor], strict=True))
                # It was learnt from the innovations of biases that fade.
                applies = (1.0 - above(hours, tuning.lead_hours[-1])) * (1.0 - z[OFFSET_FREE])
                value = self._shown(sensor, value + applies * learnt * probe.spread)
            if rows := tuning.bands.get(sensor):
                constant, share = _by_lead(rows, tuning.lead_hours, hours)
                band = constant + share * fmax(value, -value)
            values[sensor], bands[f"{sensor}_band"] = value, band
        return values | bands


def _traced(function: Callable[..., Mapping[str, Term]], **vectors: list[str]) -> Routine:
    graph = Graph()
    arguments = {
        vector: dict(zip(names, graph.vector(vector, len(names)), strict=True))
        for vector, names in vectors.items()
    }
    results = dict(function(**arguments))
    prefixes = {"b": "next_", "y": "read_", "seen": "seen_", "a": "now_"}
    names = {v: [prefixes.get(v, "") + name for name in own] for v, own in vectors.items()}
    return Routine(names, results, in_place=list(results) == vectors.get("z"))
