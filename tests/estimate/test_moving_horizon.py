from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import ident
from ident.estimate.horizon_forecasts import horizon_forecasts
from ident.estimate.moving_horizon import MovingHorizon, StandardDeviations


def tank(lowest=-np.inf, length=4, **options):
    """x⁺ = x/2 + w from x = 10, read with a deviation of 0.1."""
    deviations = StandardDeviations(0.05, np.array([2.0]), np.array([0.1]), correlation=0.8)
    bounds = np.array([-np.inf]), np.array([lowest])
    return MovingHorizon(np.array([10.0]), lambda x: x, deviations, length, bounds, **options)


def step(x, w):
    return x / 2 + w


@pytest.mark.parametrize("reading", [12.0, 2.0])
def test_an_update_is_the_bounded_least_squares_estimate(reading):
    estimator = tank(lowest=0.0)
    assert estimator.update(step, np.array([5.0]), np.array([reading]))
    rows = np.array([[1 / 0.5005, 0], [0, 1 / 2], [0.5 / 0.1, 1 / 0.1]])
    x, w = lsq_linear(rows, [10 / 0.5005, 5 / 2, reading / 0.1], ([-np.inf, 0], np.inf), "bvls").x
    assert [*estimator.state, *estimator.disturbances] == pytest.approx([x / 2 + w, w], abs=1e-6)


def test_it_finds_a_load_that_it_was_not_told_of_through_missing_readings():
    estimator, x, w = tank(), 10.0, np.array([5.0])
    for k in range(30):
        x = step(x, 8.0)
        estimator.update(step, w, np.array([np.nan if k % 3 == 0 else x]))
        w = estimator.disturbances
    assert [*estimator.state, *w] == pytest.approx([16, 8], abs=0.01)


def test_a_reading_at_the_sensors_end_does_not_pull_the_state_down():
    estimator = tank(ranges=(0.0, 8.0))
    estimator.update(step, np.array([5.0]), np.array([8.0]))
    assert estimator.state == pytest.approx([10])


def test_its_forecasts_are_scored_beside_the_default_and_beat_persistence(calibration, storm):
    short = replace(storm, frame=storm.frame.iloc[:150])
    both = ident.validate(calibration, short, estimator="mhe").metrics
    assert list(both.columns[-3:]) == ["r2_mhe", "mse_mhe", "mare_mhe"]
    assert (both["mse_mhe"] < both["mse_persistence"]).all()
    # Scores of the same rows share their variance.
    variance = both["mse_forecast"] / (1 - both["r2_forecast"])
    assert (both["mse_mhe"] / (1 - both["r2_mhe"])).tolist() == pytest.approx(variance.tolist())


def test_a_forecast_knows_no_reading_after_its_origin(calibration, storm):
    frame = storm.frame.copy()
    frame.loc[21:, "S_NH_5"] += 5
    origins = np.array([20, 21])
    before, after = (
        horizon_forecasts(calibration, own, origins, origins + 8)["S_NH_5"]
        for own in (storm, replace(storm, frame=frame))
    )
    assert after[0] == before[0] and after[1] > before[1]
