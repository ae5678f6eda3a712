"""The estimator in service: a row of readings in, the state and forecasts out."""

import bisect
import json
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.data.dataset import DAY, LONGEST_SILENCE, usual_step, week_days
from ident.data.text_files import read_text
from ident.estimate import correction
from ident.estimate.arguments import Inputs, Time, as_moment, as_plan
from ident.estimate.tags import Translator
from ident.models.families import model_of
from ident.models.tracker import Rows
from ident.support.files import StrPath, json_bytes, write_file
from ident.support.schema import suggestion
from plant.errors import ComputationError, InputError
from plant.layout import possible, unit_of

FORMAT_VERSION = 1
_KEPT_DAYS, _KEPT_ROWS = 2.0, 3000  # how far back a late reading still finds its place
_RECENT_ROWS = 20  # whose usual spacing is a forecast's step
_FAR = 3.0  # times beyond an input's fitted range, which points to another unit
_SAME = 1e-8  # days, about a millisecond


@dataclass(frozen=True, eq=False)
class _Row:
    """A row as it was given, and all that the estimator knew after it."""

    days: float
    clock: float
    given: dict[str, float]
    signals: dict[str, float]
    state: np.ndarray
    memory: correction.Memory


class Estimator:
    """Follows a plant's states, loads and oxygen transfer from its sensors.

    It starts at the calibration's operating point, and needs about a day to find the plant. It
    takes a dataset's names and units, or the plant's own tags in their logged units, and answers
    in the former. Times are all date-times, or all days.
    With `offset_free`, for control, the sensors' biases do not fade, and no learned correction is
    added: a lasting error of the model then leaves no offset.
    """

    def __init__(self, calibration: Calibration, offset_free: bool = False) -> None:
        if not isinstance(calibration, Calibration):
            raise InputError("Estimator: give a Calibration, such as ident.Calibration.load(path).")
        self.calibration, self.offset_free = calibration, bool(offset_free)
        self._tracker = model_of(calibration).new_tracker(self.offset_free)
        self._tags = Translator(calibration, [*self._tracker.usual, *self._tracker.sensors])
        self._start = self._tracker.start()
        self._rows: list[_Row] = []
        self._whole = True  # whether `_rows` go back to the start
        self._epoch: pd.Timestamp | None = None
        self._doubted: set[str] = set()

    def update(self, time: Time, readings: Mapping[str, float | None]) -> None:
        """Take the sensors, inputs and disturbances of one moment. Any may be left out or NaN.

        A missing input holds its last value. Readings for an earlier time, up to two days back, are
        put in their place. After an error, the estimator is as it was.
        """
        epoch = self._epoch if self._rows else as_moment(time)
        days, clock = self._place(time, epoch)
        given = self._checked(readings)
        index = bisect.bisect_left(self._rows, days - _SAME, key=lambda row: row.days)
        late = self._rows[-1].days - days if self._rows else 0.0
        if late > _KEPT_DAYS or (index == 0 and not self._whole):
            raise InputError(
                f"time: {time} is too long ago, {late:.3g} days before the latest update. Give "
                "readings within two days. If that update's date was wrong, load a saved estimator."
            )
        self._question_units(given)
        rows, again = self._rows[:index], [(r.days, r.clock, r.given) for r in self._rows[index:]]
        if again and again[0][0] <= days + _SAME:
            days, clock, earlier = again.pop(0)
            given = earlier | given
        for entry in [(days, clock, given), *again]:
            rows.append(self._after(rows[-1] if rows else None, *entry))
        old = bisect.bisect_left(rows, rows[-1].days - _KEPT_DAYS, key=lambda row: row.days) - 1
        old = max(old, len(rows) - _KEPT_ROWS, 0)
        self._rows, self._whole, self._epoch = rows[old:], self._whole and not old, epoch

    @property
    def state(self) -> pd.Series:
        """The estimate now, under the names of the columns of estimates.csv."""
        tracker, now = self._tracker, self._rows[-1] if self._rows else None
        signals = {n: np.array([v]) for n, v in (now.signals if now else tracker.usual).items()}
        rows = Rows(np.zeros(1), np.array([now.clock if now else 0.0]), signals)
        found = tracker.estimates((now.state if now else self._start)[None], rows)
        return pd.DataFrame(found).iloc[0].rename(None)

    def forecast(self, inputs: Inputs | None = None) -> pd.DataFrame:
        """What each sensor will read, with `<sensor>_low` and `<sensor>_high` for the 95 % band.

        A sensor stops at its limit, and then its band has no upper end. `<sensor>_unclipped` is the
        model's own forecast, which does not stop.

        `inputs` are rows like a dataset's, from now on: there is a forecast for each `time`, and a
        row's inputs hold until the next. Without times, the rows are the next steps, as long as
        the updates' usual one. Single values hold over the fit's horizon, as does all that is
        left out.
        """
        if not self._rows:
            raise InputError("forecast: there is nothing to start from yet. Call update first.")
        tracker, now = self._tracker, self._rows[-1]
        times, table = self._plan(as_plan({} if inputs is None else inputs))
        days, clock = np.array([self._place(time, self._epoch) for time in times]).T
        if days[0] < now.days - _SAME or (np.diff(days) <= _SAME).any():
            raise InputError("forecast: its times must rise, from the last update's on.")
        rows = [self._checked(row) for row in table]
        if skipped := int(days[0] > now.days + _SAME):
            days, clock, rows = np.append(now.days, days), np.append(now.clock, clock), [{}, *rows]
        held = (
            pd.DataFrame(rows, columns=list(now.signals), dtype=float).ffill().fillna(now.signals)
        )
        plan = Rows(days, clock, {name: held[name].to_numpy() for name in held})
        unclipped, (floor, limit) = tracker.run_on(now.state, plan), tracker.shown_range
        # What was learnt from the innovations of biases that fade does not hold offset-free.
        memory = correction.Memory.empty(tracker.tuning) if self.offset_free else now.memory
        hours, slots = 24 * (days - now.days), correction.slot_of(clock)
        habits = memory.habits(slots)
        expected = tracker.shown(tracker.run_on(now.state, plan, habits) if habits else unclipped)
        values, band = correction.corrected(tracker, expected, memory.features(slots), hours)
        # Air stops at its blower's limit, and is then no more than that.
        beyond = (unclipped >= limit) & ~np.isin(tracker.sensors, [*self.calibration.blower_limits])
        ends = {
            "": values,
            "_low": np.minimum(tracker.shown(np.where(beyond, unclipped, values) - band), values),
            "_high": np.where(beyond, np.inf, values + band),
            "_unclipped": unclipped.clip(min=np.where(np.isinf(floor), floor, 0.0)),
        }
        columns = {
            name + suffix: array[skipped:, j]
            for j, name in enumerate(tracker.sensors)
            for suffix, array in ends.items()
        }
        return pd.DataFrame({"time": times, **columns})

    def save(self, path: StrPath) -> None:
        """Write all that is needed to go on, the calibration included, atomically."""
        first = None if self._whole else self._rows[0]
        content = {
            "format_version": FORMAT_VERSION,
            "offset_free": self.offset_free,
            "epoch": self._epoch and self._epoch.isoformat(),
            "rows": [(row.days, row.clock, row.given) for row in self._rows],
            "after_first_row": first
            and {
                "signals": first.signals,
                "state": dict(zip(self._tracker.names, first.state.tolist(), strict=True)),
                "recent": first.memory.recent.tolist(),
                "daily": first.memory.daily.tolist(),
                "agreement": np.asarray(first.memory.agreement).tolist(),
            },
            "calibration": json.loads(self.calibration.to_json()),
        }
        write_file(path, json_bytes(content))

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Restore what `save` wrote."""
        text = read_text(Path(path))
        try:
            content = json.loads(text)
            if (version := content["format_version"]) != FORMAT_VERSION:
                raise InputError(
                    f"{path}, format_version: it is {version!r}, and this release reads "
                    f"{FORMAT_VERSION}. Upgrade wwtp-ident."
                )
            calibration = Calibration.from_content(content["calibration"], path)
            estimator = cls(calibration, content.get("offset_free", False))
            estimator._restore(content)
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError):
            raise InputError(
                f"{path}: it is damaged, or no saved estimator. Give a file that Estimator.save "
                "wrote, or start afresh with ident.Estimator(calibration)."
            ) from None
        return estimator

    def _restore(self, content: Mapping[str, Any]) -> None:
        rows = [(float(days), float(clock), self._checked(g)) for days, clock, g in content["rows"]]
        if not (np.diff([row[0] for row in rows]) > 0).all():
            raise ValueError("the rows are out of order")
        self._epoch = pd.Timestamp(content["epoch"]) if content["epoch"] else None
        if first := content["after_first_row"]:
            memory = correction.Memory.empty(self._tracker.tuning)
            memory.recent[:], memory.daily[:] = first["recent"], first["daily"]
            if memory.agreement is not None:
                memory.agreement[:] = first["agreement"]
            signals = {name: float(first["signals"][name]) for name in self._tracker.usual}
            state = np.array([float(first["state"][name]) for name in self._tracker.names])
            self._rows, self._whole = [_Row(*rows.pop(0), signals, state, memory)], False
        for entry in rows:
            self._rows.append(self._after(self._rows[-1] if self._rows else None, *entry))

    def _after(self, last: _Row | None, days: float, clock: float, given: dict[str, float]) -> _Row:
        tracker, before = self._tracker, [last] if last else []
        if last and days - last.days > LONGEST_SILENCE:
            raise InputError("time: it is years from the last update. Check the date.")
        signals = {n: given.get(n, v) for n, v in (last.signals if last else tracker.usual).items()}
        rows = Rows(
            np.array([*(row.days for row in before), days]),
            np.array([*(row.clock for row in before), clock]),
            {n: np.array([*(row.signals[n] for row in before), v]) for n, v in signals.items()},
        )
        observed = tracker.believed(np.array([given.get(name, np.nan) for name in tracker.sensors]))
        start, table = last.state if last else self._start, np.tile(observed, (len(rows.time), 1))
        state = tracker.follow(start, rows, table, len(before))[0][-1]
        if not np.isfinite(state).all():
            raise ComputationError("The model cannot follow these readings. Check their units.")
        memory = last.memory.copy() if last else correction.Memory.empty(tracker.tuning)
        waited = days - last.days if last else tracker.gain_days
        memory.learn(tracker.innovations(state, observed), waited, int(correction.slot_of(clock)))
        return _Row(days, clock, given, signals, state, memory)

    def _place(self, time: Time, epoch: pd.Timestamp | None) -> tuple[float, float]:
        """Elapsed days, and the days since a Monday's midnight."""
        moment = as_moment(time)
        if moment is None and epoch is None:
            return float(time), float(time) + self.calibration.first_clock  # type: ignore[arg-type]
        if moment is None or epoch is None or (moment.tz is None) != (epoch.tz is None):
            raise InputError(f"time: {time} is not of the first update's form. Keep to one form.")
        zone = self.calibration.reading.data.timezone
        return (moment - epoch) / DAY, float(week_days(pd.Series([moment]), zone)[0])

    def _plan(self, frame: pd.DataFrame | Mapping[str, Any]) -> tuple[list[Any], list[Any]]:
        """The times to forecast for, and the signals' rows; a first one may be for now."""
        now, horizon = self._rows[-1], self.calibration.settings.horizon_hours / 24
        recent = np.array([row.days for row in self._rows[-_RECENT_ROWS:]])
        step = min(usual_step(recent) or self._tracker.gain_days, horizon)
        named = set(self._tags.translated(dict.fromkeys(frame.keys()))) - {"time"}
        if named and named <= set(self.calibration.plant.measurable):
            raise InputError(f"forecast: {min(named)} is a sensor. Give the inputs that set it.")
        if not isinstance(frame, pd.DataFrame):
            frame = pd.DataFrame(frame, range(max(round(horizon / step), 1)))
        if "time" in frame:
            return frame["time"].tolist(), frame.to_dict("records")
        days = now.days + step * np.arange(len(frame) + 1)
        times = (
            days
            if self._epoch is None
            else self._epoch + pd.to_timedelta(days, unit="D").round("ms")
        )
        return list(times), [*(frame.to_dict("records") or [{}] * len(frame)), {}]

    def _question_units(self, given: Mapping[str, float]) -> None:
        for name in given.keys() & self._tracker.usual.keys() - self._doubted:
            low, high = self.calibration.ranges.get(name, (0.0, math.inf))
            far = given[name] > _FAR * high or 0 < given[name] < low / _FAR
            if far and possible(name)[0] == 0:
                self._doubted.add(name)
                warnings.warn(
                    f"{name} is {given[name]:g}, and the fit saw {low:g} to {high:g}. Check that "
                    f"it is in {unit_of(name)}.",
                    stacklevel=3,
                )

    def _checked(self, readings: Mapping[str, Any]) -> dict[str, float]:
        """The values that the estimator uses. The plant's other signals and states are let pass."""
        plant, tracker, found = self.calibration.plant, self._tracker, {}
        readings = readings._asdict() if hasattr(readings, "_asdict") else readings
        if not hasattr(readings, "items"):
            raise InputError('readings: give values by name, like {"Q_in": 18000.0}.')
        for name, value in self._tags.translated(readings).items():
            if name not in tracker.usual and name not in tracker.sensors:
                if name in ("time", "Index") or name in plant.signals or name in plant.measurable:
                    continue
                remedy = suggestion(str(name), [*tracker.sensors, *tracker.usual, *self._tags.tags])
                raise InputError(f'readings: "{name}" is no signal of this plant. {remedy}')
            if value is None or value is pd.NA:
                continue
            if not isinstance(value, Real):
                raise InputError(f"readings: {name} is {value!r}. Give a number, or None.")
            low, high = possible(name)
            if math.isfinite(value):
                if name in tracker.usual and not low <= float(value) <= high:
                    raise InputError(
                        f"{name} cannot be {value:g} {unit_of(name)}. Correct it, or give None."
                    )
                found[name] = float(value)
        return found
