"""Designing an experiment: the schedule that tells most within the limits, and the rankings."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ident.advise.design import account, outlook, ranking
from ident.advise.design.levers import schedule_of
from ident.advise.design.planner import ExperimentPlanner
from ident.advise.design.request import Request
from ident.advise.design.result import DESIGNED, Design
from ident.advise.design.subject import subject_of
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, as_datasets
from ident.support.files import StrPath
from ident.support.progress import Listener, Progress, ignore
from ident.support.schema import validated
from ident.support.workers.local import one_blas_thread
from plant.errors import InputError


def _trial_recipe(planner: ExperimentPlanner, influent: Path | None) -> str:
    request, subject = planner.request, planner.subject
    record = {"weather": request.weather or "dry", "days": request.days, "move_events": False}
    file = str(influent.resolve()) if influent else None
    if planner.outlook.first_day:  # a recipe's own records begin on day 0
        file = "influent.csv"
    recipe = {
        "seed": request.seed,
        **({"influent": file} if file else {}),
        "record": record | {"measure": subject.sensors},
        "excitation": {"schedule": "schedule.csv"},
        "fit": {"model": subject.settings.model},
    }
    return tomli_w.dumps(recipe)


def design_experiment(
    calibration: Calibration | None = None,
    data: Data | None = None,
    *,
    influent: StrPath | None = None,
    progress: Listener = ignore,
    **settings: Any,
) -> Design:
    """Design an experiment for a calibrated plant, or without one for BSM1 at nominal values.

    The end of `data` stands for the influent and the usual operation to expect; without it, the
    benchmark's influent does. docs/design.md lists the `settings`.
    """
    request = validated(Request, settings, "design")
    subject = subject_of(calibration, request)
    path = None if influent is None else Path(influent)
    if data is None:
        expected = outlook.from_benchmark(subject, request, path)
    elif path or request.weather:
        raise InputError("The data already give the influent. Leave out --influent and --weather.")
    else:
        expected = outlook.from_data(subject, request, as_datasets(data))

    with one_blas_thread():
        planner = ExperimentPlanner(subject, expected, request)
        stepping, planning = np.random.default_rng(request.seed).spawn(2)
        plans = planner.plans(planning, progress)
        progress(Progress("ranking"))
        trials = {name: planner.inputs(plan) for name, plan in plans.items()}
        trials |= planner.references(stepping)
        fishers = {name: planner.fisher(inputs) for name, inputs in trials.items()}
        excitations = ranking.excitations(planner, trials, fishers)
        sensors = ranking.sensors(planner, trials[DESIGNED], fishers[DESIGNED])
    schedule = schedule_of(plans[DESIGNED], planner.levers, planner.moments)
    moved = expected.influent if expected.first_day else None
    return Design(
        schedule=schedule.to_frame({lever.name: lever.unit for lever in planner.levers}),
        excitations=excitations,
        sensors=sensors,
        precision=ranking.precision(planner, fishers),
        forecast=ranking.forecast(planner, trials),
        max_ammonium=planner.limit,
        summary=tuple(account.summary(planner, excitations, sensors)),
        assumptions=account.assumptions(planner),
        notes=tuple(account.notes(planner, trials[DESIGNED])),
        recipe=_trial_recipe(planner, path) if subject.is_bsm1 else "",
        usual=planner.usual_name,
        influent=moved.to_frame() if moved else None,
    )
