"""What if: a record again, with its estimated loads and other inputs."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ident.advise import trust
from ident.advise.members import followers, variants
from ident.advise.outcomes import Prediction
from ident.advise.scenario import Scenario
from ident.advise.scenario_checks import cautions_on, questioned
from ident.advise.study import AERATION, RUNS_AWAY, energies
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, as_datasets
from ident.control.mpc.problem import last_of
from ident.control.operation import Operation, Prices, efficiency_notes
from ident.control.plants.replay import Replay
from ident.control.plants.stand_in import StandIn
from ident.data.dataset import Dataset
from ident.models.families import model_of
from ident.models.point import Amount
from ident.models.system import Setting
from ident.models.uncertainty import NORMAL_95
from ident.report.labels import label_of
from ident.support.progress import Listener, Progress, ignore
from ident.support.workers.local import one_blas_thread
from plant.errors import ComputationError
from plant.layout import possible


def _frame(replay: Replay, frame: pd.DataFrame, x: np.ndarray) -> pd.DataFrame:
    """The last tank's nitrogen is there even if it is not measured."""
    system = replay.system
    columns = {name: frame[name].clip(lower=possible(name)[0]) for name in system.outputs}
    if system.air:
        columns[AERATION] = energies(frame, system.calibration, Operation())[AERATION]
    unmeasured = {last_of(system.states, kind) for kind in ("S_NH", "S_NO")} - {*system.outputs}
    columns |= {name: x[k] for k, name in enumerate(system.states) if name in unmeasured}
    return frame.assign(**columns).drop(columns=list(system.patterns))


def _both(
    models: Sequence[Calibration], dataset: Dataset, scenario: Scenario
) -> dict[int, list[pd.DataFrame]]:
    """As logged and in the scenario, for each model that can follow both. The first one must."""
    replays = followers(models, lambda model: Replay(model, dataset, scenario.names))
    members = [*replays.values()]
    found = {
        k: [_frame(replay, *run) for run in runs]
        for (k, replay), *runs in zip(
            replays.items(), StandIn(members).run(), scenario.run(members), strict=True
        )
        if all(np.isfinite(x).all() for _, x in runs)
    }
    if 0 not in found:
        raise ComputationError(RUNS_AWAY)
    return found


def _table(
    dataset: Dataset,
    logged: pd.DataFrame,
    changed: pd.DataFrame,
    reach: pd.DataFrame,
    names: list[str],
) -> pd.DataFrame:
    """On the dataset's own rows."""
    columns = {"time": dataset.clock}
    for name in names:
        parts = {"model": logged[name], "scenario": changed[name]}
        parts["scenario_low"] = (changed[name] - reach[name]).clip(lower=possible(name)[0])
        parts["scenario_high"] = changed[name] + reach[name]
        columns[name] = dataset.table([name])[:, 0]
        columns |= {
            f"{name}_{end}": np.interp(dataset.time, logged["time"], own)
            for end, own in parts.items()
        }
    return pd.DataFrame(columns)


def predict(
    calibration: Calibration,
    data: Data,
    *,
    set: Mapping[str, Amount] | None = None,
    scale: Mapping[str, float] | None = None,
    shift: Mapping[str, Amount] | None = None,
    members: int = 12,
    seed: int = 1,
    progress: Listener = ignore,
) -> Prediction:
    """Replay records with signals or oxygen set-points that are `set`, or that `scale` or `shift`
    change. "air", "load", "NH_load" and "COD_load" can be scaled too, and "oxygen" stands for all
    set-points.

    The bands are 95 % of what so many `members`, drawn from the fit's uncertainty, say of the
    change.
    """
    given, datasets = Scenario(set or {}, scale or {}, shift or {}), as_datasets(data)
    scenario = given.spelt_out(calibration)
    others, cautions = variants(calibration, members, seed), []
    progress(Progress("replaying likely models"))
    with one_blas_thread():
        found = [_both([calibration, *others], dataset, scenario) for dataset in datasets]
    central = [own[0] for own in found]
    followed = [k for k in range(1, len(others) + 1) if all(k in own for own in found)]
    runs = [[own[k][1] - own[k][0] for own in found] for k in followed]
    if len(followed) < len(others):
        cautions.append(
            "Some likely models could not follow the record, so the bands are too narrow."
        )
    logged, changed = (
        pd.concat(frames, ignore_index=True) for frames in zip(*central, strict=True)
    )
    sensors = [name for name in logged if name in calibration.plant.measurable]
    names = [
        *sensors,
        *(n for n in logged if n not in sensors and not np.allclose(logged[n], changed[n])),
    ]
    tables = []
    for k, (dataset, (before, after)) in enumerate(zip(datasets, central, strict=True)):
        squares = [(own[k] - (after - before)) ** 2 for own in runs] or [np.nan * before]
        tables.append(
            _table(dataset, before, after, NORMAL_95 * (sum(squares) / len(squares)) ** 0.5, names)
        )
    change = (changed - logged).mean()[names]
    means = pd.DataFrame([pd.concat(own).mean() for own in runs], columns=names, dtype=float)
    reach = NORMAL_95 * ((means - change) ** 2).mean() ** 0.5
    summary = {"logged": logged[names].mean(), "scenario": changed[names].mean(), "change": change}
    if members and not others:
        cautions.append("This model has no uncertainty of its own, so there are no bands.")
    objections, caveats = trust.doubts(calibration, "what-if")

    def shown(name: str, value: float) -> str:
        return label_of(name, calibration.reading, calibration.file_units.get(name)).amount(value)

    objections += questioned(scenario, logged, shown)
    cautions = [
        *objections,
        *cautions_on(scenario, calibration, logged, changed, shown),
        *efficiency_notes(model_of(calibration).system(Setting()), Prices()),
        *caveats,
        *cautions,
    ]
    stacked = [
        own.assign(dataset=d.name) if len(datasets) > 1 else own
        for d, own in zip(datasets, tables, strict=True)
    ]
    return Prediction(
        scenario=str(given),
        predictions=pd.concat(stacked, ignore_index=True),
        summary=pd.DataFrame(summary | {"low": change - reach, "high": change + reach}).rename_axis(
            "variable"
        ),
        cautions=tuple(dict.fromkeys(cautions)),
        calibration=calibration,
        datasets=tuple(datasets),
        tables=tuple(tables),
        objections=tuple(objections),
    )
