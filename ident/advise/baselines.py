"""PI loops for any plant, tuned on its model: what an MPC has to beat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ident.control.mpc.problem import last_of
from ident.control.operation import USUAL_SETPOINTS, Handle, is_air, is_setpoint
from ident.control.plants.replay import ROW_MINUTES, Replay
from ident.control.plants.stand_in import TICK_MINUTES, Lanes
from plant.layout import tank_of

OXYGEN_PI, AMMONIUM_PI = "oxygen PI", "ammonium PI"
AIM, GAIN = "ammonium aim", "ammonium gain"  # g N/m³; of the set-points, for each g N/m³
_PROBE_MINUTES, _PROBE_STEP, _PROBES = 15, 0.05, 64  # of the steps that find a loop's gain
_LOOP_GAIN, _RESET_MINUTES = 0.3, 6.0
AMMONIUM_RESET_DAYS = 5.0  # a quicker one buys the usual ammonium on heavy days, dearly
_SCALES = (0.2, 3.0)  # on the set-points
_GAINS = (0.1, 0.01, 2.0)  # the first, the lowest and the highest


class OxygenLoop(NamedTuple):
    """Its output is the first of the `inputs`, and the others follow by their factors."""

    sensor: str
    inputs: dict[str, float]
    gain: float
    lower: float
    upper: float


def _gain(replay: Replay, sensor: str, inputs: Mapping[str, float], size: float) -> float:
    """How far the sensor rises in a quarter of an hour for a unit of air, where it answers most."""
    rows = np.linspace(0, len(replay.time) - 1, _PROBES).astype(int)
    x, v = replay.x[:, rows], replay.v[:, rows]
    more = (
        v + _PROBE_STEP * size * np.array([inputs.get(name, 0.0) for name in replay.names])[:, None]
    )
    low, high = (
        replay.system.read(replay.system.advance(x, u, u, _PROBE_MINUTES / 1440)) for u in (v, more)
    )
    rise = (high - low)[replay.system.outputs.index(sensor)]
    return float(np.percentile(rise, 90) / (_PROBE_STEP * size))


def aerating(
    replay: Replay, handles: Sequence[Handle], sensors: Sequence[str]
) -> dict[str, list[Handle]]:
    """For each of these oxygen sensors, the air of its own tank; and of tanks that have none."""
    air = [handle for handle in handles if is_air(handle.name)]
    probes = [
        name for name in replay.system.outputs if name.startswith("S_O_") and name[4:].isdigit()
    ]
    own = {h.name: s for h in air for s in probes if tank_of(s) in map(tank_of, h.inputs)}
    found: dict[str, list[Handle]] = {
        s: [h for h in air if own.get(h.name) == s] for s in own.values()
    }
    for handle in (handle for handle in air if handle.name not in own and found):
        found[min(found, key=lambda s: abs(tank_of(s) - tank_of(handle.name) - 0.1))].append(handle)
    return {sensor: moved for sensor, moved in found.items() if sensor in sensors}


def oxygen_loop(replay: Replay, sensor: str, moved: Sequence[Handle]) -> OxygenLoop | None:
    """The first of the handles leads, and the others keep their mean ratio to it. None if the model
    says that they do not raise the oxygen."""
    means = dict(zip(replay.names, replay.v.mean(axis=1).tolist(), strict=True))
    lead = moved[0]
    size = means[lead.name] or lead.upper / 2
    inputs = {
        n: ratio * (means[h.name] or size) / size for h in moved for n, ratio in h.inputs.items()
    }
    inputs = {name: inputs[name] for name in (lead.name, *inputs)}
    if (gain := _gain(replay, sensor, inputs, size)) <= 0:
        return None
    return OxygenLoop(sensor, inputs, _LOOP_GAIN / gain, lead.lower, lead.upper)


@dataclass(frozen=True)
class Scheme:
    """Oxygen `loops` on the air, and handles that are `held`: the set-points of the plant's own
    loops, and constants. A slow loop on the `ammonium` sensor scales all set-points.

    Its `knobs` have a first value, a lowest and a highest: for each loop's sensor, each held
    handle, and the ammonium loop's AIM and GAIN.
    """

    loops: Sequence[OxygenLoop]
    held: Sequence[Handle] = ()
    ammonium: str | None = None
    knobs: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)

    @property
    def setpoints(self) -> list[str]:
        looped = (own.name for own in self.held if is_setpoint(own.name))
        return [*(loop.sensor for loop in self.loops), *looped]

    @property
    def constants(self) -> dict[str, tuple[float, float, float]]:
        """The knobs without the ammonium loop's."""
        return {name: own for name, own in self.knobs.items() if name not in (AIM, GAIN)}

    def at_level(self, settings: dict[str, float], level: float) -> dict[str, float]:
        """For more ammonium or less: the aim times `level`, and the set-points divided by it, or
        else the air."""
        names = self.setpoints or [own.name for own in self.held if is_air(own.name)]
        moved = {n: float(np.clip(settings[n] / level, *self.knobs[n][1:])) for n in names}
        return settings | moved | ({AIM: level * settings[AIM]} if AIM in settings else {})


