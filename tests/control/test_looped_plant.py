"""Advice on a plant under its own oxygen loops, against the full plant that made its record."""

import pytest
from field_study import fitted
from looped_study import RECIPE, closed_loop, eight_hours, what_if

import ident

pytestmark = pytest.mark.long


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_lower_set_points_and_slower_nitrifiers_are_foreseen(seed):
    recipe = ident.Recipe.load(RECIPE).given(seed)
    calibration, data, truth = fitted(recipe)
    found = what_if(recipe, calibration, data, truth) | eight_hours(calibration, data)
    assert found["ammonium, model"] == pytest.approx(found["ammonium, plant"], rel=0.25)
    assert found["air, model"] == pytest.approx(found["air, plant"], rel=0.25)
    assert abs(found["bias, held out"]) < 0.3 and abs(found["bias, last week"]) < 0.3
    if seed == 1:
        assert closed_loop(recipe, calibration)["air saved by MPC, %"] > 0
