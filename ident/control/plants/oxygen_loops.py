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
    logged set-points give the logged oxygen back. Elsewhere the record is never beyond it.
    """

    def __init__(
        self,
        system: System,
        time: np.ndarray,
        x: np.ndarray,
        v: np.ndarray,
        logged: dict[str, np.ndarray],
    ) -> None:
        self._system, self.setpoints, fitted = system, v.copy(), system.calibration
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
        self._lowest, self._highest = np.array(lowest), np.array(highest)

    def reached(self, x: np.ndarray, wanted: np.ndarray, row: int) -> np.ndarray:
        """The signals `wanted`, a column, with the oxygen that tanks in the state x get."""
        if not self._outputs:
            return wanted
        probes = _PROBE * np.pad(self._tanks, ((0, 0), (1, 0)))
        oxygen, moved = self._tanks.any(axis=1), np.zeros(len(self._outputs))
        v = wanted
        for _ in range(_PASSES):
            air = self._system.read_air(x, v + probes)[self._outputs]
            slopes = (air[:, 1:].diagonal() - air[:, 0]) / _PROBE
            at_setpoint = air[:, 0] - slopes * moved
            aim = at_setpoint.clip(self._lowest[:, row], self._highest[:, row])
            if (np.abs(aim - air[:, 0]) <= _CLOSE * np.abs(aim)).all():
                break
            step = np.divide(aim - air[:, 0], slopes, out=0 * slopes, where=slopes > 0)
            moved += step.clip(-_LONGEST_MOVE, _LONGEST_MOVE)
            v = wanted + self._tanks @ moved[:, None]
            v[oxygen] = v[oxygen].clip(0.0, _HIGHEST_OXYGEN)
        return v
