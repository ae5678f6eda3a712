"""The laws without a model, and the neural networks."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from ident.control.controller import Context
from ident.control.rules import mamdani
from ident.control.rules.formula import Formula
from ident.papers.library import LIBRARY
from ident.papers.santin import network
from ident.support.schema import validated
from plant.bsm1.indexing import HANDLES, HIGHEST
from plant.errors import InputError
from plant.layout import BSM1

CARBON = {"limits": [0, 5], "sets": {"Q_EC_1": 1}}


def built(name, **table):
    law = LIBRARY.law(name, "test")
    return law.build(validated(law.Settings, table, "test"), Context("", BSM1, HANDLES, HIGHEST))


def dose(law, **readings):
    assert set(readings) == set(law.reads)
    return law.act(0.0, readings).get("Q_EC_1")


def integrated_centroid(grades):
    x = np.linspace(0, 1, 20001)
    triangles = [np.interp(x, [peak - 0.4, peak, peak + 0.4], [0, 1, 0]) for peak in (0, 0.5, 1)]
    union = np.minimum(triangles, np.array(grades)[:, None]).max(axis=0)
    return np.trapezoid(x * union, x) / np.trapezoid(union, x)


def test_the_grades_are_those_of_the_thesis_example():
    """Section 2.2.2: 1.5 on a range of 0 to 5 is 0.25 low and 0.5 medium."""
    assert mamdani.grades(1.5 / 5) == pytest.approx((0.25, 0.5, 0))
    law = built("fuzzy", inputs={"x": [0, 5]}, output=[0, 5], **CARBON)
    assert dose(law, x=1.5) == pytest.approx(5 * integrated_centroid((0.25, 0.5, 0)))


def test_the_centroid_is_that_of_a_numerical_integral():
    for grades in np.random.default_rng(1).uniform(-0.2, 1.2, (50, 3)).clip(0, 1):
        if grades.any():
            assert mamdani.centroid(*grades) == pytest.approx(integrated_centroid(grades), abs=1e-6)


def test_beyond_its_range_a_reversed_fuzzy_law_gives_the_centroid_of_a_right_triangle():
    law = built("fuzzy", inputs={"x": [1, 2]}, output=[0, 3], reverse=True, **CARBON)
    assert [dose(law, x=-9), dose(law, x=9)] == pytest.approx([3 - 1.2 / 3, 1.2 / 3])


def test_a_rule_of_two_inputs_fires_as_much_as_the_weaker():
    law = built("fuzzy", inputs={"x": [0, 5], "y": [0, 1]}, output=[0, 5], **CARBON)
    assert dose(law, x=1.5, y=0.2) == pytest.approx(5 * integrated_centroid((0.25, 0.25, 0)))
    assert dose(law, x=0, y=1) == 2.5  # none fires


@pytest.mark.parametrize("text", ["a + b", "a*b - 2.5 * c_1", "a / b / 4 + 1", "7", "a-b-c_1"])
def test_a_formula_has_the_value_that_python_gives_it(text):
    values = {"a": 3.0, "b": 7.0, "c_1": 0.5}
    assert Formula(text)(values) == pytest.approx(eval(text, {}, values))


def test_the_functions_are_the_thesis_equations_within_their_limits():
    affine = built("affine", measured="x + y", zero=15, gain=2, **CARBON)
    assert [dose(affine, x=x, y=10) for x in (4, 6, 9)] == [0, 2, 5]
    falling = built("exponential", measured="x", scale=2.5e10, decay=6, **CARBON)
    assert dose(falling, x=4) == pytest.approx(2.5e10 / math.exp(24))
    assert dose(falling, x=-1e3) == dose(built("affine", measured="1 / x", **CARBON), x=0) == 5


def test_a_rule_keeps_its_highest_output_until_it_is_switched_off():
    law = built("affine", measured="x", when=["on"], keep_highest=True, otherwise=0.5, **CARBON)
    course = [(1, 2), (1, 4), (1, 1), (0, 3), (1, 1)]
    assert [dose(law, on=on, x=x) for on, x in course] == [2, 4, 4, 0.5, 1]


def test_a_rule_can_leave_a_handle_to_an_earlier_law():
    law = built("affine", measured="x", unless=["off"], raise_only=True, **CARBON)
    assert [dose(law, off=0, x=x, Q_EC_1=2) for x in (1, 3)] == [2, 3]
    assert dose(law, off=1, x=3, Q_EC_1=2) is None


def test_a_switch_goes_off_only_when_all_three_conditions_hold():
    """As the thesis's nitrogen strategy does, in section 7.1.2.2."""
    below = {"peak": 16, "N": 13.5}
    law = built("switch", sets="risk", above={"peak": 17}, until_below=below, least_hours=6)
    course = [(0, 16.5, 14), (1, 18, 10), (6, 15, 10), (8, 16.5, 10), (9, 15, 14), (10, 15, 10)]
    flags = [law.act(hour / 24, {"peak": peak, "N": N})["risk"] for hour, peak, N in course]
    assert flags == [0, 1, 1, 1, 1, 0]


