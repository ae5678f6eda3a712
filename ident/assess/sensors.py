"""What the verdict says of the sensors themselves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ident.assess.comparison import Comparison
from ident.calibrate.calibration import Calibration
from ident.data import faults
from ident.models.record import stray_probes
from plant.layout import is_air_flow


def _clipped(calibration: Calibration, comparisons: Sequence[Comparison]) -> list[str]:
    probes = calibration.estimator.probes if calibration.estimator else {}
    rows, found = pd.concat([c.dataset.frame[c.modelled.columns] for c in comparisons]), []
    for name, column in rows.drop(columns=[*calibration.plant.air_meters], errors="ignore").items():
        values, known = column.dropna().to_numpy(), probes[name].high if name in probes else None
        limit = faults.ceiling(values) if known is None else known
        if limit is not None and (share := np.mean(values >= limit)):
            if known is not None and calibration.settings.objective == "forecast":
                effect = 'The fit takes those as "at least".'
            else:
                effect = "The fit did not allow for that."
            found.append(
                f"{name} is clipped at about {limit:.2g} g/m³, in {100 * share:.2g} % of its "
                f"readings. {effect}"
            )
    return found


def _among(spans: list[tuple[str, int, int]], name: str, first: int, stop: int) -> bool:
    return any(name == other and first < end and begin < stop for other, begin, end in spans)


def _stray(calibration: Calibration, comparison: Comparison) -> list[str]:
    """Readings far from their usual level; or, for lesser faults, far from the free run."""
    dataset, plant = comparison.dataset, calibration.plant
    spans = stray_probes(dataset, plant)
    left_out = []
    if calibration.settings.objective == "forecast" and comparison.fitted[:2].all():
        left_out = stray_probes(dataset.head(comparison.fitted.mean()), plant)
    sensors = [name for name in comparison.modelled if name not in plant.air_meters]
    residuals, levels = comparison.residuals, dataset.frame.median()
    for name, first, stop in faults.stray_spans(dataset.time, residuals, sensors, levels):
        if not _among(spans, name, first, stop):
            spans.append((name, first, stop))
    return [
        f"{name} is far off from {dataset.when(first)} to {dataset.when(stop - 1)}, while all else "
        "goes on as usual, so the probe was probably wrong. "
        + (
            "The fit left that out; the scores include it."
            if _among(left_out, name, first, stop)
            else "If so, list it under [[cleaning.exclude]]."
        )
        for name, first, stop in spans
    ]


def _stuck(comparison: Comparison) -> list[str]:
    dataset = comparison.dataset
    readings = dataset.frame[comparison.modelled.columns]
    return [
        f"{name} hardly moves from {dataset.when(first)} to {dataset.when(stop - 1)}, while other "
        "sensors do, so the probe was probably stuck. If so, list it under [[cleaning.exclude]]."
        for name, first, stop in faults.still_spans(dataset.time, readings)
        if not is_air_flow(name)  # which rests at its blower's limit
    ]


def sensor_cautions(calibration: Calibration, comparisons: Sequence[Comparison]) -> list[str]:
    stray = (line for comparison in comparisons for line in _stray(calibration, comparison))
    stuck = (line for comparison in comparisons for line in _stuck(comparison))
    return [*stray, *stuck, *_clipped(calibration, comparisons)]
