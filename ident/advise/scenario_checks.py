"""What a scenario may not have meant, and where it leaves what the fit has seen."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ident.advise.scenario import LOADS, Scenario
from ident.calibrate.calibration import Calibration
from ident.control.operation import FAR_FROM_THE_LOG, is_setpoint
from ident.data.aeration import at_limits
from ident.models.families import model_of

_OFTEN = 0.05  # of the time
_MISSED, _MISSED_SHARE = 0.15, 0.1  # g/m³, and of a set-point

Shown = Callable[[str, float], str]  # a signal's value, in the user's unit


def questioned(scenario: Scenario, logged: pd.DataFrame, shown: Shown) -> list[str]:
    """Flows that are set without a unit, so far from the log that theirs is probably another."""
    return [
        f"--set {name}: a bare number is in m³/d, so this is {shown(name, value)}, and the logged "
        f'mean is {shown(name, usual)}. Give the unit, as in "{name}={value:g} m3/h", or confirm '
        f'it as "{name}={value:g} m3/d".'
        for name, value in scenario.set.items()
        if name.startswith("Q_") and name in logged and value and not isinstance(value, str)
        if (usual := logged[name].mean())
        and not usual / FAR_FROM_THE_LOG < value < usual * FAR_FROM_THE_LOG
    ]


def _meaning_of_flow(calibration: Calibration) -> str:
    if not model_of(calibration).has_balances:
        return "Another Q_in means whatever went with it in the fitted record: rain, most likely."
    if "S_NH_in" in calibration.signals:
        return (
            "Another Q_in means growth here: the influent keeps its measured strength, so the load "
            "moves with the flow. For rain, scale the load by the inverse too."
        )
    return (
        "Another Q_in means rain here: more flow dilutes the influent, and the load hardly moves. "
        "For growth, add --scale load with the same factor."
    )


def _missed(
    scenario: Scenario, logged: pd.DataFrame, changed: pd.DataFrame, shown: Shown
) -> list[str]:
    found = []
    for name in filter(is_setpoint, scenario.names):
        wanted = scenario.changed(name, logged[name].to_numpy(), scenario.scaled).mean()
        if abs((mean := changed[name].mean()) - wanted) > max(_MISSED, _MISSED_SHARE * wanted):
            found.append(
                f"{name} cannot reach its set-point of {shown(name, wanted)}: with the air that "
                f"there is, its mean is {shown(name, mean)}. The figures are for that."
            )
    return found


def _outside(
    calibration: Calibration, name: str, logged: pd.Series, changed: pd.Series, shown: Shown
) -> list[str]:
    low, high = calibration.ranges[name]
    slack = 0.02 * (high - low) + 1e-9 * abs(high)
    before, after = (1 - own.between(low - slack, high + slack).mean() for own in (logged, changed))
    line = (
        f"{name} is outside the fitted range, {shown(name, low)} to {shown(name, high)}, for "
        f"{100 * after:.0f} % of the time. There the model extrapolates."
    )
    return [line] if after - before > _OFTEN else []


def cautions_on(
    scenario: Scenario,
    calibration: Calibration,
    logged: pd.DataFrame,
    changed: pd.DataFrame,
    shown: Shown,
) -> list[str]:
    found = _missed(scenario, logged, changed, shown)
    if "Q_in" in scenario.names:
        found.append(_meaning_of_flow(calibration))
    for name in changed.columns.drop("time"):
        if name in calibration.ranges:
            found += _outside(calibration, name, logged[name], changed[name], shown)
        elif name in scenario.names and not np.allclose(changed[name], logged[name]):
            found.append(
                f"{name} did not move in the fit, so its effect comes from the model's equations "
                "alone."
            )
    for name, limits in calibration.blower_limits.items():
        for side, before, after in zip(
            ("lower", "upper"),
            *(at_limits(own[name].to_numpy(), limits) for own in (logged, changed)),
            strict=True,
        ):
            if after.mean() - before.mean() > _OFTEN:
                found.append(
                    f"{name} is at its {side} limit for {100 * after.mean():.0f} % of the time, "
                    f"against {100 * before.mean():.0f} % as logged. The oxygen then misses its "
                    "set-point, and the figures allow for that."
                )
    for name in scenario.set.keys() & calibration.parameters.keys():
        row = calibration.parameters[name]
        found.append(
            f"The fit took {name} for {row.value / row.nominal:.2g} times what you stated, and a "
            "value that is set counts in the fit's terms. Prefer --scale."
        )
    if {*scenario.scaled} & {"load", *LOADS}:
        found.append(
            "Another load is an extrapolation: the sludge's growth under it comes from the "
            "model's equations."
        )
    return found
