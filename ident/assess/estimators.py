"""The moving-horizon estimator's forecasts, scored on the rows of the default estimator's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ident.assess.comparison import Comparison
from ident.assess.metrics import scores
from ident.calibrate.calibration import Calibration
from ident.estimate.horizon_forecasts import horizon_forecasts

KEYS = ("r2", "mse", "mare")


def with_mhe(
    metrics: pd.DataFrame, calibration: Calibration, comparisons: Sequence[Comparison]
) -> pd.DataFrame:
    """`metrics` with the columns r2_mhe, mse_mhe and mare_mhe."""
    pairs: dict[tuple[str, str], list[np.ndarray]] = {}
    for own in comparisons:
        default, sensors = own.hindcast.at_horizon, own.hindcast.sensors
        forecasts = horizon_forecasts(calibration, own.dataset, default.origins, default.targets)
        measured, parts = own.dataset.table(sensors)[default.targets], own.part[default.targets]
        for part in pd.unique(parts):
            for j, name in enumerate(sensors):
                same = (parts == part) & np.isfinite(default.values[:, j])
                both = np.array([measured[same, j], forecasts[name][same]])
                pairs.setdefault((part, name), []).append(both)
    found = [
        scores(*np.hstack(pairs.get(key, [np.empty((2, 0))])))
        for key in zip(metrics["dataset"], metrics["variable"], strict=True)
    ]
    return metrics.assign(**{f"{key}_mhe": [getattr(own, key) for own in found] for key in KEYS})
