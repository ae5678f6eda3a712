"""What the way the plant was run lets its data say: idle inputs, feedback, controlled oxygen."""

import numpy as np
import pandas as pd

from ident.assess.comparison import Comparison
from ident.data import aeration
from ident.data.dataset import usual_step
from ident.numerics.quadratic import solve_qp
from plant.layout import Plant, unit_of

_STILL = 0.05  # an input whose standard deviation is under this share of its mean barely moved
_FOLLOWING = 0.4  # share of an input's swings that the load explains
_LAGS = np.array([-2, -1, 0, 1, 2]) / 24  # days; an analyser may be later than the controller
_FEWEST_DAYS = 3.0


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


def all_still(plant: Plant, frames: list[pd.DataFrame]) -> bool:
    return not _moving(plant, pd.concat(frames), frames)


def _moving(plant: Plant, frame: pd.DataFrame, frames: list[pd.DataFrame]) -> list[str]:
    still = still_inputs(plant, frames)
    return [name for name in _handles(plant, frame) if name not in still]


def _signs_of_load(plant: Plant, name: str, columns: pd.Index) -> dict[str, int]:
    """What a controller answers with more of this input. The input itself does the opposite."""
    if name in plant.recycle_signals:
        return {"Q_in": 1} | {column: -1 for column in columns if column.startswith("S_NO_")}
    if name not in plant.aeration_signals:
        return {"Q_in": 1}
    own = f"S_O_{plant.aeration_signals.index(name) + 1}"
    signs = {"Q_in": 1} | {column: 1 for column in columns if column.startswith("S_NH_")}
    return signs | ({own: -1} if own != name else {})


def _unexplained(causes: np.ndarray, moves: np.ndarray) -> float:
    """The share of the squared moves that no sum of the causes with positive weights explains.

    SciPy's `nnls` raises on such nearly equal columns in some versions, and errs in others.
    """
    causes = causes / (np.linalg.norm(causes, axis=0) + 1e-300)
    moves, none = moves / np.linalg.norm(moves), np.zeros(causes.shape[1])
    curvature = causes.T @ causes + 1e-9 * np.eye(len(none))
    weights = solve_qp(curvature, -causes.T @ moves, none, none + np.inf)
    return 1.0 if weights is None else float(np.sum((moves - causes @ weights) ** 2))


def following_inputs(plant: Plant, frames: list[pd.DataFrame]) -> list[str]:
    """The inputs whose swings within a day follow the load, as under feedback or feedforward.

    A stepped input's effect on the sensors has the other sign, so it explains nothing here.
    """
    frame = max(frames, key=len)
    if np.ptp(frame["time"]) < _FEWEST_DAYS:
        return []
    time, found = frame["time"].to_numpy(), []
    swings, step = aeration.swings(frame, time), usual_step(time)
    for name in _moving(plant, frame, frames):
        if aeration.is_timer(frame[name], time):
            continue
        signs = {n: s for n, s in _signs_of_load(plant, name, frame.columns).items() if n in frame}
        causes = [s * swings[n].shift(round(lag / step)) for n, s in signs.items() for lag in _LAGS]
        moves = swings[name].fillna(0.0).to_numpy()
        if not (causes and moves.any()):
            continue
        if _unexplained(np.nan_to_num(np.column_stack(causes)), moves) < 1 - _FOLLOWING:
            found.append(name)
    return found


def controlled_oxygen(plant: Plant, frames: list[pd.DataFrame]) -> dict[str, str]:
    """Each oxygen sensor that stays flat while its aeration swings, with that input."""
    frame = max(frames, key=len)
    return aeration.held_oxygen(plant, frame, frame["time"].to_numpy())
