"""From a nonlinear model's course to the arrays of a piecewise-linear one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.linalg import block_diag, expm

from ident.data.fit_settings import MAX_ORDER
from ident.models.equations.observer import BIAS_DAYS, BIAS_GAIN
from ident.models.fitted import Stage
from ident.models.piecewise import points
from ident.models.training import Identified
from ident.numerics.dynamics import Dynamics
from ident.support.schema import Strict
from plant.errors import InputError
from plant.reduced.probes import GAIN_DAYS

_HALVINGS = 6
_HARMLESS = 0.1  # 1/d; an estimator's error may grow so slowly, since no point holds for weeks
USUAL_ORDER = 35
_PROJECTED_STEPS = 2880.0  # a day; projected pieces differ more, so their weights hold less long
# The states that decide which linear model holds: those in the Monod terms that inputs move within
# hours, and the sludge blanket.
_SWITCHING = r"S_(O|NO|NH)_\d+|TSS_layer_[5-9]"


class Reduction(Strict):
    """docs/model-families.md explains each setting."""

    method: Literal["tpwl", "tpwl-pod"] = "tpwl"
    points: Annotated[int, Field(ge=1, le=100)] = 10
    order: Annotated[int, Field(ge=1, le=MAX_ORDER)] | None = None
    beta: Annotated[float, Field(gt=0, le=1000)] = 25.0
    scaling: Literal["spread", "none"] = "spread"
    placement: Literal["centres", "trajectory"] = "centres"


@dataclass(frozen=True, eq=False)
class Course:
    """The `x` of a model with these `states` under `v`, in columns, from its steady state under
    `start`. The first `known` signals are the new model's, and the rest are inferred from those.

    Its sensors read `y0` + `C` x. `gain` and `tuning` are an estimator's, as `Observer` takes them,
    and `patterns` are those of the week among the signals.
    """

    dynamics: Dynamics
    states: Sequence[str]
    x: np.ndarray
    v: np.ndarray
    start: np.ndarray
    known: int
    C: np.ndarray
    y0: np.ndarray
    gain: np.ndarray
    tuning: dict[str, float]
    patterns: Mapping[str, np.ndarray] = field(default_factory=dict)


def _inference(course: Course) -> np.ndarray:
    """The least-squares map from the known signals and a 1 to all signals."""
    known = course.v[: course.known]
    mean, size = known.mean(axis=1), known.std(axis=1) + 1e-12
    hidden = course.v[course.known :]
    weights = (
        np.linalg.lstsq((known.T - mean) / size, hidden.T - hidden.mean(axis=1), 1e-6)[0].T / size
    )
    inferred = np.column_stack([weights, hidden.mean(axis=1) - weights @ mean])
    return np.vstack([np.eye(course.known, course.known + 1), inferred])


def _projection(course: Course, sizes: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 4, on departures from the first state: the basis, and its left inverse."""
    if order > len(sizes):
        raise InputError(f"order is {order}, and the model has {len(sizes)} states. Give fewer.")
    snapshots = (course.x - course.x[:, :1]) / sizes[:, None]
    directions = np.linalg.svd(snapshots @ snapshots.T, hermitian=True)[0][:, :order]
    return sizes[:, None] * directions, directions.T / sizes


def _stable(A: np.ndarray) -> tuple[np.ndarray, bool]:
    """With any unstable pole mirrored, and whether there was one. A projection can make some."""
    poles, vectors = np.linalg.eig(A)
    if poles.real.max() <= 0:
        return A, False
    shift = np.where(poles.real > 0, -2 * poles.real, 0.0)
    return A + (vectors * shift @ np.linalg.pinv(vectors)).real, True


def _safe(gain: np.ndarray, matrices: Sequence[np.ndarray], C: np.ndarray) -> np.ndarray:
    """A gain for one point, with its part for the states halved until it suits every point."""
    (p, n), gain = C.shape, gain.copy()
    seen = np.hstack([C, np.eye(p)])
    steps = np.array([expm(block_diag(A, -np.eye(p) / BIAS_DAYS) * GAIN_DAYS) for A in matrices])
    for _ in range(_HALVINGS):
        growth = np.abs(np.linalg.eigvals(steps @ (np.eye(n + p) - gain @ seen))).max()
        if growth < 1 + _HARMLESS * GAIN_DAYS:
            return gain
        gain[:n] /= 2
    return BIAS_GAIN * np.eye(n + p, p, -n)


def reduced(course: Course, settings: Reduction) -> Identified:
    x, v, n = course.x, course.v, len(course.x)
    sizes, metric = np.ones(n), np.eye(n)
    if settings.scaling == "spread":
        sizes = x.std(axis=1) + 1e-3 * np.abs(x).mean(axis=1) + 1e-6
        switching = [bool(re.fullmatch(_SWITCHING, name)) for name in course.states]
        metric = (metric / sizes)[switching]
    chosen = points.spaced(metric @ x, settings.points)
    centred = settings.placement == "centres"
    regions = points.regions(metric @ x, chosen) if centred else np.array(chosen)[:, None]

    origin, basis, onto = np.zeros(n), np.eye(n), np.eye(n)
    arrays: dict[str, np.ndarray] = {}
    if settings.method == "tpwl-pod":
        origin = x[:, 0]
        basis, onto = _projection(course, sizes, settings.order or min(USUAL_ORDER, 2 * n // 3))
        arrays = {"basis": basis, "projection": onto, "origin": origin[None]}
        arrays["steps_per_day"] = np.array([[_PROJECTED_STEPS]])
    inference, pieces, mirrored = _inference(course), [], 0
    for samples in regions:
        x_i, v_i = x[:, samples].mean(axis=1), v[:, samples].mean(axis=1)
        _, A, B = course.dynamics.linearised(x_i, v_i)
        # The Monod terms bend, so the slope at a region's middle is not the mean of its slopes.
        slope = course.dynamics.tape(x[:, samples], v[:, samples]).mean(axis=1)
        (A, unstable), z_i = _stable(onto @ A @ basis), onto @ (x_i - origin)
        B = onto @ B @ inference[:, :-1]
        pieces.append(
            (A, B, onto @ slope - A @ z_i - B @ v_i[: course.known], metric @ basis @ z_i)
        )
        mirrored += unstable
    for name, parts in zip(("A", "B", "c", "points"), zip(*pieces, strict=True), strict=True):
        arrays[name] = np.vstack(parts)
    arrays |= {
        "beta": np.array([[settings.beta]]),
        "metric": metric @ basis,
        "C": course.C @ basis,
        "y0": (course.y0 + course.C @ origin)[None],
        "start": (onto @ (x[:, 0] - origin))[None],
        "start_signals": course.start[None, : course.known],
    }
    gain = np.vstack([onto @ course.gain[:n], course.gain[n:]])
    arrays["gain"] = _safe(gain, [piece[0] for piece in pieces], arrays["C"])
    labels = {"source": tuple(course.states)}
    if course.patterns:
        arrays["week"], labels["week"] = np.array([*course.patterns.values()]), (*course.patterns,)
    method = f"linearising at {len(pieces)} points"
    method += f", of which {mirrored} had unstable poles that were mirrored" if mirrored else ""
    lost = (x - origin[:, None] - basis @ onto @ (x - origin[:, None])) / sizes[:, None]
    stage = Stage(method, float(np.mean(lost**2)), len(pieces))
    return Identified(arrays=arrays, stages=(stage,), tuning=course.tuning, labels=labels)
