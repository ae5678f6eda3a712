"""A design in words: what it gains, what it rests on, and what to beware of."""

from collections.abc import Iterator

import pandas as pd

from ident.advise.design.effluent import on_full_plant
from ident.advise.design.forecast import Inputs
from ident.advise.design.planner import ExperimentPlanner
from ident.advise.design.result import DEFAULT, DESIGNED, LOGGED
from plant.layout import unit_of

_MOST_MEMBERS = 64


def summary(
    planner: ExperimentPlanner, excitations: pd.DataFrame, sensors: pd.DataFrame
) -> Iterator[str]:
    rows = excitations.set_index("excitation")
    best, default, usual = (rows.loc[name] for name in (DESIGNED, DEFAULT, planner.usual_name))
    otherwise = "with the inputs moving as logged" if usual.name == LOGGED else "without any"
    yield (
        f"With {best['changes']} set-point changes in {planner.request.days} days, the estimates "
        f"should spread {best['spread']:.2f} times as much as under the default excitation, and "
        f"{best['spread'] / usual['spread']:.2f} times as much as {otherwise}."
    )
    if best["bits"] <= usual["bits"]:
        yield "So within these limits an experiment gains nothing. Widen them, or add a sensor."
    yield (
        f"The peak of {planner.effluent.name} is {best['peak_ammonium']:.3g} g/m³, and the "
        f"limit is {planner.limit:g}. The default excitation takes it to "
        f"{default['peak_ammonium']:.3g}, and usual operation to {planner.usual_peak:.3g}."
    )
    if len(sensors):
        first = sensors.iloc[0]
        yield (
            f"The best sensor to add is {first['sensor']}: it would take a further "
            f"{100 * (1 - first['spread']):.0f} % off the spread, most for {first['helps_most']}."
        )


def _limits(planner: ExperimentPlanner) -> str:
    shown = ((lever, *lever.shown(lever.limits)) for lever in planner.levers)
    return "; ".join(f"{v.name} {low:g} to {high:g} {v.unit}" for v, low, high in shown)


def assumptions(planner: ExperimentPlanner) -> dict[str, str]:
    subject, request = planner.subject, planner.request
    values = "calibrated" if subject.calibrated else "nominal"
    origin = "as given" if request.max_ammonium else "its peak in usual operation"
    return {
        "Plant": f"{subject.plant.name}, by the {subject.settings.model} model at {values} values",
        "Influent": planner.outlook.source,
        "Input limits": _limits(planner),
        "Ammonium limit": f"{planner.limit:g} g/m³ on {planner.effluent.name}, {origin}",
        "Sensors' noise": ", ".join(f"{n} {sd:g} {unit_of(n)}" for n, sd in planner.noise.items()),
        "Parameters": ", ".join(request.focus) or f"all {len(subject.space.fitted)} fitted ones",
    }


def notes(planner: ExperimentPlanner, designed: Inputs) -> Iterator[str]:
    subject, effluent = planner.subject, planner.effluent
    yield from planner.outlook.notes
    if not (planner.request.limits or subject.is_bsm1):
        yield f"No --limit was given, so check that the plant can take {_limits(planner)}."
    for lever in planner.levers:
        usual = planner.outlook.rest.get(lever.name, 0.0)
        if not lever.limits[0] <= usual <= lever.limits[1]:
            yield (
                f"{lever.name} is usually {lever.shown([usual])[0]:.4g} {lever.unit}, outside its "
                "limits, so the schedule does not return there. Check the limits' unit."
            )
        if lever.narrowed_by:
            low, high = lever.shown(lever.limits)
            yield (
                f"{lever.name} stays within {low:g} to {high:g} {lever.unit}. Beyond that, "
                f"{lever.narrowed_by} would often be at its limit, and the loop would not hold it."
            )
        if lever.name not in subject.logged:
            yield f"The model's data have no column {lever.name}. Log it during the experiment."
    if effluent.is_modelled and planner.outlook.influent:
        peak = effluent.peak_of(on_full_plant(planner.outlook.influent, designed))
        side = "within" if peak <= planner.limit else "above"
        yield f"On the full BSM1, the effluent reaches {peak:.3g} g/m³, {side} the limit."
    elif effluent.is_modelled:
        yield "The ammonium limit holds in the model, for this influent only. Leave a margin."
    if members := subject.ensemble[:_MOST_MEMBERS]:
        runs = planner.forecast.concentrations(designed, [effluent.state], members)
        peaks = pd.Series([effluent.peak_of(run[:, 0]) for run in runs])
        low, high = peaks.quantile([0.05, 0.95], interpolation="nearest")
        yield (
            f"Over {len(members)} parameter sets that fit the data about as well, nine in ten "
            f"ammonium peaks lie between {low:.3g} and {high:.3g} g/m³."
        )
