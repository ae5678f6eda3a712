import numpy as np
import pytest
from scipy.optimize import least_squares, lsq_linear

from ident.numerics.optimize.axes import decoupled, folded, probes, unfolded
from ident.numerics.optimize.cooperative import CooperativePSO
from ident.numerics.optimize.driver import search
from ident.numerics.optimize.evolution import evolve
from ident.numerics.optimize.global_best import GlobalBestPSO
from ident.numerics.optimize.journal import Journal
from ident.numerics.optimize.least_squares import polish
from ident.numerics.optimize.plain_cooperative import PlainCooperativePSO
from ident.numerics.quadratic import minimum_in_box, solve_qp

BEST = np.array([0.2, 0.9, 0.0, 0.55, 1.0])
START = np.full(5, 0.5)
GROUPS = {"a": [0, 3], "b": [1], "c": [2, 4]}
MAKERS = {
    "cpso": lambda seed: CooperativePSO(GROUPS, START, 10, np.random.default_rng(seed)),
    "plain": lambda seed: PlainCooperativePSO(GROUPS, START, 10, np.random.default_rng(seed)),
    "pso": lambda seed: GlobalBestPSO(START, 30, np.random.default_rng(seed)),
}
each_swarm_method = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def bowl(points):
    assert ((points >= 0) & (points <= 1)).all()
    return ((points - BEST) ** 2).sum(axis=1)


def ignore(_):
    pass


@each_swarm_method
def test_it_finds_a_minimum_that_touches_the_bounds(make):
    found = search(make(0), bowl, 3000, ignore)
    assert found.point == pytest.approx(BEST, abs=0.01)
    assert (np.diff([r.best for r in found.rounds]) <= 0).all()


@each_swarm_method
def test_failed_candidates_do_not_stop_the_search(make):
    calls = iter(range(10_000))

    def patchy(points):
        return np.where((points[:, 0] > 0.4) | (next(calls) < 4), np.nan, bowl(points))

    assert search(make(0), patchy, 4000, ignore).point == pytest.approx(BEST, abs=0.02)


@each_swarm_method
def test_the_seed_alone_fixes_the_search(make):
    first = search(make(1), bowl, 300, ignore)
    np.random.seed(99)
    assert search(make(1), bowl, 300, ignore).rounds == first.rounds
    assert search(make(2), bowl, 300, ignore).rounds != first.rounds


def test_a_swarm_varies_only_its_own_coordinates_within_the_best_point_so_far():
    optimizer = MAKERS["plain"](0)
    first = optimizer.ask()
    assert (first[:, [1, 2, 4]] == 0.5).all()
    optimizer.tell(bowl(first))
    assert optimizer.swarm == "b"
    assert (optimizer.ask()[:, [0, 3]] == first[bowl(first).argmin(), [0, 3]]).all()


@each_swarm_method
def test_the_search_spends_exactly_its_evaluations(make):
    assert search(make(0), bowl, 333, ignore).rounds[-1].evaluations == 333


def test_differential_evolution_finds_the_minimum_within_its_evaluations():
    def patchy(points):
        return np.where(points[:, 0] > 0.4, np.nan, bowl(points))

    found = evolve(patchy, START, 30, np.random.default_rng(0), 3010, ignore)
    assert found.point == pytest.approx(BEST, abs=0.01)
    assert found.rounds[-1].evaluations == 3000


