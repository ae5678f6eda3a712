"""The exports of a plant under oxygen loops."""

import numpy as np
import pytest

import ident
from tests.export.consumers import CONSUMERS, about, example_output, module

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning")]


@pytest.mark.parametrize("format", CONSUMERS)
def test_set_points_are_inputs_and_the_example_runs(looped, format, tmp_path):
    ident.export_model(looped.calibration, format, tmp_path)
    model = about(tmp_path)
    assert model["inputs"][:3] == ["S_O_3", "S_O_4", "S_O_5"] and "Q_air_5" in model["outputs"]
    air = dict(zip(model["outputs"], model["y0"], strict=True))["Q_air_3"]
    assert air == pytest.approx(looped.truth["Q_air_3"].mean(), rel=0.2)
    last = np.array(example_output(tmp_path, format).splitlines()[-1].split(), float)
    assert np.isfinite(last).all()


def test_the_mpc_is_told_the_oxygen_and_answers_with_set_points(looped, tmp_path):
    """Its advice is not taken, so its estimator must be the product's on the logged rows."""
    ident.export_model(looped.calibration, "casadi", tmp_path)
    empc, tags = module(tmp_path, "empc"), module(tmp_path, "estimator").from_tags
    controller, rows = empc.Controller(), looped.dataset.frame[:30].to_dict("records")
    advice = np.array([controller.make_step(row["time"], *tags(row)) for row in rows])
    assert not controller.failures and (advice[:, :3] >= 0.5).all()
    assert np.ptp(advice[:, :3], axis=0).max() > 0.2
    product = ident.Estimator(looped.calibration)
    for row in rows:
        product.update(row["time"], row)
    for name in ("transfer_3", "transfer_5", "nitrification"):
        assert controller.estimator.estimates[name] == pytest.approx(product.state[name], rel=0.02)
