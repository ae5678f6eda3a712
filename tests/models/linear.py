"""Known linear systems, and their records as SciPy simulates them."""

import numpy as np
import pandas as pd
from scipy import signal

import ident

STEP = 1 / 96
USUAL = {"KLa_5": 100.0, "Q_a": 50000.0, "Q_in": 18000.0}
LEVELS = {"S_O_5": 3.0, "S_NH_5": 5.0}
# Per day, with signals in tenths of their usual values.
SYSTEMS = {
    "real": (
        np.diag([-60.0, -6.0]),
        [[30.0, 6.0, -18.0], [-2.4, 1.2, 4.2]],
        [[1.0, -0.3], [-0.2, 1.0]],
    ),
    "complex": (
        [[-8.0, 20.0, 0.0], [-20.0, -8.0, 0.0], [0.0, 0.0, -40.0]],
        [[4.0, 8.0, -6.0], [6.0, -3.0, -4.0], [24.0, 10.0, -12.0]],
        [[0.4, 0.3, 1.0], [-1.0, 0.6, -0.2]],
    ),
}


def gains(name):
    """By sensor and signal, in the data's units."""
    A, B, C = map(np.array, SYSTEMS[name])
    return -C @ np.linalg.solve(A, B) / (0.1 * np.array([*USUAL.values()]))


def record(name, seed, days=28, noise=0.02, gaps=0.0):
    """All three signals hold between rows, and take new levels at their own pace."""
    rng, time = np.random.default_rng(seed), np.arange(96 * days) * STEP
    v = np.column_stack([rng.uniform(-1, 1, len(time)).repeat(n)[: len(time)] for n in (7, 11, 17)])
    y = signal.lsim((*SYSTEMS[name], np.zeros((2, 3))), v, time, interp=False)[1]
    y += noise * y.std(axis=0) * rng.standard_normal(y.shape)
    table = pd.DataFrame(
        np.hstack([(1 + 0.1 * v) * [*USUAL.values()], np.add(y, [*LEVELS.values()])])
    )
    table = table.set_axis([*USUAL, *LEVELS], axis=1).mask(rng.random(table.shape) < gaps)
    return ident.Dataset(table.assign(time=time), f"record {seed}")
