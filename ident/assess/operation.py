"""What the way the plant was run lets its data say: idle inputs, feedback, controlled oxygen."""

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from ident.assess.comparison import Comparison
from ident.assess.metrics import scores
from ident.calibrate.calibration import Calibration
from ident.data.dataset import usual_step
from plant.layout import Plant, unit_of
from plant.temperature import REFERENCE, oxygen_saturation

_STILL = 0.05  # an input whose standard deviation is under this share of its mean barely moved
_FOLLOWING = 0.4  # share of an input's swings that the load explains
_LAGS = np.array([-2, -1, 0, 1, 2]) / 24  # days; an analyser may be later than the controller
_FEWEST_DAYS = 3.0
_HELD = 0.5  # times the swing in oxygen that the swing in air would cause at a constant uptake


def learnt_from(comparisons: tuple[Comparison, ...]) -> list[pd.DataFrame]:
    """The fitted rows where there are any, since those are what the model learnt from."""
    fitted = [c.dataset.frame[c.fitted] for c in comparisons if c.fitted.sum() > 1]
    return fitted or [c.dataset.frame for c in comparisons]


def _handles(plant: Plant, rows: pd.DataFrame) -> list[str]:
    names = [name for name in plant.handles if name not in ("Q_r", "Q_w")]
    return [name for name in names if name in rows and rows[name].notna().any()]


def still_inputs(plant: Plant, frames: list[pd.DataFrame]) -> list[str]:
    rows = pd.concat(frames)
    sized = [name for name in _handles(plant, rows) if unit_of(name)]
    return [name for name in sized if not rows[name].std() > _STILL * rows[name].mean()]


def _moving(plant: Plant, frame: pd.DataFrame, frames: list[pd.DataFrame]) -> list[str]:
    still = still_inputs(plant, frames)
    return [name for name in _handles(plant, frame) if name not in still]


def _swings(frame: pd.DataFrame) -> pd.DataFrame:
    """Each column less its running mean over a day."""
    rows = max(round(1 / usual_step(frame["time"].to_numpy())), 2)
    return frame - frame.rolling(rows, center=True, min_periods=1).mean()


def _signs_of_load(plant: Plant, name: str, columns: pd.Index) -> dict[str, int]:
    """What a controller answers with more of this input. The input itself does the opposite."""
    if name in plant.recycle_signals:
        return {"Q_in": 1} | {column: -1 for column in columns if column.startswith("S_NO_")}
    if name not in plant.aeration_signals:
        return {"Q_in": 1}
    own = f"S_O_{plant.aeration_signals.index(name) + 1}"
    signs = {"Q_in": 1} | {column: 1 for column in columns if column.startswith("S_NH_")}
    return signs | ({own: -1} if own != name else {})


def following_inputs(plant: Plant, frames: list[pd.DataFrame]) -> list[str]:
    """The inputs whose swings within a day follow the load, as under feedback or feedforward.

    A stepped input's effect on the sensors has the other sign, so it explains nothing here.
    """
    frame = max(frames, key=len)
    if np.ptp(frame["time"]) < _FEWEST_DAYS:
        return []
    swings, step, found = _swings(frame), usual_step(frame["time"].to_numpy()), []
    for name in _moving(plant, frame, frames):
        signs = {n: s for n, s in _signs_of_load(plant, name, frame.columns).items() if n in frame}
        causes = [s * swings[n].shift(round(lag / step)) for n, s in signs.items() for lag in _LAGS]
        moves = swings[name].fillna(0.0).to_numpy()
        if causes and moves.any():
            left = nnls(np.nan_to_num(np.column_stack(causes)), moves)[1]
            if left**2 < (1 - _FOLLOWING) * (moves @ moves):
                found.append(name)
    return found


def _deficit(frame: pd.DataFrame, plant: Plant, oxygen: pd.Series) -> pd.Series:
    T = frame["T"] if "T" in frame else plant.constants.get("T", REFERENCE)
    return (oxygen_saturation(T) - oxygen).clip(lower=0.5)


def controlled_oxygen(plant: Plant, frames: list[pd.DataFrame]) -> dict[str, str]:
    """Each oxygen sensor that stays flat while its aeration swings, with that input."""
    frame, found = max(frames, key=len), {}
    swings, moving = _swings(frame), _moving(plant, frame, frames)
    for k, name in enumerate(plant.aeration_signals, 1):
        if name in moving and name != (sensor := f"S_O_{k}") and sensor in frame:
            air = swings[name] / frame[name].mean()
            caused = air.std() * _deficit(frame, plant, frame[sensor]).mean()
            if swings[sensor].std() < _HELD * caused and air.corr(swings[sensor]) < 0.2:
                found[sensor] = name
    return found


def air_demand_r2(
    calibration: Calibration,
    comparisons: list[tuple[Comparison, np.ndarray]],
    sensor: str,
    air: str,
) -> float:
    """R², on the given rows, of the aeration that the forecast's uptake would have needed to hold
    the oxygen that was measured."""
    logged, needed = [], []
    exponent = calibration.values.get(f"air_exponent_{sensor.removeprefix('S_O_')}", 1.0)
    for comparison, rows in comparisons:
        frame, forecast = comparison.dataset.frame, comparison.forecast
        if sensor in forecast and air in frame:
            expected, real = (
                _deficit(frame, calibration.plant, f[sensor]) for f in (forecast, frame)
            )
            applied = frame[air].shift(1)
            logged.append(applied[rows])
            needed.append((applied * (expected / real) ** (1 / exponent))[rows])
    return scores(np.concatenate(logged), np.concatenate(needed)).r2 if logged else np.nan
