"""The economic MPC in service: checked readings, alarms, and a fallback when too little is left."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

# (state, signals at the start and at the end, days) → the readings that the model then expects.
Expect = Callable[[np.ndarray, np.ndarray, np.ndarray, float], np.ndarray]

_HOUR = 1 / 24
_FAILURES = 4  # solves in a row
_HANDOVER_DAYS, _HANDOVER_RATE = 3 * _HOUR, 0.2 / _HOUR  # in a handle's range a day
_SAFE_OXYGEN, _SAFE_AIR = 2.0, 1.2  # g/m³, and times the usual air
_OXYGEN_GAIN = 0.25 / _HOUR  # of the air a day, when there is no oxygen at all
_FOLLOWS, _FOLLOWING_DAYS, _STRAYING_DAYS = 0.15, 6 * _HOUR, 1.5 * _HOUR


class Supervisor:
    """Once a sample, call `checked`, update the estimator with its result, and call `inputs`.

    `problem` is the content of empc.json. `mode` is "mpc" or "fallback".
    """

    SAVED = (
        *("mode", "failures", "_failed", "_since_handover", "_signals", "_readings"),
        *("_x", "_d", "_advice", "_followed", "_strayed"),
    )

    def __init__(
        self, problem: Mapping[str, Any], economic: Any, loads: Any, checks: Any, expect: Expect
    ) -> None:
        self._problem, self._expect = problem, expect
        self._economic, self._loads, self._checks = economic, loads, checks
        self._count, self._signals = len(problem["inputs"]), np.array(problem["usual_signals"])
        names = [own["name"] for own in problem["signals"]]
        self._sensors = np.array(names[len(self._signals) :])
        self._places = {name: place for place, name in enumerate(names)}
        self._handles = [names.index(own["name"]) for own in problem["handles"]]
        self._lower, self._upper = (
            np.array([own[end] for own in problem["handles"]]) for end in ("lower", "upper")
        )
        self.mode, self.failures, self._failed = "mpc", 0, 0
        self._since_handover = _HANDOVER_DAYS
        self._x: np.ndarray | None = None
        self._d = self._readings = self._advice = np.empty(0)
        self._followed, self._strayed = np.zeros((2, len(self._handles)))

    @property
    def alarms(self) -> list[str]:
        found, problem = self._checks.alarms, self._problem
        for k in np.flatnonzero(self._strayed > _STRAYING_DAYS):
            label = problem["signals"][self._handles[k]]["label"]
            found.append(f"{label} no longer follows what is asked of it.")
        if self.mode == "fallback":
            cause = "No plan is found" if self._failed >= _FAILURES else "Too few sensors are left"
            found.append(f"{cause}, so the oxygen is held at safe set-points.")
        return found

    def checked(
        self, signals: np.ndarray, y: np.ndarray, days: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Signals with a stand-in for each that is in doubt, and readings with NaN for those."""
        count, given = self._count, np.append(signals, y)
        usual, expected = self._signals.copy(), np.full(len(given), np.nan)
        if self._x is not None:
            usual[count:] = expected[count : len(usual)] = self._loads.ahead(np.array([days]))[:, 0]
            # An input that is not reported is taken as advised, unless the plant does not follow.
            obeyed = self._economic.spread(self._followed >= _FOLLOWING_DAYS) > 0
            usual[:count] = np.where(obeyed, self._advice, usual[:count])
            if days < 4 * self._problem["sample_time"]:
                u = np.where(signals[:count] >= 0, signals[:count], usual[:count])
                u = np.fmin(u, [own["high"] for own in self._problem["signals"][:count]])
                begin, end = (np.append(u, d) for d in self._d.T)
                expected[len(usual) :] = self._expect(self._x, begin, end, days)
        believed = self._checks.believed(given, expected, days)
        if self._x is not None:
            self._compare(believed[self._handles], self._advice[self._handles], days)
        known, self._readings = np.split(believed, [len(usual)])
        floors = np.array([own["floor"] for own in self._problem["signals"][: len(usual)]], float)
        self._signals = np.fmax(np.where(np.isnan(known), usual, known), floors)
        return self._signals.copy(), self._readings.copy()

    def _compare(self, applied: np.ndarray, advised: np.ndarray, days: float) -> None:
        """Advice that is not taken is no fault. One handle that stops following it is."""
        span = np.maximum(advised, 0.2 * self._upper)
        near = ~(np.abs(applied - advised) > _FOLLOWS * span) | self._economic.is_setpoint
        self._followed = np.where(near, self._followed + days, self._followed)
        if near[~self._economic.is_setpoint].sum() <= (~near).sum() - 1:
            self._followed[:] = 0.0
        straying = ~near & (self._followed >= _FOLLOWING_DAYS)
        self._strayed = np.where(straying, self._strayed + days, 0.0)

    def inputs(self, clock: float, x: np.ndarray, d: np.ndarray) -> np.ndarray:
        """The inputs to apply. The arguments are those of `Economic.inputs`."""
        economic, days = self._economic, self._problem["sample_time"]
        applied = economic.with_setpoints(self._signals[: self._count])
        self._x, self._d = x, d[:, :2]
        doubted, planned = self._checks.faults[len(self._signals) :] >= 0, None
        nitrogen = np.char.startswith(self._sensors, "S_N")
        if doubted.mean() <= 0.5 and not (nitrogen.any() and doubted[nitrogen].all()):
            sure = (
                not (self._checks.faults >= 0).any() and np.isfinite(self._readings[nitrogen]).all()
            )
            planned = economic.inputs(clock, x, applied, d, adapts=sure)
            self.failures += planned is None
            self._failed = 0 if planned is not None else self._failed + 1
            mode = self.mode if self._failed else "mpc"
            if self._failed >= _FAILURES:
                mode = "fallback"
        else:
            mode, self._failed = "fallback", 0
        self._since_handover = self._since_handover + days if mode == self.mode else 0.0
        self.mode, last = mode, applied[self._handles]
        wanted = last if planned is None else planned[self._handles]
        if mode == "fallback":
            wanted = self._safe(last)
        if mode == "fallback" or self._since_handover < _HANDOVER_DAYS:
            most = _HANDOVER_RATE * days * (self._upper - self._lower)
            wanted = wanted.clip(last - most, last + most)
        self._advice = economic.chosen(wanted, applied)
        return self._advice.copy()

    def _safe(self, last: np.ndarray) -> np.ndarray:
        """Safe set-points; or air that an integral loop moves to them, where a probe is left."""
        wanted = np.array(self._problem["usual_signals"])[self._handles]
        for k, own in enumerate(self._problem["handles"]):
            kind, _, tank = own["name"].rpartition("_")
            place = self._places.get(f"S_O_{tank}", -1) - len(self._signals)
            if kind == "S_O":
                wanted[k] = max(wanted[k], _SAFE_OXYGEN)
            elif kind in ("Q_air", "KLa"):
                oxygen = self._readings[place] if place >= 0 else np.nan
                error = np.clip(1 - oxygen / _SAFE_OXYGEN, -1, 1)
                step = _OXYGEN_GAIN * self._problem["sample_time"] * error * max(last[k], wanted[k])
                wanted[k] = _SAFE_AIR * wanted[k] if np.isnan(oxygen) else last[k] + step
        return wanted.clip(self._lower, self._upper)
