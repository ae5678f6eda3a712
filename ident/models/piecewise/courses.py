"""The courses that are reduced: of the full plant, or of a fitted model along its records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ident.data.generation.traced import dynamics_of
from ident.models.equations.observer import BIAS_DAYS
from ident.models.piecewise.reduction import Course
from ident.models.system import OFFSET_FREE, System
from ident.models.tracker import Rows
from ident.models.training import Training
from ident.numerics.dynamics import Dynamics
from ident.numerics.kalman import kalman_gains
from ident.numerics.linear import zero_order_hold
from plant.bsm1.traced import INFLUENT, USUAL, FullPlant
from plant.reduced.probes import GAIN_DAYS

# Standard deviations in a sample: of each signal's error, as a share of its mean; and of a sensor's
# noise and of its bias's change, in spreads.
_SIGNAL_ERROR, _NOISE, _DRIFT = 0.1, 0.15, 0.03
# At the corners of the settler's flux its slopes are erratic, and a blend of them runs away.
_SOFTNESS = 0.1


def of_full_plant(
    plant: FullPlant, trajectory: Mapping[str, np.ndarray], training: Training
) -> Course:
    """Its estimator is the Kalman filter of the mean state, for errors in all signals."""
    names = list(dict.fromkeys([*training.signals, *INFLUENT]))
    x, v = (np.array([trajectory[name] for name in own]) for own in (plant.states, names))
    dynamics = dynamics_of(replace(plant, softness=_SOFTNESS), names)
    sensors = list(training.probes)
    C = np.eye(len(x))[[plant.states.index(name) for name in sensors]]

    _, A, B = dynamics.linearised(x.mean(axis=1), v.mean(axis=1))
    spreads = np.array([probe.spread for probe in training.probes.values()])
    Phi, integral = zero_order_hold(block_diag(A, -np.eye(len(C)) / BIAS_DAYS), GAIN_DAYS)
    pushed = integral[: len(x), : len(x)] @ B * (_SIGNAL_ERROR * v.mean(axis=1))
    Q = block_diag(pushed @ pushed.T, np.diag((_DRIFT * spreads) ** 2))
    seen, R = np.hstack([C, np.eye(len(C))]), (_NOISE * spreads) ** 2
    gain = kalman_gains(Phi, seen, Q, R)
    # How the sludge shows in the sensors differs too much from point to point for a fixed gain.
    gain[[k for k, name in enumerate(plant.states) if not name.startswith("S_")]] = 0.0
    return Course(
        dynamics=dynamics,
        states=plant.states,
        x=x,
        v=v,
        start=np.array([USUAL[name] for name in names]),
        known=len(training.signals),
        C=C,
        y0=np.zeros(len(C)),
        gain=gain,
        tuning={},
    )


def of_estimates(
    system: System, records: Sequence[tuple[Rows, np.ndarray]], training: Training
) -> Course:
    """An augmented system along the states that its estimator finds in some records' rows and
    readings. The new model keeps the slow states, and that estimator's gains at the start."""
    tracker, n = system.tracker, system.states.index(OFFSET_FREE)
    every = [*system.inputs, *system.disturbances]
    names = [*training.signals, *system.patterns]
    usual = dict(zip(every, [*system.values["u"], *system.values["d"]], strict=True))
    xs, vs = [np.array(system.values["x"])[:n, None]], []
    for rows, observed in records:
        xs.append(system.estimated(rows, observed)[:n])
        vs.append(system.signals_at(rows)[[every.index(name) for name in names]])
    start, rest = np.array([usual[name] for name in names]), [0.0] * (len(system.states) - n)

    def slopes(x: Sequence[Any], v: Sequence[Any]) -> Sequence[Any]:
        signals = usual | dict(zip(names, v, strict=True))
        return system.replayed(system.slopes, [*x, *rest], list(signals.values()))[:n]

    rows_of_C = [system.outputs.index(name) for name in training.probes]
    C, fitted = system.steady_matrix("C")[rows_of_C, :n], tracker.tuning.values
    tuning = {f"{s}_bias_time": fitted[f"{s}_bias_time"] for s in training.probes}
    tuning |= {f"{s}_reach": fitted[f"{s.rpartition('_')[0]}_reach"] for s in training.probes}
    moved = [*range(n), *(n + 1 + j for j in rows_of_C)]
    return Course(
        dynamics=Dynamics(slopes, [0.0] * n, len(names)),
        states=system.states[:n],
        x=np.hstack(xs),
        v=np.hstack([start[:, None], *vs]),
        start=start,
        known=len(names),
        C=C,
        y0=np.array(system.steady_values(system.readings))[rows_of_C] - C @ xs[0][:, 0],
        gain=system.fitted_gain()[np.ix_(moved, rows_of_C)],
        tuning=tuning,
        patterns=system.patterns,
    )
