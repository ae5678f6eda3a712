import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from ident.numerics.kalman import kalman_gains, sequential_gains, steady_covariance


@pytest.fixture
def system():
    rng = np.random.default_rng(1)
    F, G = rng.normal(size=(2, 6, 6))
    F *= 0.999 / np.abs(np.linalg.eigvals(F)).max()
    return F, rng.normal(size=(3, 6)), 0.1 * G @ G.T, np.array([0.5, 2.0, 0.1])


def test_the_covariance_is_that_of_scipy(system):
    F, C, Q, R = system
    expected = solve_discrete_are(F.T, C.T, Q, np.diag(R))
    assert steady_covariance(F, C, Q, R) == pytest.approx(expected, rel=1e-8)


def test_readings_in_turn_move_the_state_as_all_at_once_do(system):
    _, C, _, R = system
    y, x = np.array([1.0, -2.0, 0.5]), np.zeros(6)
    gains = sequential_gains(steady_covariance(*system), C, R)[0]
    for row, gain, reading in zip(C, gains, y, strict=True):
        x = x + gain * (reading - row @ x)
    assert x == pytest.approx(kalman_gains(*system) @ y)


def test_a_state_that_neither_settles_nor_shows_does_no_harm():
    """A random walk of variance q under noise r has the gain P / (P + r), where P² = q (P + r)."""
    gain = kalman_gains(np.eye(2), np.array([[1.0, 0.0]]), np.eye(2), np.array([2.0]))
    assert gain[:, 0] == pytest.approx([0.5, 0.0])
