"""Which readings to believe: each is held against its range, its past and the model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_HOUR = 1 / 24
_SAME = 1e-9  # spreads
_CONTRADICTION = 0.25  # spreads between the model and a reading at an end of the range
_JUMP = 1.0  # spreads, from both the last reading and the model's
# How long each sign lasts before a reading is left out, and before that is an alarm.
_UNCHANGED_LEFT_OUT, _UNCHANGED_ALARM = 0.7 * _HOUR, 3 * _HOUR
_MISSING_ALARM, _CONTRADICTED_ALARM = 1 * _HOUR, 1.5 * _HOUR
_LONGEST_PEAK = 12 * _HOUR
_RECOVERY = 2 * _HOUR  # without any sign, after which an alarm ends
# The estimator follows a drifting probe, but always from the same side: it leads. Errors are
# averaged over so many days, for any probe and for one of oxygen against the others.
_LEAD_DAYS = np.array([[0.5], [4 * _HOUR]])
_LARGEST_ERROR = 0.5  # spreads; as is all that follows
_MOST_LEAD = {"S_N": 0.16, "S_O": 0.35, "": 0.25}
_MOST_OWN_LEAD, _MOST_LAST_LEAD = 0.15, 0.225  # the last tank's oxygen leaps when ammonium runs out
_SETTLING_DAYS = 1.0  # in which the estimator finds the plant

TEXTS = (
    "gives no reading",
    "is outside what it can read",
    "is frozen",
    "stays at an end of its range",
    "strays from the model and the other sensors: check it, and for oxygen its tank's blower",
)


class Checks:
    """`signals` is that entry of empc.json. `faults` has an index of `TEXTS` for each, or −1."""

    SAVED = ("faults", "_last", "_jumped", "_lasting", "_healthy", "_lead", "_age", "_days")

    def __init__(self, signals: Sequence[Mapping[str, Any]]) -> None:
        self._names = [own["label"] for own in signals]
        self._low, self._high, self._floor, self._ceiling, self._spread, self._safe = (
            np.array([own[key] for own in signals], dtype=float)
            for key in ("low", "high", "floor", "ceiling", "spread", "calls_for_air")
        )
        self._moves = np.array([own["moves"] for own in signals], dtype=bool)
        names = [own["name"] for own in signals]
        self._oxygen = np.char.startswith(names, "S_O_") & (self._safe != 0)
        self._most = np.array(
            [
                [next(v for kind, v in _MOST_LEAD.items() if n.startswith(kind)) for n in names],
                np.where(self._oxygen, _MOST_OWN_LEAD, np.inf),
            ]
        )
        self._most[1, np.flatnonzero(self._oxygen)[-1:]] = _MOST_LAST_LEAD
        self.faults, self._last = np.full(len(signals), -1), np.full(len(signals), np.nan)
        self._jumped, self._age, self._days = np.zeros(len(signals), dtype=bool), 0.0, 0.0
        self._healthy, self._lead = np.zeros(len(signals)), np.zeros((2, len(signals)))
        self._lasting = np.zeros((4, len(signals)))  # days, for the first four of TEXTS

    @property
    def alarms(self) -> list[str]:
        found = zip(self._names, self.faults.tolist(), strict=True)
        return [f"{name} {TEXTS[fault]}." for name, fault in found if fault >= 0]

    def _leading(self, error: np.ndarray, days: float) -> np.ndarray:
        """Whether each leads by itself; and whether it leads the other oxygen probes. A storm
        surprises all tanks alike, and a fault only its own."""
        self._days += days
        ages = np.array([[self._age], [self._days if self._oxygen.sum() > 1 else self._age]])
        surprise = error.clip(-_LARGEST_ERROR, _LARGEST_ERROR) * (ages > _SETTLING_DAYS)
        self._lead += np.minimum(days / _LEAD_DAYS, 1.0) * (surprise - self._lead)
        slow, quick = self._lead
        alike = np.outer(np.sign(quick), quick * self._oxygen) * (1 - np.eye(len(quick)))
        leads = np.array([np.abs(slow), np.abs(quick) - alike.max(axis=1)])
        return leads > np.where(self.faults == 4, self._most / 2, self._most)

    def believed(self, values: np.ndarray, expected: np.ndarray, days: float) -> np.ndarray:
        """`values`, `days` after the last ones, with NaN for those in doubt. `expected` is what the
        model says of each, or NaN."""
        missing, beyond = np.isnan(values), (values < self._low) | (values > self._high)
        values = np.where(beyond, np.nan, values)
        change = np.abs(values - self._last) / self._spread
        error = (values - np.fmin(np.fmax(expected, self._floor), self._ceiling)) / self._spread
        error = np.where(np.isnan(expected), 0.0, error)
        at_end = (values <= self._floor) | (values >= self._ceiling)
        same = (change < _SAME) & self._moves
        # A jump waits for a second reading. It stays in doubt for as long as that is the same.
        jump = (change > _JUMP) & (np.abs(error) > _JUMP) & ~self._jumped
        self._jumped, self._last = (
            jump | (self._jumped & same),
            np.where(missing, self._last, values),
        )

        signs = np.array([missing, beyond, same, same & at_end])
        self._lasting = np.where(signs, self._lasting + days, 0.0)
        self._lasting[3] -= days * (signs[3] & ~(np.abs(error) > _CONTRADICTION))
        # A peak that has passed the end of the range still calls for air.
        peak = np.where(self._safe > 0, values >= self._ceiling, False)
        resting = (self._lasting[2] > _UNCHANGED_LEFT_OUT) & ~peak
        believed = ~(missing | beyond | self._jumped | resting)
        self._lasting[3] *= ~(peak & believed)
        # After hours of a peak that no sensor shows, the estimator has to find the plant again.
        unseen = (peak & believed & (self._lasting[2] > _LONGEST_PEAK / 2)).any()
        self._age = 0.0 if unseen else self._age + days
        leads = self._leading(np.where(believed & (self._safe != 0), error, 0.0), days)
        drifts, harmful = leads.any(axis=0), (leads & (self._lead * self._safe < 0)).any(axis=0)
        limits = [[_MISSING_ALARM], [_MISSING_ALARM], [_UNCHANGED_ALARM], [_CONTRADICTED_ALARM]]
        found = np.vstack([self._lasting > np.subtract(limits, 1e-6), drifts])
        found[2] &= ~at_end
        found[3] |= peak & (self._lasting[2] > _LONGEST_PEAK)
        self._healthy = np.where(believed & ~drifts, self._healthy + days, 0.0)
        self.faults = np.where(self._healthy > _RECOVERY, -1, self.faults)
        self.faults = np.where(found.any(axis=0), found.argmax(axis=0), self.faults)
        # A live probe that calls for more air may be right, and obeying it does no harm.
        return np.where(believed & ~harmful, values, np.nan)
