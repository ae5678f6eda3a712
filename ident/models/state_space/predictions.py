"""Many candidates' predictions over the samples: a step ahead, a horizon ahead, and in free run.

The estimate is the free run plus a departure, which no input moves. So a forecast is the free run
plus that departure carried forward, and costs one product whatever the horizon.
"""

from typing import Any

import numpy as np

from ident.models.state_space.modes import Parts
from ident.models.state_space.samples import Samples
from plant import lanes
from plant.jit import inline, kernel
from plant.threads import in_parallel

STEP_AHEAD, HORIZON_AHEAD, FREE_RUN = OUTLOOKS = range(3)


@inline
def _stepped(Phi: Any, x: Any, order: int) -> None:
    for i in range(0, order - 1, 2):
        first, second = x[i], x[i + 1]
        x[i] = Phi[i, i] * first + Phi[i, i + 1] * second
        x[i + 1] = Phi[i + 1, i] * first + Phi[i + 1, i + 1] * second
    if order % 2:
        x[order - 1] = Phi[order - 1, order - 1] * x[order - 1]


@inline
def _dot(row: Any, x: Any, count: int) -> Any:
    total = row[0] * x[0]
    for i in range(1, count):
        total += row[i] * x[i]
    return total


@kernel
def _predict(
    found: np.ndarray,
    matrices: tuple[np.ndarray, ...],
    vectors: np.ndarray,
    data: tuple[np.ndarray, ...],
    run: np.ndarray,
    slots: np.ndarray,
    horizon: int,
) -> None:
    out, own, (v, y, limits) = lanes.of(found), lanes.of(vectors), data
    Phi, driven, C = lanes.of(matrices[0]), lanes.of(matrices[1]), lanes.of(matrices[2])
    carried, K, x0 = lanes.of(matrices[3]), lanes.of(matrices[4]), lanes.of(matrices[5])
    y0, kept, x, departure, errors = own[0], own[1], own[2], own[3], own[4]
    n, p = len(Phi), len(C)
    for k in range(len(y)):
        if k == 0 or run[k] != run[k - 1]:
            for i in range(n + p):
                departure[i] = 0.0
            for i in range(n):
                x[i] = x0[min(run[k], len(x0) - 1), i]
        for j in range(p):
            free = y0[j] + _dot(C[j], x, n)
            expected = free + _dot(C[j], departure, n) + departure[n + j]
            if slots[k] >= 0:
                out[slots[k], STEP_AHEAD, j], out[slots[k], FREE_RUN, j] = expected, free
                out[slots[k], HORIZON_AHEAD, j] += free
            errors[j] = 0.0
            if y[k, j] == y[k, j]:
                errors[j] = y[k, j] - expected
                if y[k, j] >= limits[1, j]:
                    errors[j] = lanes.if_less(errors[j], 0.0, 0.0, errors[j])
                elif y[k, j] <= limits[0, j]:
                    errors[j] = lanes.if_less(0.0, errors[j], 0.0, errors[j])
        for i in range(n + p):
            departure[i] += _dot(K[i], errors, p)
        target = k + horizon
        if target < len(y) and slots[target] >= 0 and run[target] == run[k]:
            for j in range(p):
                out[slots[target], HORIZON_AHEAD, j] = _dot(carried[j], departure, n + p)
        _stepped(Phi, x, n)
        _stepped(Phi, departure, n)
        for i in range(n):
            x[i] += _dot(driven[i], v[k], v.shape[1])
        for j in range(p):
            departure[n + j] *= kept[j]


def predictions(parts: Parts, samples: Samples, rows: np.ndarray, horizon: int) -> np.ndarray:
    """Candidates by `rows` by `OUTLOOKS` by sensors. The `horizon` is in steps."""
    (count, p, n), last = parts.C.shape, rows[-1] + 1
    Phi, held, ramped = parts.stepped()
    faded = np.exp(-horizon * parts.fading)[:, None] * np.eye(p)
    carried = np.concatenate([parts.C @ np.linalg.matrix_power(Phi, horizon), faded], axis=2)
    ramping = np.flatnonzero(parts.ramps.any(axis=0))
    change = np.diff(samples.v[:, ramping], axis=0, append=samples.v[-1:, ramping])
    driven = np.concatenate([held, ramped[..., ramping]], axis=2)
    vectors = np.zeros((count, 5, n + p))
    vectors[:, 0, :p], vectors[:, 1, :p] = parts.y0, np.exp(-parts.fading)
    given = np.hstack([samples.v, change])[:last], samples.y[:last], samples.limits
    data = tuple(map(np.ascontiguousarray, given))
    slots = np.full(last, -1)
    slots[rows] = np.arange(len(rows))
    result = np.empty((count, len(rows), len(OUTLOOKS), p))

    def run(first: int) -> None:
        some = np.arange(first, first + lanes.WIDTH).clip(max=count - 1)

        def in_lanes(array: np.ndarray) -> np.ndarray:
            storage = lanes.zeros(*array.shape[1:])
            storage[:] = np.moveaxis(array[some], 0, -1)
            return storage

        found = lanes.zeros(*result.shape[1:])
        matrices = tuple(map(in_lanes, (Phi, driven, parts.C, carried, parts.K, parts.x0)))
        _predict(found, matrices, in_lanes(vectors), data, samples.run, slots, horizon)
        result[first : first + lanes.WIDTH] = np.moveaxis(found, -1, 0)[: count - first]

    in_parallel(run, range(0, count, lanes.WIDTH))
    return result
