"""What if: a record again, with its estimated loads and other inputs."""

from collections.abc import Mapping
from numbers import Integral

import numpy as np
import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, as_datasets
from ident.control import trust
from ident.control.outcomes import Prediction
from ident.control.plants.replay import Replay
from ident.control.plants.stand_in import StandIn
from ident.control.scenario import Scenario
from ident.control.study import AERATION, energies
from ident.data.dataset import Dataset
from ident.models.families import model_of
from ident.models.point import Amount
from ident.models.system import Setting
from ident.models.uncertainty import NORMAL_95
from ident.mpc.operation import Operation, Prices, efficiency_notes
from ident.mpc.problem import last_of
from ident.support.progress import Listener, Progress, ignore
from ident.workers.local import one_blas_thread
from plant.errors import ComputationError, InputError
from plant.layout import possible


def variants(calibration: Calibration, members: int, seed: int) -> list[Calibration]:
    """So many models as likely as this one; or none, if its fit has no uncertainty."""
    for name, number in (("members", members), ("seed", seed)):
        if not (
            isinstance(number, Integral) and 0 <= number <= (1000 if name == "members" else 2**63)
        ):
            raise InputError(f"{name}: it is {number!r}. Give a whole number of 0 or more.")
    return model_of(calibration).variants(calibration, members, np.random.default_rng(seed))


def _both(calibration: Calibration, dataset: Dataset, scenario: Scenario) -> list[pd.DataFrame]:
    """As logged, and in the scenario. The last tank's nitrogen is there even if it is not
    measured."""
    replay = Replay(calibration, dataset, scenario.names)
    states = replay.system.states
    unmeasured = {last_of(states, kind) for kind in ("S_NH", "S_NO")} - {
        None,
        *replay.system.outputs,
    }
    runs = StandIn(replay).run([], {})[:2], scenario.run(calibration, replay)
    lowest = {name: possible(name)[0] for name in replay.system.outputs}
    if replay.system.air:
        for frame, _ in runs:
            frame[AERATION] = energies(frame, calibration, Operation())[AERATION]
    return [
        frame.assign(**{n: frame[n].clip(lower=low) for n, low in lowest.items()})
        .assign(**{name: x[k] for k, name in enumerate(states) if name in unmeasured})
        .drop(columns=list(replay.system.patterns))
        for frame, x in runs
    ]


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
    others, cautions, runs = variants(calibration, members, seed), [], []
    with one_blas_thread():
        central = [_both(calibration, dataset, scenario) for dataset in datasets]
        for done, member in enumerate(others):
            progress(Progress("replaying likely models", done, len(others)))
            try:
                runs.append(
                    [
                        changed - logged
                        for logged, changed in (_both(member, d, scenario) for d in datasets)
                    ]
                )
            except ComputationError:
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
    cautions = [
        *objections,
        *scenario.beyond_the_fit(calibration, logged, changed),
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
    )
