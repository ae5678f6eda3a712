"""A calibration's uncertainty as tables and plain words."""

import numpy as np
import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.models.uncertainty import Uncertainty
from plant.parameters import PATTERNS

_SHORT_BLOCKS = 4  # correlation times; in shorter blocks the intervals come out too narrow
_FEW_MEMBERS = 40


def correlations(uncertainty: Uncertainty) -> pd.DataFrame:
    """Of the parameters that are not held on a bound."""
    names, covariance = np.array(uncertainty.names), np.array(uncertainty.covariance, ndmin=2)
    free = np.flatnonzero(np.diag(covariance) > 0)
    size = np.sqrt(np.diag(covariance)[free])
    matrix = covariance[np.ix_(free, free)] / np.outer(size, size)
    return pd.DataFrame(matrix, names[free], names[free])


def parameter_summary(calibration: Calibration) -> pd.DataFrame:
    """A row a fitted parameter, with the columns that its uncertainty has something for."""
    found = calibration.uncertainty or Uncertainty(intervals={})
    values = {name: row.value for name, row in calibration.parameters.items() if row.fitted}
    columns: dict[str, dict] = {"value": values}
    members = pd.DataFrame(found.ensemble).quantile([0.025, 0.975]) if found.ensemble else {}
    for prefix, intervals in (
        ("", found.intervals),
        ("bootstrap_", {name: tuple(members[name]) for name in members}),
        ("profile_", {name: profile.interval for name, profile in found.profiles.items()}),
    ):
        for index, end in enumerate(("low", "high")):
            columns[prefix + end] = {name: ends[index] for name, ends in intervals.items()}
    if known := found.identifiability:
        columns["verdict"] = known.verdicts
        columns["in_subset"] = {name: name in known.subset for name in values}
        columns["sensitivity"] = {
            name: np.sqrt(np.mean(np.square(list(by_sensor.values()))))
            for name, by_sensor in known.sensitivities.items()
        }
    filled = {title: cells for title, cells in (columns | found.screening).items() if cells}
    return pd.DataFrame(filled, list(values)).rename_axis("parameter")


def findings(calibration: Calibration) -> tuple[list[str], list[str]]:
    """What the verdict says of the parameters: findings, and cautions."""
    found = calibration.uncertainty
    if not (found and found.identifiability):
        return [], []
    verdicts, cautions = found.identifiability.verdicts, []
    sure = [name for name, verdict in verdicts.items() if verdict == "determined"]
    weak = sum(verdict == "weakly determined" for verdict in verdicts.values())
    named = [name for name in sure if name not in {row.name for row in PATTERNS}]
    named += ["parts of the loads' patterns"] * (len(named) < len(sure))
    listed = f" ({', '.join(named)})" if sure else ""
    if found.block_days < _SHORT_BLOCKS * found.correlation_days:
        cautions.append(
            f"The residual correlation time is about {24 * found.correlation_days:.0f} hours, "
            "which is long for this record, so the intervals are too narrow. A longer record would "
            "help."
        )
    if 0 < len(found.ensemble) < _FEW_MEMBERS:
        cautions.append(f"A bootstrap needs {_FEW_MEMBERS} or more members for a 95 % interval.")
    return [
        f"The data determine {len(sure)} of the {len(verdicts)} fitted parameters{listed}, "
        f"and {weak} more weakly."
    ], cautions
