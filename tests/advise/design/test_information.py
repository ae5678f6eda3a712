import numpy as np
import pytest

from ident.advise.design.information import Criterion, deviations
from ident.advise.design.levers import Lever
from ident.advise.design.search import Judge, calmest, improved
from ident.models.space import Space
from ident.support.progress import ignore
from plant.parameters import Parameter

SPACE = Space([Parameter(name, 1.0, 0.0, 6.0, "-", "all", "") for name in "abc"])
LEVERS = [Lever(name, "1/d", (0, 4), np.arange(5.0), 1.0) for name in ("KLa_1", "KLa_2")]


def test_a_bit_is_a_halving_and_a_parameter_without_effect_keeps_its_prior():
    fisher = 12 * np.diag([3.0, 15.0, 0.0])
    criterion = Criterion(SPACE)
    assert criterion.spreads(fisher) == pytest.approx([1 / 2, 1 / 4, 1])
    assert criterion.bits(fisher) == pytest.approx(3) and criterion.narrowing(3) == 0.5
    assert deviations(SPACE, np.ones(3)) == pytest.approx(6 / np.sqrt(12))


def test_knowing_only_a_sum_tells_half_a_bit_of_one_term():
    fisher = 1e12 * np.outer([1, 1, 0], [1, 1, 0])
    assert Criterion(SPACE, ["a"]).bits(fisher) == pytest.approx(0.5, abs=1e-3)
    assert Criterion(SPACE).bits(np.full((3, 3), np.nan)) == -np.inf


def test_a_sensor_that_repeats_a_better_one_drops_in_the_ranking():
    spare = {"best": [255, 0, 0], "twin": [63, 0, 0], "other": [0, 0, 3]}
    spare = {name: 12.0 * np.diag(values) for name, values in spare.items()}
    table = Criterion(SPACE).rank_sensors(np.zeros((3, 3)), spare)
    assert table["sensor"].tolist() == ["best", "other", "twin"]
    assert table["bits_alone"].tolist() == pytest.approx([4, 1, 3])
    assert table["helps_most"].tolist() == ["a", "c", "a"]


def test_the_search_finds_a_known_optimum_on_the_limit():
    # Low values inform, the first lever's twice as much; each row needs a sum of 5.
    judge = Judge(lambda plan: 10.0 - plan.sum(axis=1).min(), lambda plan: -(plan @ [2, 1]).sum())
    rng = np.random.default_rng(0)
    start, peak = calmest(judge, LEVERS, 3, 5.0, rng)
    assert peak <= 5 and calmest(judge, LEVERS, 3, 1.0, rng)[1] == 2
    assert improved(judge, start, LEVERS, 5.0, 2000, rng, ignore).tolist() == [[1, 4]] * 3
