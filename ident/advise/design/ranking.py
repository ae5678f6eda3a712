"""The tables of a design, from accurate simulations of its trials."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ident.advise.design.forecast import Inputs
from ident.advise.design.information import deviations
from ident.advise.design.planner import ExperimentPlanner
from ident.advise.design.result import DEFAULT, DESIGNED, compared


def _inside(planner: ExperimentPlanner, inputs: Inputs) -> bool:
    """Whether all that departs from usual operation stays within the input limits."""
    moved = {name: values[values != planner.usual[name]] for name, values in inputs.items()}
    return all(np.allclose(moved[v.name], moved[v.name].clip(*v.limits)) for v in planner.levers)


def _changes(planner: ExperimentPlanner, inputs: Inputs) -> int:
    """The set-point changes that are not part of usual operation."""
    count = 0
    for name, values in inputs.items():
        departed = values != planner.usual[name]
        count += int(((np.diff(values) != 0) & (departed[:-1] | departed[1:])).sum())
    return count


def excitations(
    planner: ExperimentPlanner, trials: Mapping[str, Inputs], fishers: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """Those within the limits come first, each group by falling information."""
    criterion, rows = planner.criterion, []
    for name, inputs in trials.items():
        bits, peak = criterion.bits(fishers[name]), planner.effluent.peak(inputs)
        inside = _inside(planner, inputs)
        rows.append(
            {
                "excitation": name,
                "bits": bits,
                "spread": criterion.narrowing(bits - criterion.bits(fishers[DEFAULT])),
                "peak_ammonium": peak,
                "within_limits": inside and peak <= planner.limit,
                "changes": _changes(planner, inputs),
            }
        )
    ranked = pd.DataFrame(rows).sort_values(["within_limits", "bits"], ascending=False)
    return ranked.reset_index(drop=True)


def sensors(planner: ExperimentPlanner, inputs: Inputs, fisher: np.ndarray) -> pd.DataFrame:
    names = planner.subject.spare_sensors
    noise = planner.noise_of(names) if names else {}
    own = planner.forecast.fisher(inputs, noise) if names else ()
    table = planner.criterion.rank_sensors(fisher, dict(zip(names, own, strict=True)))
    table.insert(1, "noise", table["sensor"].map(noise))
    return table


def precision(planner: ExperimentPlanner, fishers: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Each parameter's standard deviation from the bounds alone, and after each trial."""
    space = planner.subject.space
    rows = [(row.name, row.nominal, row.unit) for row in space.fitted]
    table = pd.DataFrame(rows, columns=["parameter", "value", "unit"])
    table["sd_bounds"] = deviations(space, np.ones(len(table)))
    for name, ending in compared(planner.usual_name).items():
        table[f"sd_{ending}"] = deviations(space, planner.criterion.spreads(fishers[name]))
    return table


def forecast(planner: ExperimentPlanner, trials: Mapping[str, Inputs]) -> pd.DataFrame:
    """The designed record as a dataset, and the limited ammonium of each compared trial."""
    model, outlook, watched = planner.forecast, planner.outlook, planner.subject.sensors
    signals = {n: v for n, v in outlook.signals.items() if n in planner.subject.logged}
    readings = model.concentrations(trials[DESIGNED], watched)[0]
    table = pd.DataFrame({"time": outlook.time, **signals, **trials[DESIGNED]})
    table[list(watched)] = readings
    for name, ending in compared(planner.usual_name).items():
        table[f"ammonium_{ending}"] = planner.effluent.course(trials[name])
    return table
