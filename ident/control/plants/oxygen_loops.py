"""The plant's own oxygen loops in a replay: they reach any set-point that their blowers can."""

import numpy as np

from ident.data import aeration
from ident.models.system import System

_PROBE = 0.05  # g/m³
_PASSES = 4
_CLOSE = 0.002  # of the air
_LONGEST_MOVE = 1.5  # g/m³ in a pass
_HIGHEST_OXYGEN = 7.0  # g/m³


class OxygenLoops:
    """`x` and `v` are a record's states and signals, and `logged` has its air, by row of `time`.

    `setpoints` is `v` with what the loops aimed at in place of the oxygen that they reached. In the
    rows where a blower was at its limit, that limit is the model's own air there, so that the
    logged set-points give the logged oxygen back. Elsewhere the record is never beyond it. `limits`
    has each blower's lower one by row, and then the upper ones.
    """

    def __init__(
        self,
        system: System,
        time: np.ndarray,
        x: np.ndarray,
        v: np.ndarray,
        logged: dict[str, np.ndarray],
    ) -> None:
        self.setpoints, fitted = v.copy(), system.calibration
        self._outputs, tanks, lowest, highest = list[int](), list[np.ndarray](), [], []
        for name, limits in fitted.blower_limits.items():
            own = np.isin(system.inputs, [f"S_O_{k}" for k in fitted.plant.air_meters[name]])
            own = np.pad(own, (0, len(v) - len(own)))
            if not own.any() or any((own == other).all() for other in tanks):
                continue
            self._outputs.append(list(system.air).index(name))
            tanks.append(own)
            for row in np.flatnonzero(own):
                self.setpoints[row] = aeration.setpoint(v[row], logged[name], time, limits)
            air, (low, high) = system.read_air(x, v)[self._outputs[-1]], limits
            at_lower, at_upper = aeration.at_limits(logged[name], limits)
            lowest.append(np.where(at_lower, air, np.minimum(air, low or -np.inf)))
            highest.append(np.where(at_upper, air, np.maximum(air, high or np.inf)))
        self._tanks = np.array(tanks, dtype=float).reshape(-1, len(v)).T  # signals by blowers
        self.limits = np.reshape([*lowest, *highest], (-1, len(time)))

    def reached(
        self, system: System, x: np.ndarray, wanted: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        """The signals `wanted`, with the oxygen that tanks in the state x get under one row's
        `limits`. Each has a column for each of the system's members."""
        count, (lowest, highest) = len(self._outputs), limits.reshape(2, -1, x.shape[1])
        probes = np.repeat(_PROBE * self._tanks @ np.eye(count, count + 1, 1), x.shape[1], axis=1)
        oxygen, moved, v = self._tanks.any(axis=1, keepdims=True), np.zeros_like(lowest), wanted
        x = np.tile(x, count + 1)
        for _ in range(_PASSES):
            found = system.read_air(x, np.tile(v, count + 1) + probes)[self._outputs]
            found = found.reshape(count, count + 1, -1)
            air = found[:, 0]
            slopes = (found[:, 1:].diagonal().T - air) / _PROBE
            aim = np.minimum(np.maximum(air - slopes * moved, lowest), highest)
            if not (off := (np.abs(aim - air) > _CLOSE * np.abs(aim)).any(axis=0)).any():
                break
            step = np.divide(aim - air, slopes, out=0 * slopes, where=off & (slopes > 0))
            moved += step.clip(-_LONGEST_MOVE, _LONGEST_MOVE)
            v = wanted + self._tanks @ moved
            v = np.where(oxygen & moved.any(axis=0), v.clip(0.0, _HIGHEST_OXYGEN), v)
        return v
