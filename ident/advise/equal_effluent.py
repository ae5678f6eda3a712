"""What a way of running the plant costs where its effluent is as good as the log's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

ENERGIES = ["aeration", "pumping", "energy", "cost"]
# By how much a mean may exceed the log's and still count as equal: a share, or else in g/m³.
_EQUAL = {"ammonium": (0.01, 0.02), "total": (0.02, 0.1)}
_POINTS = 100  # between two runs
# On known plants the truth was lower than a model's saving by this share of it, give or take so
# many points and a further share. The model's form causes that, and no member shows it.
DISCOUNT, _POINTS_OFF, _SHARE_OFF = 0.25, 1.2, 0.1


def allowed(kind: str, value: float) -> float:
    """The most that counts as equal to this value of a figure."""
    share, amount = _EQUAL.get(kind, (0.01, 0.0))
    return value + max(share * value, amount)


def savings_at(curve: pd.DataFrame, logged: Mapping[str, float]) -> pd.Series:
    """In % of the log's energies, at the cheapest point on a curve of runs whose mean ammonium
    and total are no higher than the log's. NaN if it has no such point."""
    runs = np.log(curve[[*ENERGIES, *_EQUAL]].dropna(subset="cost").clip(lower=1e-9))
    places = np.linspace(0, len(runs) - 1, _POINTS * (len(runs) - 1) + 1)
    points = np.exp(runs.apply(lambda own: np.interp(places, range(len(own)), own)))
    for kind in _EQUAL:
        points = points[~(points[kind] > allowed(kind, logged[kind]))]
    if points.empty:
        return pd.Series(np.nan, ENERGIES)
    before = pd.Series(logged)[ENERGIES]
    return 100 - 100 * points.loc[points["cost"].idxmin(), ENERGIES] / before.where(before > 0)


def stated(savings: pd.DataFrame) -> pd.DataFrame:
    """From a column for each member: the median and the range, allowing for the model's form. NaN
    where most members have no saving."""
    middle = savings.median(axis=1).where(savings.notna().mean(axis=1) >= 0.5)
    modelled = savings.index != "pumping"
    less = DISCOUNT * middle.abs() * modelled
    off = (_POINTS_OFF + _SHARE_OFF * middle.abs()) * modelled
    return pd.DataFrame(
        {
            "saving": middle - less,
            "saving_low": savings.min(axis=1) - less - off,
            "saving_high": savings.max(axis=1) - less + off,
        }
    )
