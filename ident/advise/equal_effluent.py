"""What a way of running the plant costs where its effluent is as good as the log's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

ENERGIES = ["aeration", "pumping", "energy", "cost"]
# By how much a mean may exceed the log's and still count as equal: a share, or else in g/m³.
_EQUAL = {"ammonium": (0.01, 0.02), "total": (0.02, 0.1)}
_POINTS = 100  # between two runs
# What the model's form adds to the members' range, downwards and upwards: in points, and as a share
# of the saving. Set on known plants: see docs/savings.md.
_BELOW, _ABOVE = (0.0, 0.0), (0.0, 0.0)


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
    """From a column for each member: the median and its range, where most members have one."""
    middle = savings.median(axis=1).where(savings.notna().mean(axis=1) >= 0.5)
    return pd.DataFrame(
        {
            "saving": middle,
            "saving_low": savings.min(axis=1) - _BELOW[0] - _BELOW[1] * middle.abs(),
            "saving_high": savings.max(axis=1) + _ABOVE[0] + _ABOVE[1] * middle.abs(),
        }
    )