def tilted(seed):
    """A valley across all coordinates, with curvatures from 1 to 100,000."""
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(5, 5)))[0]
    root = np.sqrt(np.geomspace(1, 1e5, 5))[:, None] * rotation
    return rotation, lambda points: 1 + (((points - BEST) @ root.T) ** 2).sum(axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_regrouped_swarms_descend_a_tilted_valley_in_which_plain_ones_stall(seed):
    valley = tilted(seed)[1]
    improved, plain = (search(MAKERS[n](seed), valley, 3000, ignore) for n in ("cpso", "plain"))
    assert improved.cost < 1.01 and improved.cost - 1 < (plain.cost - 1) / 10


def test_the_probes_find_a_quadratics_principal_axes():
    (rotation, valley), axes = tilted(0), np.diag([0.01, 0.02, 0.03, 0.01, 0.05])
    found = decoupled(axes, valley(START + probes(axes)))
    found /= np.linalg.norm(found, axis=1, keepdims=True)
    assert abs(found @ rotation.T) == pytest.approx(np.eye(5), abs=1e-6)


def test_the_fold_keeps_any_point_in_the_box_and_a_start_where_it_is():
    free = np.linspace(-5, 5, 10_001)
    assert folded(free).min() >= 0 and folded(free).max() <= 1
    assert abs(np.diff(folded(free))).max() <= 0.001001
    start = np.array([0, 0.01, 0.3, 0.98, 1])
    assert folded(unfolded(start)) == pytest.approx(start)
    first = CooperativePSO(GROUPS, start, 4, np.random.default_rng(0)).ask()[0]
    assert first == pytest.approx(start)


def test_stagnant_swarms_restart_and_leave_a_false_minimum():
    def two_wells(points):
        near, far = (((points - centre) ** 2).sum(axis=1) for centre in (0.02, 0.9))
        return 1 + np.minimum(0.1 + near, far)

    def run(handing_over):
        swarms = CooperativePSO(GROUPS, np.full(5, 0.02), 4, np.random.default_rng(0))
        return search(swarms, two_wells, 3000, ignore, lambda: handing_over and swarms.settled)

    assert (run(True).cost, run(False).cost) == pytest.approx((1.1, 1), abs=1e-3)


def test_a_journal_replays_until_the_questions_differ():
    saved, asked = [], []

    def answers(earlier, *questions):
        evaluate = Journal(earlier, saved.append).through(lambda x: asked.append(x[0]) or 2 * x)
        return [evaluate(np.array([x, 1.0]))[0] for x in questions]

    assert answers(None, 1, 2, 3) == [2, 4, 6]
    assert answers(saved[-1], 1, 5, 3) == [2, 10, 6]
    assert answers(saved[-1], 1, 5, 3, 4) == [2, 10, 6, 8]
    assert asked == [1, 2, 3, 5, 3, 4]


def test_a_quadratics_minimum_in_the_box_is_scipys():
    rng = np.random.default_rng(0)
    for _ in range(50):
        matrix, target = rng.normal(size=(12, 9)) * np.geomspace(1, 100, 9), rng.normal(0, 30, 12)
        start = rng.uniform(-0.5, 1.5, 9).clip(0, 1)
        found = minimum_in_box(matrix.T @ matrix, matrix.T @ (matrix @ start - target), start)
        assert found == pytest.approx(lsq_linear(matrix, target, (0, 1), "bvls").x, abs=1e-7)


def test_the_polish_ends_as_low_as_scipy_with_idle_redundant_and_bounded_parameters():
    time = np.linspace(0, 1, 40)
    data = 3 * np.exp(-2 * time) + 1.5 * time + np.random.default_rng(0).normal(0, 0.05, 40)

    def misfit(points):
        a, b, rate, slope, _ = points.T[:, :, None]
        return 10 * a * b * np.exp(-5 * rate * time) + slope * time - data

    found = polish(misfit, START, 100, ignore)
    reference = least_squares(lambda x: misfit(x[None])[0], START, bounds=(0, 1), ftol=1e-12)
    assert found.cost == pytest.approx(2 * reference.cost, rel=1e-6)
    assert found.point[3:].tolist() == [1, 0.5]
    assert polish(lambda points: np.ones((len(points), 3)), START, 100, ignore).cost == 3


def test_a_second_start_wins_in_a_deeper_well_and_is_given_up_in_the_same_one():
    def wells(points):
        x = points[:, 0]
        return np.column_stack([20 * (x - 0.2) * (x - 0.8), 1.2 - x])

    def from_(first, second=None):
        return polish(wells, np.array([first]), 100, ignore, second_start=second and [second])

    assert from_(0.1).point < 0.3
    assert from_(0.1, 0.9).cost == from_(0.9, 0.1).cost == from_(0.9).cost < 0.17
    assert len(from_(0.9, 1.0).rounds) < len(from_(0.9).rounds) + len(from_(1.0).rounds)


def test_the_polish_follows_a_curved_valley_to_its_end():
    def rosenbrock(points):
        x, y = 4 * points.T - 2
        return np.column_stack([10 * (y - x**2), 1 - x])

    found = polish(rosenbrock, np.array([0.0, 1.0]), 100, ignore)
    assert found.point == pytest.approx([0.75, 0.75], abs=1e-6)


def test_the_polish_steps_back_from_failures_and_reports_a_failed_start():
    def cliff(points):
        return np.where(points[:, :1] > 0.8, np.nan, np.arctan(20 * (points - 0.7)))

    assert polish(cliff, np.array([0.4]), 100, ignore).point == pytest.approx([0.7], abs=1e-6)
    assert polish(cliff, np.array([0.9]), 100, ignore).cost == np.inf


def test_a_programme_has_no_solution_if_the_solver_claims_one_that_is_not_a_number(monkeypatch):
    H, bounds = np.eye(2), (-np.ones(2), np.ones(2))
    assert solve_qp(H, np.array([3.0, -0.5]), *bounds) == pytest.approx([-1, 0.5])
    assert solve_qp(H, np.array([np.nan, 1.0]), *bounds) is None
    monkeypatch.setattr("daqp.solve", lambda *_, **__: (np.full(2, np.nan), 0.0, 1, {}))
    assert solve_qp(H, np.ones(2), *bounds) is None
