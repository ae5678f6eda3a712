"""The kernel's estimator as plain arithmetic."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ident.models.sludge import week
from ident.models.sludge.system import MIXED, STORED, SludgeSystem, laid_out
from ident.models.sludge.tracker import FINENESS, KernelTracker
from ident.models.system import OFFSET_FREE, Named, Routines
from ident.models.tracker import CensoredReading
from ident.numerics.graph import above
from plant.reduced import implicit, method, probes
from plant.reduced import indexing as at
from plant.reduced.forcing import SHORTEST_STAY, fastest_dilution, forcing, step_count
from plant.symbols import fmax


class KernelRoutines(Routines):
    fineness = FINENESS

    def __init__(self, system: SludgeSystem, tracker: KernelTracker) -> None:
        self._system, self._tracker = system, tracker
        self._assembly, self._wiring = tracker.assembly, tracker.assembly.wiring

    def _with_constants(self, signals: Named) -> Named:
        return self._tracker.usual | {name: signals[name] for name in self._system.point}

    def _ends(self, a: Named, b: Named) -> tuple[list[Any], list[Any]]:
        """The forcing at both ends of an interval, over which the inputs hold."""
        plant, composition = self._tracker.plant, self._tracker.composition
        b = b | {name: a[name] for name in a if name in plant.inputs}
        begin, end = (forcing(plant, self._with_constants(row), composition) for row in (a, b))
        return begin, end

    def _theta(self, z: Named) -> list[Any]:
        gains = self._tracker.least_bias_gains(z[OFFSET_FREE])
        theta = self._assembly.vector(self._tracker.values | gains)
        for own in range(self._wiring.sensor_entry, self._wiring.gain_entry, at.N_SENSOR_ENTRIES):
            theta[own + at.FADING] *= 1.0 - z[OFFSET_FREE]
        return theta

    def _moved(self, x: np.ndarray) -> Named:
        return {name: x[place] for name, place in self._assembly.places.items()}

    def step_count(self, a: Named, b: Named, t: Named) -> Named:
        dilution = fastest_dilution(list(map(fmax, *self._ends(a, b))), self._assembly.net)
        return {"steps": step_count(t["days"], dilution), "dilution": dilution * SHORTEST_STAY}

    def advance(self, z: Named, a: Named, b: Named, t: Named) -> Named:
        x, theta, (begin, end) = laid_out(self._assembly, z), self._theta(z), self._ends(a, b)
        begin, end = [*begin, *week.pattern(a)], [*end, *week.pattern(b)]
        u, factors = (
            np.empty(shape, dtype=object)
            for shape in ((3, len(begin)), (len(x), implicit.N_FACTORS))
        )
        work = (*(laid_out(self._assembly, {}) for _ in range(3)), factors)
        place, net = (t["k"], t["count"], t["days"]), self._assembly.net
        method.step_between(x, begin, end, *place, theta, net, self._wiring, u, work)
        probes.wait(x, theta, self._wiring, t["days"] * above(t["k"] + 1.5, t["count"]))
        return z | self._moved(x)

    def correct(self, z: Named, told: Mapping[str, CensoredReading]) -> Named:
        theta, z = self._theta(z), dict(z)
        for j, sensor in enumerate(self._tracker.sensors):
            x, (seen, *reading) = laid_out(self._assembly, z), told[sensor]
            probes.correct(x, theta, self._wiring, j, *reading)
            changed = {name: new for name, new in self._moved(x).items() if new is not z[name]}
            z |= {name: seen * new + (1.0 - seen) * z[name] for name, new in changed.items()}
        return z

    def repeat(self, z: Named, habits: Named, days: Any) -> Named:
        x, theta = laid_out(self._assembly, z), self._assembly.vector(self._tracker.values)
        for j, sensor in enumerate(self._tracker.sensors):
            probes.shift(x, theta, self._wiring, j, habits[sensor], days)
        return z | self._moved(x)

    def readings(self, z: Named) -> Named:
        x, theta = laid_out(self._assembly, z), self._theta(z)
        sensors = enumerate(self._tracker.sensors)
        return {sensor: probes.reading(x, theta, self._wiring, j) for j, sensor in sensors}

    def derive(self, z: Named, a: Named) -> Named:
        state = np.array([z[name] for name in self._tracker.names], dtype=object)
        return self._tracker.derived(state, self._with_constants(a), week.pattern(a))

    def augment(self, z: Named) -> Named:
        stored = self._tracker.plant.influent["S_NH"] * z.get(MIXED, 1.0)
        return {name: stored if name == STORED else z[name] for name in self._system.states}

    def restore(self, x: Named) -> Named:
        sources = self._system.sources(self._assembly).items()
        return x | {name: factor * x[source] for name, (source, factor) in sources}
