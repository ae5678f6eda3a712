import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ident.numerics.dynamics import Dynamics, traced
from ident.numerics.graph import above
from plant.errors import ComputationError
from plant.symbols import exp, fmax, fmin, sqrt


def test_a_tape_computes_what_numpy_does_for_any_number_of_points():
    def terms(x, v, greater):
        a, b, c = *x, *v
        return [
            a * b - c / a,
            -(b**c),
            exp(a) + np.log(b),
            sqrt(c),
            fmax(a, b),
            fmin(a, 1.0),
            greater(a, b),
            a,
            2.0 + 0 * a,
        ]

    tape = traced(lambda x, v: terms(x, v, above), 2, 1)
    for count in (1, 4, 7, 7, 33):
        x, v = np.random.default_rng(count).uniform(0.5, 2, (2, count)), np.array([[1.5]])
        assert tape(x, v) == pytest.approx(np.array(np.broadcast_arrays(*terms(x, v, np.greater))))


def chemostat(x, v):
    substrate, biomass = x
    growth = 4.0 * substrate / (1.0 + substrate) * biomass
    return [v[0] * (20.0 - substrate) - 2.0 * growth, growth - v[0] * biomass]


@pytest.mark.parametrize("implicit", [True, False])
def test_halving_the_step_quarters_the_error_under_a_rising_signal(implicit):
    exact = solve_ivp(
        lambda t, x: chemostat(x, [1 + 2 * t]), (0, 0.5), [5.0, 2.0], rtol=1e-11, atol=1e-12
    ).y[:, -1]
    start, begin, end = np.array([[5.0], [2.0]]), np.array([[1.0]]), np.array([[2.0]])
    rough, fine = (
        np.abs(
            Dynamics(chemostat, [0, 0], 1, steps, implicit).advance(start, begin, end, 0.5)[:, 0]
            - exact
        ).max()
        for steps in (800, 1600)
    )
    assert rough / fine == pytest.approx(4, rel=0.15)


def test_the_steady_state_is_the_one_that_the_plant_would_reach():
    found = Dynamics(chemostat, [0, 0], 1, 100).steady_state(np.array([20.0, 0.1]), np.array([2.0]))
    assert found == pytest.approx([1.0, 9.5])
    with pytest.raises(ComputationError, match="no steady state"):
        Dynamics(lambda x, v: [v[0]], [0], 1, 100).steady_state(np.ones(1), np.ones(1))
