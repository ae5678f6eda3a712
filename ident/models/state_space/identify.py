"""From records to a state-space model: subspace, prediction error, and the choice of order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ident.models.fitted import Stage
from ident.models.state_space.missing import with_missing_signals
from ident.models.state_space.modes import Modes
from ident.models.state_space.refine import Criterion, refined
from ident.models.state_space.samples import Samples, samples_of
from ident.models.state_space.subspace import Subspace
from ident.models.training import Identified, Training
from ident.support.progress import Listener, Progress
from ident.support.schema import check_choice
from plant.errors import InputError

ORDERS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)
_LEARNT = 0.75  # of each run, where the rest is to choose the order
# A higher order must save this share of the cost, and this much of it.
_WORTH, _NOTICEABLE = 0.03, 1e-5
_REACH = 3  # times one more than the best order so far, beyond which no higher one is tried
_ROUGH, _FINE = 3e-3, 3e-4
_MOST_STARTS = 10  # runs that have a first state of their own
_ROWS_A_STATE = 20
# A step ahead, a horizon ahead, and in free run.
_OUTLOOKS = {"forecast": (0.2, 0.75, 0.05), "free-run": (0.1, 0.1, 0.8)}


class _Candidate(NamedTuple):
    modes: Modes
    vector: np.ndarray
    cost: float


def _criterion(training: Training, samples: Samples) -> Criterion:
    settings = training.settings
    for name in settings.weights:
        check_choice("fit.weights", name, training.probes)
    sensors = [settings.weights.get(name, 1.0) for name in training.probes]
    if not any(sensors):
        raise InputError("fit.weights: all are zero. Give some sensor a weight.")
    weights = np.outer(_OUTLOOKS[settings.objective], sensors)
    horizon = max(round(settings.horizon_hours / 24 / samples.step), 1)
    softness = settings.loss_scale**-2 if settings.loss == "soft_l1" else 0.0
    return Criterion(samples, horizon, weights / weights.sum(), softness)


def _modes(training: Training, samples: Samples, order: int) -> Modes:
    ramping = np.array([name not in training.plant.inputs for name in training.signals])
    runs = min(int(samples.run[-1]) + 1, _MOST_STARTS)
    # No record can show a time constant much longer than itself.
    return Modes(order, ramping, len(training.probes), runs, 1 / np.bincount(samples.run).max())


def _chosen(
    training: Training, criterion: Criterion, progress: Listener, stages: list[Stage]
) -> _Candidate:
    """The lowest order that predicts the end of each run about as well as any."""
    samples = criterion.samples
    early = samples.place < _LEARNT
    learnt, judged = (np.flatnonzero(samples.scored & part) for part in (early, ~early))
    subspace = Subspace(samples, early)
    best: _Candidate | None = None
    most = min(subspace.most, len(learnt) // _ROWS_A_STATE)
    for done, order in enumerate(n for n in ORDERS if n <= max(most, 1)):
        if best and order > _REACH * (best.modes.order + 1):
            break
        progress(Progress("choosing the order", done, len(ORDERS), best.cost if best else None))
        modes = _modes(training, samples, order)
        vector, count = refined(
            criterion, modes, modes.vector(subspace.model(order)), learnt, _ROUGH
        )
        cost = float(criterion.costs(modes, vector[None], judged)[0])
        stages.append(Stage(f"order {order}, on the last quarter", cost, count))
        if best is None or cost < (1 - _WORTH) * best.cost - _NOTICEABLE:
            best = _Candidate(modes, vector, cost)
    assert best is not None
    return best


def identify(training: Training, progress: Listener) -> Identified:
    samples, order, stages = samples_of(training), training.settings.order, list[Stage]()
    criterion, rows = _criterion(training, samples), np.flatnonzero(samples.scored)
    label, needed = training.records[0].dataset.label, _ROWS_A_STATE * ((order or 1) + 1)
    if (longest := np.bincount(samples.run[rows]).max()) < needed:
        raise InputError(
            f"{label}: its longest unbroken stretch has {longest} rows, and this model needs "
            f"{needed}. Give a longer record{', or a lower order' if order else ''}."
        )
    if order is None:
        modes, vector, _ = _chosen(training, criterion, progress, stages)
    elif order > (subspace := Subspace(samples, np.ones_like(samples.scored))).most:
        raise InputError(f"order: these sensors can show {subspace.most} states at most. Lower it.")
    else:
        modes = _modes(training, samples, order)
        vector = modes.vector(subspace.model(order))
        stages.append(Stage("subspace", float(criterion.costs(modes, vector[None], rows)[0]), 1))
    progress(Progress("minimising the prediction error"))
    vector, count = refined(criterion, modes, vector, rows, _FINE)
    if samples.doubt.any():
        filled = with_missing_signals(samples, modes.parts(vector[None]))
        criterion = replace(criterion, samples=filled)
        vector, more = refined(criterion, modes, vector, rows, _FINE)
        count += more
    cost = float(criterion.costs(modes, vector[None], rows)[0])
    stages.append(Stage(f"prediction error at order {modes.order}", cost, count))

    A, G, C, y0, K, fading, ramps, _ = (part[0] for part in modes.parts(vector[None]))
    A, sizes = A / samples.step, samples.y_size
    means = [training.means[name] for name in training.probes]
    arrays = {
        "A": A,
        "B": -A @ G / samples.v_size,
        "C": sizes[:, None] * C,
        "y0": (means + sizes * y0)[None],
        "gain": np.append(np.ones(modes.order), sizes)[:, None] * K / sizes,
        "ramps": ramps[None],
    }
    times = zip(training.probes, (samples.step / fading).tolist(), strict=True)
    tuning = {"gain_days": samples.step} | {f"{name}_bias_time": days for name, days in times}
    return Identified(arrays=arrays, stages=tuple(stages), tuning=tuning)
