"""A linear MPC's model: a stored one, or that of an experiment on the benchmark plant."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ident.calibrate.calibration import Calibration
from ident.calibrate.identified import calibration_of
from ident.control.controller import Context
from ident.data.columns import name_for, of_names
from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings
from ident.data.generation.excitation import Excitation, pattern, stepped
from ident.data.generation.generate import Record
from ident.models.families import model_of
from ident.models.model import Linear
from ident.models.state_space.identify import identify
from ident.papers.santin.linear_mpc.settings import Experiment, Settings
from ident.support.progress import Progress, ignore
from ident.support.schema import check_choice
from plant.bsm1.driver import Driver
from plant.bsm1.simulator import Simulator
from plant.errors import InputError
from plant.influent.record import Influent, constant_influent
from plant.layout import Role

_PLACE = "laws, linear-mpc"


class Plan(NamedTuple):
    """All that fixes an experiment. `ties` has (handle, the input that it follows, factor)."""

    benchmark: str
    start: tuple[tuple[str, float], ...]
    inputs: tuple[str, ...]
    ties: tuple[tuple[str, str, float], ...]
    feedforward: tuple[str, ...]
    outputs: tuple[str, ...]
    experiment: Experiment


def plan_for(settings: Settings, context: Context) -> Plan:
    sets = settings.sets
    return Plan(
        benchmark=context.benchmark,
        start=tuple(context.handles.items()),
        inputs=tuple(sets),
        ties=tuple((other, name, f) for name in sets for other, f in sets[name].also.items()),
        feedforward=settings.feedforward,
        outputs=tuple(settings.measured),
        experiment=settings.experiment,
    )


def _simulator(plan: Plan, excitation: Excitation, time: np.ndarray) -> Driver:
    """A set-point is moved under the benchmark's own loops."""
    simulated: type[Driver] = Simulator
    steady = constant_influent()
    if plan.benchmark == "bsm2":
        from plant.bsm2 import influent, simulator

        simulated, steady = simulator.BSM2Simulator, influent.constant_influent()
    facts, rows = simulated.facts, np.zeros(len(time), dtype=int)
    T = None if steady.temperature is None else steady.temperature[rows]
    held = Influent(steady.name, time, steady.flow[rows], steady.concentrations[rows], T)
    loops = any(name in facts.setpoints for name in plan.inputs)
    fixed = facts.controlled if loops else facts.setpoints
    return simulated(
        stepped(held, excitation, time[-1]),
        "pi" if loops else "open",
        ideal=True,
        start={name: value for name, value in plan.start if name not in fixed},
        sample_minutes=plan.experiment.sample_minutes,
    )


def record_of(plan: Plan) -> Dataset:
    own = plan.experiment
    time = Record(days=own.days, sample_minutes=own.sample_minutes).time
    excitation = Excitation(
        period_days=own.period_days,
        stagger_hours=0,
        flow_step=own.flow_step if plan.feedforward else 0,
    )
    simulator = _simulator(plan, excitation, time)
    centres = simulator.handles
    for name in plan.inputs:
        check_choice(f"{_PLACE}, sets", name, centres)
        if not centres[name]:
            raise InputError(
                f"{_PLACE}: {name} starts at zero, so the experiment cannot move it by a share. "
                "Give it a value under start."
            )
    for name in (*plan.feedforward, *plan.outputs):
        check_choice(_PLACE, name, simulator.observe())
    ranges = {
        n: (centres[n] * (1 - own.spread), centres[n] * (1 + own.spread)) for n in plan.inputs
    }
    levels = pattern(excitation, ranges, centres, time[:-1], np.random.default_rng(own.seed))
    tied = {other: factor * levels[name] for other, name, factor in plan.ties}
    logged = simulator.run(time[-1], **levels, **tied)
    roles: dict[Role, tuple[str, ...]] = {
        "input": plan.inputs,
        "disturbance": plan.feedforward,
        "output": plan.outputs,
    }
    columns = {
        name_for(name, role): logged[name] for role, names in roles.items() for name in names
    }
    return Dataset(pd.DataFrame({"time": time, **columns}), "the linear MPC's experiment")


def fit_settings(experiment: Experiment) -> FitSettings:
    """A controller needs the response over its horizon, so that is what the fit weighs most."""
    return FitSettings(
        model="state-space",
        order=experiment.order,
        objective="forecast",
        horizon_hours=12 * experiment.period_days,
        warm_up_days=0,
    )


@functools.lru_cache(maxsize=32)
def identified(plan: Plan) -> Calibration:
    """What `fit` makes of the experiment's record, less its validation."""
    record = record_of(plan)
    return calibration_of(
        [record],
        of_names(record.frame, record.name),
        fit_settings(plan.experiment),
        plan.experiment.seed,
        0.0,
        functools.partial(identify, progress=ignore),
    )[0]


def _places(names: Sequence[str], wanted: list[str], source: object) -> list[int]:
    if missing := [name for name in wanted if name not in names]:
        raise InputError(
            f"{source}: the law needs {missing[0]}, and this model has only {', '.join(names)}. "
            "Fit it to a record in which that moves, or take it out of the law."
        )
    return [names.index(name) for name in wanted]


def model_for(settings: Settings, context: Context) -> Linear:
    """Its signals are what the law sets, then its feedforward. The others stay as usual."""
    if settings.parameters:
        calibration = Calibration.load(settings.parameters)
    elif context.benchmark in ("bsm1", "bsm2"):
        context.progress(Progress(f"identifying a model of {', '.join(settings.measured)}"))
        calibration = identified(plan_for(settings, context))
    else:
        raise InputError(
            f"{_PLACE}: it can make its own experiment on BSM1 and BSM2 only. Set parameters to "
            "the parameters.json of `wwtp-ident fit --model state-space`."
        )
    model, source = model_of(calibration).linear, settings.parameters or _PLACE
    if model is None:
        raise InputError(f"{source}: this is no linear model. Fit with --model state-space.")
    signals = [name_for(name, "input") for name in settings.sets]
    signals += [name_for(name, "disturbance") for name in settings.feedforward]
    columns = _places(model.signals, signals, source)
    outputs = [name_for(name, "output") for name in settings.measured]
    rows = _places(model.outputs, outputs, source)
    B, C = model.B[:, columns], model.C[rows]
    return Linear(signals, outputs, model.A, B, C, model.v0[columns], model.y0[rows])
