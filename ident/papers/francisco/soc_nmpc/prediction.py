"""The full plant over the horizon, with its PI loops closed."""

import math
from collections.abc import Sequence

import numpy as np

from ident.advise.optimum.process import Process, Values
from ident.control.laws import pi


class Prediction:
    """Over `horizon` samples of `minutes`. Signals hold, but for those that the `loops` set."""

    def __init__(
        self, process: Process, loops: Sequence[pi.Settings], minutes: float, horizon: int
    ) -> None:
        self._process, self._loops, self._horizon = process, loops, horizon
        self._steps = math.ceil(minutes / min([minutes, *(loop.minutes for loop in loops)]))
        self._minutes = minutes / self._steps
        self._measured = process.rows([loop.measured for loop in loops])
        self._set = process.rows([name for loop in loops for name in loop.sets])
        table = [(o.setpoint, o.gain, self._minutes / o.integral_minutes, *o.limits) for o in loops]
        self._aim, self._gain, self._rate, *self._limits = np.reshape(table, (-1, 5)).T[..., None]

    def outputs(self, x: np.ndarray, v: np.ndarray, readings: Values) -> np.ndarray:
        """Samples by outputs by columns of v. A loop's integral is what its error leaves over."""
        process, x, v = self._process, x[:, None], v.copy()
        measured = np.reshape([readings[loop.measured] for loop in self._loops], (-1, 1))
        integral, found = v[self._set] - self._gain * (self._aim - measured), []
        for _ in range(self._horizon):
            for _ in range(self._steps):
                push = self._gain * (self._aim - measured)
                integral = np.clip(integral + self._rate * push, *self._limits)
                v[self._set] = np.clip(integral + push, *self._limits)
                x = process.dynamics.advance(x, v, v, self._minutes / 1440)
                y = process.read(x, v)
                measured = y[self._measured]
            found.append(y)
        return np.array(found)
