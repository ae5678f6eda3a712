"""What a record shows of a tank's aeration: a loop on its oxygen, a timer, a blower's limits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ident.data.dataset import usual_step
from ident.data.faults import sensor_noise
from ident.data.site.reading import Reading
from plant.layout import Plant

Limits = tuple[float | None, float | None]  # of a blower; None where none is known

_SHORTEST_RECORD = 2.0  # days
_QUIET_OXYGEN, _QUIET_SHARE = 0.3, 0.2  # g/m³, or of its level: how far held oxygen may stray
_LOWEST_SETPOINT = 0.2  # g/m³
_LEAST_AIR_SWING = 0.04  # of its level
# Without a loop, oxygen swings by at least the share by which the air does.
_MOST_ELASTICITY = 0.7
_RESTLESS = 0.15  # share of its swing that a loop's air moves in an hour; stepped air rests
_SETPOINT_DAYS = 0.25  # over which a loop's errors cancel
_REPEATS, _UNLIKE = 0.95, 0.3  # autocorrelations of a timer: a cycle later, and within the cycle
_NEAR_LIMIT = 0.05  # of the air's span
_OFF_SETPOINT = 0.15  # g/m³
_OFTEN = 0.015  # of the rows


def _rows_in(days: float, time: np.ndarray) -> int:
    return max(round(days / usual_step(time)), 1)


def swings(values: pd.Series | pd.DataFrame, time: np.ndarray) -> pd.Series | pd.DataFrame:
    """Each column less its running mean over a day."""
    return values - values.rolling(max(_rows_in(1, time), 2), center=True, min_periods=1).mean()


def _spread(values: pd.Series) -> float:
    """A standard deviation that set-point changes and a few excursions do not move."""
    return float(values.quantile(0.75) - values.quantile(0.25)) / 1.35


def is_timer(air: pd.Series, time: np.ndarray) -> bool:
    """Whether the air repeats itself exactly: several times a day, or daily between two levels."""
    values = (air - air.mean()).fillna(0.0).to_numpy()
    day, size = min(_rows_in(1, time), len(values) // 2), np.mean(values**2)
    if not size > 0:
        return False
    alike = np.array([np.mean(values[lag:] * values[:-lag]) / size for lag in range(1, day + 1)])
    repeats = (alike > _REPEATS) & (np.minimum.accumulate(alike) < _UNLIKE)
    low, high = air.quantile([0.02, 0.98])
    two_levels = air.between(0.8 * low + 0.2 * high, 0.2 * low + 0.8 * high).mean() < 0.2
    return bool(repeats[: None if two_levels else day // 3].any())


def _is_quiet(oxygen: pd.Series, time: np.ndarray, least: float = _QUIET_OXYGEN) -> bool:
    level, spread = oxygen.median(), _spread(swings(oxygen, time))
    return bool(level > _LOWEST_SETPOINT and spread < max(least, _QUIET_SHARE * level))


def is_held(oxygen: pd.Series, air: pd.Series, time: np.ndarray) -> bool:
    """Whether a loop holds the oxygen: it stays at its level while the air follows the load."""
    level, usual = oxygen.median(), air.mean()
    if np.ptp(time) < _SHORTEST_RECORD or not (usual > 0 and _is_quiet(oxygen, time)):
        return False
    both = swings(pd.DataFrame({"oxygen": oxygen, "air": air}), time)
    hourly = both.rolling(_rows_in(1 / 24, time), center=True, min_periods=1).mean()
    air_swing = _spread(hourly["air"]) / usual
    return bool(
        air_swing > _LEAST_AIR_SWING
        and _spread(hourly["air"].diff(_rows_in(1 / 24, time))) / usual > _RESTLESS * air_swing
        and _spread(hourly["oxygen"]) / level < _MOST_ELASTICITY * air_swing
        and not is_timer(air, time)
    )


def held_oxygen(plant: Plant, frame: pd.DataFrame, time: np.ndarray) -> dict[str, str]:
    """Each oxygen sensor that a loop holds, with the input that the loop moves."""
    pairs = {f"S_O_{k}": name for k, name in enumerate(plant.aeration_signals, 1)}
    return {
        sensor: name
        for sensor, name in pairs.items()
        if sensor != name
        and {sensor, name} <= {*frame}
        and is_held(frame[sensor], frame[name], time)
    }


def at_limits(air: np.ndarray, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """The rows in which the blower is at its lower limit, and those at its upper one."""
    if np.isnan(air).all():
        return np.zeros((2, len(air)), dtype=bool)  # type: ignore[return-value]
    band, (low, high) = _NEAR_LIMIT * np.ptp(np.nanpercentile(air, [1, 99])), limits
    near = np.clip(3 * sensor_noise(air), band, 2 * band)
    return (
        air <= (-np.inf if low is None else low + near),
        air >= (np.inf if high is None else high - near),
    )


def setpoint(oxygen: np.ndarray, air: np.ndarray, time: np.ndarray, limits: Limits) -> np.ndarray:
    """The oxygen; or, while the blower is at a limit, its level before and after."""
    at_lower, at_upper = at_limits(air, limits)
    free = pd.Series(oxygen).mask(at_lower | at_upper).dropna()
    if len(free) < 2:
        return oxygen
    level = free.rolling(_rows_in(_SETPOINT_DAYS, time), center=True, min_periods=1).median()
    aim = np.interp(time, time[free.index], level)
    return np.where((at_lower & (aim < oxygen)) | (at_upper & (aim > oxygen)), aim, oxygen)


def without_control_errors(
    plant: Plant, frame: pd.DataFrame, limits: Mapping[str, Limits]
) -> pd.DataFrame:
    """With oxygen that a loop holds at its running median, but while a blower is at its limit.

    A loop's errors are an effect of the load: the oxygen dips as the air rises. Taken for a cause,
    they teach a fit that less oxygen does not slow the nitrifiers. Only the set-points show that.
    """
    time, levels = frame["time"].to_numpy(), {}
    for k in plant.looped:
        if (name := f"S_O_{k}") not in frame:
            continue
        # Oxygen near zero strays little without any loop. Only its air tells the two apart.
        oxygen, meter = frame[name], f"Q_air_{k}"
        if _is_quiet(oxygen, time, _QUIET_OXYGEN * (meter in frame)):
            real = oxygen.isna().to_numpy()
            if meter in limits and meter in frame:
                real = real | np.any(at_limits(frame[meter].to_numpy(), limits[meter]), axis=0)
            window = oxygen.mask(real).rolling(_rows_in(_SETPOINT_DAYS, time) + 1, 1, center=True)
            levels[name] = oxygen.where(real, window.median())
    return frame.assign(**levels)


def blower_limits(oxygen: np.ndarray, air: np.ndarray, time: np.ndarray) -> Limits:
    """The levels at which the air rests while the oxygen leaves its set-point."""
    low, high = np.nanpercentile(air, [1, 99]).tolist()
    wanted = setpoint(oxygen, air, time, (low, high))
    above, under = oxygen > wanted + _OFF_SETPOINT, oxygen < wanted - _OFF_SETPOINT
    band = _NEAR_LIMIT * (high - low)

    def limit(off: np.ndarray, inwards: float) -> float | None:
        """A slow loop leaves its set-point too, but its air then spreads over a flank."""
        if not off.mean() > _OFTEN:
            return None
        level = float(np.median(air[off]))
        depth = (air - level) * inwards / band
        return level if (depth <= 0.5).sum() > ((depth > 0.5) & (depth <= 2.5)).sum() else None

    return (limit(above, 1), limit(under, -1)) if band > 0 else (None, None)


def air_limits(plant: Plant, frame: pd.DataFrame) -> dict[str, Limits]:
    """Those that the record shows, by air meter."""
    found, time = {}, frame["time"].to_numpy()
    for name, tanks in plant.air_meters.items():
        probes = [probe for k in tanks if (probe := f"S_O_{k}") in frame]
        if probes and name in frame and frame[name].notna().any():
            oxygen = frame[probes].mean(axis=1).to_numpy()
            found[name] = blower_limits(oxygen, frame[name].to_numpy(), time)
    return {name: limits for name, limits in found.items() if limits != (None, None)}


def loop_note(plant: Plant, reading: Reading, held: Mapping[str, str]) -> str:
    """What `held_oxygen` found, and the lines of plant.toml to change."""
    found = (
        f"A loop seems to hold {', '.join(held)} at a set-point, so {', '.join(held.values())} is "
        "an effect of the load, and a model that takes it for a cause misjudges every change."
    )
    if not plant.tanks:
        return f'{found} Describe the tanks, with aeration = "oxygen" for those.'
    tanks, borrowed = [], []
    for sensor, name in held.items():
        for k in (
            plant.aeration_signals.index(other) + 1
            for other in reading.sharing(name, plant.aeration_signals)
        ):
            tanks.append(k)
            if (own := f"S_O_{k}") not in held:
                borrowed.append(f"give {own} the column of {sensor} unless it has its own")
    named = (
        f'{k} ("{title}")' if (title := plant.tanks[k - 1].name) else str(k)
        for k in sorted(set(tanks))
    )
    KLa = [name for name in held.values() if name.startswith("KLa_")]
    changes = [*borrowed, *[f"remove {', '.join(KLa)}"] * bool(KLa)] or ["change nothing"]
    return (
        f'{found} In plant.toml, set aeration = "oxygen" for tank{"s" * (len(set(tanks)) > 1)} '
        f"{', '.join(named)}. Under [signals], {' and '.join(changes)}."
    )
