import pytest

import ident
from tests.models import linear


@pytest.fixture(scope="session")
def state_space():
    settings = ident.FitSettings(model="state-space", order=2)
    return ident.fit(linear.record("real", 1, days=7), settings=settings)


@pytest.fixture(scope="session")
def reductions(calibration, storm):
    return {
        "tpwl": ident.reduce(calibration, storm, points=4),
        "tpwl-pod": ident.reduce(calibration, storm, method="tpwl-pod", points=2, order=24),
    }