def test_the_mean_is_that_of_a_rolling_window():
    law, values = built("mean", measured="x", sets="m", hours=1), pd.Series(range(9)) ** 2
    found = [law.act(0.0, {"x": value})["m"] for value in values]
    assert found == pytest.approx(values.rolling(4, min_periods=1).mean().tolist())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"measured": "(a + b) * 2"}, "measured: .* is no formula"),
        ({"measured": "a / 0"}, "divides by zero"),
        ({"limits": [5, 0]}, "limits: give .lower, upper."),
        ({"limits": [-1, 5]}, "Q_EC_1 go from -1 to 5, and the plant allows 0 to 5"),
        ({"otherwise": 6}, "Q_EC_1 go from 0 to 6"),
    ],
)
def test_bad_rules_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        built("affine", **{"measured": "a"} | CARBON | changes)


def test_a_stored_network_predicts_as_scikit_learn_does(tmp_path):
    from santin_networks import trained

    a, b = np.meshgrid(np.linspace(0, 10, 9), np.linspace(1, 3, 9))
    inputs = pd.DataFrame({"a": a.ravel(), "a * b": (a * b).ravel()})
    stored, learner = trained(inputs, np.sin(inputs["a"]) + inputs["a * b"], "a test")
    (tmp_path / "own.json").write_text(stored.model_dump_json(), "utf-8")
    law = built("network", network=str(tmp_path / "own.json"), sets="peak")
    # The ranges are 0 to 10 and 0 to 30, and the second point is beyond both.
    found = [law.act(0.0, {"a": a, "b": 2.4})["peak"] for a in (2.5, 99.0)]
    assert found == pytest.approx(learner.predict([[-0.5, -0.6], [1, 1]]), rel=1e-12)


@pytest.mark.parametrize(("name", "limit"), [("bsm2-ammonium", 4), ("bsm2-nitrogen", 18)])
def test_the_networks_warn_of_a_cold_storm_and_not_of_a_summer_day(name, limit):
    law = built("network", network=name, sets="peak")
    storm = {"Q_po": 58000, "S_NH_po": 33, "T_3": 11, "Q_a": 60000}
    summer = {"Q_po": 21000, "S_NH_po": 33, "T_3": 19, "Q_a": 60000}
    assert law.act(0.0, summer)["peak"] < 0.8 * limit < limit < law.act(0.0, storm)["peak"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"format_version": 2}, "format_version"), ({"output": [1.0]}, "4 rows of 10 weights")],
)
def test_a_damaged_network_is_refused(tmp_path, changes, message):
    content = network.load("bsm2-ammonium").model_dump(mode="json") | changes
    (tmp_path / "own.json").write_text(json.dumps(content), "utf-8")
    with pytest.raises(InputError, match=message):
        network.load(str(tmp_path / "own.json"))