def scheme_of(replay: Replay, handles: Sequence[Handle], floor: float) -> Scheme:
    """Every knob begins at its logged mean. A tank that is usually under the oxygen's `floor` is
    meant to be."""
    outputs = replay.system.outputs
    means = dict(zip(outputs, replay.system.read(replay.x).mean(axis=1).tolist(), strict=True))
    means |= dict(zip(replay.names, replay.loops.setpoints.mean(axis=1).tolist(), strict=True))
    made = (oxygen_loop(replay, *pair) for pair in aerating(replay, handles, outputs).items())
    loops = [loop for loop in made if loop]
    held = [own for own in handles if not any(own.name in loop.inputs for loop in loops)]
    knobs = {}
    for name in (loop.sensor for loop in loops):
        mean = max(means[name], 0.1)
        lowest = floor if mean > min(floor, USUAL_SETPOINTS[0]) else mean
        knobs[name] = (mean, lowest, max(USUAL_SETPOINTS[1], 1.2 * mean, 1.2 * lowest))
    knobs |= {own.name: (means[own.name], own.lower, own.upper) for own in held}
    if ammonium := last_of(outputs, "S_NH"):
        mean = max(means[ammonium], 0.05)
        knobs |= {AIM: (mean, mean / 5, 5 * mean), GAIN: _GAINS}
    return Scheme(loops, held, ammonium, knobs)


class Cascade:
    """A scheme at work on stand-ins. `settings` has its knobs, with a row for each member. Without
    a GAIN, the set-points are constant.

    The loops are those of `laws.pi`, on arrays: a tuning runs a hundred members at once.
    """

    def __init__(self, scheme: Scheme, settings: pd.DataFrame) -> None:
        self._scheme = scheme
        self._settings = {name: settings[name].fillna(0).to_numpy() for name in settings}
        self.minutes: float = TICK_MINUTES if scheme.loops else ROW_MINUTES
        self._integrals: dict[str, np.ndarray] = {}

    def _pi(
        self, name: str, push: np.ndarray, reset: float, limits: Sequence[float], first: np.ndarray
    ) -> np.ndarray:
        low, high = limits
        integral = self._integrals.get(name, first) + push * (self.minutes / reset)
        self._integrals[name] = np.minimum(np.maximum(integral, low), high)
        return np.minimum(np.maximum(self._integrals[name] + push, low), high)

    def act(self, day: float, seen: Lanes) -> Lanes:
        scheme, aims, found = self._scheme, dict(self._settings), dict[str, np.ndarray]()
        if scheme.ammonium and GAIN in aims:
            push = aims[GAIN] * (seen[scheme.ammonium] - aims[AIM])
            scale = self._pi(AIM, push, 1440 * AMMONIUM_RESET_DAYS, _SCALES, np.ones(1))
            for name in scheme.setpoints:
                _, low, high = scheme.knobs[name]
                aims[name] = np.minimum(np.maximum(scale * aims[name], low), high)
        for sensor, inputs, gain, *limits in scheme.loops:
            push, first = gain * (aims[sensor] - seen[sensor]), seen[next(iter(inputs))]
            air = self._pi(sensor, push, _RESET_MINUTES, limits, first)
            found |= {name: ratio * air for name, ratio in inputs.items()}
        for own in scheme.held:
            found |= {name: ratio * aims[own.name] for name, ratio in own.inputs.items()}
        return found
