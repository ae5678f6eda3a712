"""PI loops for any plant, tuned on its model: what an MPC has to beat."""

from collections.abc import Mapping, Sequence

import numpy as np

from ident.control.controller import Context, Controller, Values
from ident.control.laws import pi
from ident.control.mpc.problem import last_of
from ident.control.operation import Handle, is_air, is_setpoint
from ident.control.plants.replay import Replay
from ident.control.plants.stand_in import TICK_MINUTES
from plant.layout import tank_of

_PROBE_MINUTES, _PROBE_STEP, _PROBES = 15, 0.05, 64  # of the steps that find a loop's gain
_LOOP_GAIN, _RESET_MINUTES = 0.3, 6.0
_LOWEST_OXYGEN, _LOWEST_SCALE, _HIGHEST_SCALE = 0.3, 0.2, 1.6  # g/m³, and on the set-points
_AMMONIUM_GAIN, _AMMONIUM_RESET_MINUTES = 0.25, 1440.0  # of the set-points, for each g N/m³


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


def oxygen_loop(
    replay: Replay, sensor: str, moved: Sequence[Handle], setpoint: float, context: Context
) -> Controller | None:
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
    settings = pi.Settings(
        measured=sensor,
        setpoint=setpoint,
        sets=inputs,
        gain=_LOOP_GAIN / gain,
        integral_minutes=_RESET_MINUTES,
        limits=(lead.lower, lead.upper),
        minutes=TICK_MINUTES,
    )
    return pi.PI(settings, context)


class _Setpoints(Controller):
    """Gives each of the plant's own loops `<name>_setpoint`, within that handle's limits."""

    minutes = 5 * TICK_MINUTES

    def __init__(self, handles: Sequence[Handle], usual: Values) -> None:
        self._handles = handles
        self.defaults = {f"{own.name}_setpoint": usual[own.name] for own in handles}
        self.reads, self.sets = list(self.defaults), [n for own in handles for n in own.inputs]

    def act(self, day: float, readings: Values) -> Values:
        return {
            name: ratio * min(max(readings[f"{own.name}_setpoint"], own.lower), own.upper)
            for own in self._handles
            for name, ratio in own.inputs.items()
        }


def baselines(
    replay: Replay, handles: Sequence[Handle], context: Context
) -> dict[str, list[Controller]]:
    """Oxygen held at its logged means; and those set-points moved by the last ammonium sensor, to
    hold that at its logged mean. A plant without the sensors has neither."""
    outputs = replay.system.outputs
    means = dict(zip(outputs, replay.system.read(replay.x).mean(axis=1).tolist(), strict=True))
    pairs = aerating(replay, handles, outputs)
    setpoints = {sensor: max(means[sensor], _LOWEST_OXYGEN) for sensor in pairs}

    looped = [handle for handle in handles if is_setpoint(handle.name)]
    aims = dict(zip(replay.names, replay.loops.setpoints.mean(axis=1).tolist(), strict=True))

    def loops() -> list[Controller]:
        made = [oxygen_loop(replay, s, pairs[s], setpoints[s], context) for s in pairs]
        return [loop for loop in (*made, looped and _Setpoints(looped, aims)) if loop]

    if not (found := {"oxygen PI": loops()})["oxygen PI"]:
        return {}
    if ammonium := last_of(outputs, "S_NH"):
        upper = pi.Settings(
            measured=ammonium,
            setpoint=means[ammonium],
            sets={n: aim for loop in found["oxygen PI"] for n, aim in loop.defaults.items()},
            gain=-_AMMONIUM_GAIN,
            integral_minutes=_AMMONIUM_RESET_MINUTES,
            limits=(_LOWEST_SCALE, _HIGHEST_SCALE),
            start=1.0,
            minutes=5 * TICK_MINUTES,
        )
        found["ammonium PI"] = [pi.PI(upper, context), *loops()]
    return found
