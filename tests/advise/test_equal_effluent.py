"""The reading of a curve, and the search for the cheapest settings, on known functions."""

import numpy as np
import pandas as pd
import pytest

from ident.advise.equal_effluent import ENERGIES, savings_at, stated
from ident.advise.tuning import tuned

LOGGED = dict.fromkeys(ENERGIES, 100.0) | {"ammonium": 4.0, "total": 12.0}


def curve(ammonium, total):
    """Its energy is 180 over the root of the ammonium: 90 at the log's."""
    energy = 180 / np.sqrt(ammonium)
    return pd.DataFrame(dict.fromkeys(ENERGIES, energy) | {"ammonium": ammonium, "total": total})


@pytest.mark.parametrize("total", [11.0, np.nan])
def test_a_saving_is_read_at_the_logs_ammonium(total):
    assert savings_at(curve([2, 6, 9], total), LOGGED)["aeration"] == pytest.approx(10, abs=0.5)


def test_more_nitrogen_pays_for_no_saving():
    assert savings_at(curve([2, 6], 12.8), LOGGED).isna().all()
    assert savings_at(curve([5, 9], 11), LOGGED).isna().all()
    assert savings_at(curve([2, 8], [12.2, 16]), LOGGED)["aeration"] < -20


def test_a_saving_that_few_members_reach_is_not_stated():
    found = stated(pd.DataFrame([[5, np.nan, np.nan], [5, 7, np.nan]]))
    assert found.loc[0].isna().all() and found.loc[1].notna().all()


def test_the_search_finds_the_cheapest_point_under_a_ceiling():
    """With a b ≥ 4, a + 4 b is least at (4, 1). The second scheme's b cannot be under 2."""

    def tried(rows):
        return pd.DataFrame({"cost": rows.a + 4 * rows.b, "ammonium": 4 / (rows.a * rows.b)})

    knobs = {"a": (2, 0, 10), "b": (2, 0.5, 10)}
    free, bound = tuned([knobs, knobs | {"b": (3, 2, 10)}], {"ammonium": 1.0}, tried, 1)
    assert free == pytest.approx({"a": 4, "b": 1}, rel=0.05)
    assert bound == pytest.approx({"a": 2, "b": 2}, rel=0.03)
