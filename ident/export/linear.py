"""The model linearised at its operating point, with steady-state gains and a Kalman filter."""

import io
from typing import Any

import numpy as np
import pandas as pd

from ident.export import kalman
from ident.export.bundle import Bundle
from ident.export.matfile import mat_bytes
from ident.export.signals import signal_arrays
from ident.models.system import System
from ident.numerics.linear import zero_order_hold
from ident.support.files import csv_bytes
from plant.errors import ComputationError


def _arrays(system: System) -> dict[str, Any]:
    A, B, G, C = map(system.steady_matrix, "ABGC")
    x0, u0, d0 = (np.array(system.values[vector]) for vector in "xud")
    y0 = np.array(system.steady_values(system.readings))
    offset = system.steady_values(system.slopes) - (A @ x0 + B @ u0 + G @ d0)
    Ad, integral = zero_order_hold(A, system.sample_days)
    try:
        gain, disturbance_gain = (-C @ np.linalg.solve(A, matrix) for matrix in (B, G))
    except np.linalg.LinAlgError:
        raise ComputationError(
            "At this operating point some state never settles, so there is no steady-state gain. "
            "Choose a point where water flows through every tank."
        ) from None
    return {
        **{"A": A, "B": B, "G": G, "C": C, "offset": offset, "output_offset": y0 - C @ x0},
        **{"Ad": Ad, "Bd": integral @ B, "Gd": integral @ G, "offset_d": integral @ offset},
        **{"x0": x0, "u0": u0, "d0": d0, "y0": y0, "sample_time": system.sample_days},
        "gain": gain,
        "disturbance_gain": disturbance_gain,
        "rga": gain * np.linalg.pinv(gain).T,
        "states": system.states,
        "inputs": system.inputs,
        "disturbances": system.disturbances,
        "outputs": system.outputs,
    }


def _by_output(system: System, matrix: np.ndarray, columns: list[str]) -> bytes:
    frame = pd.DataFrame(matrix, pd.Index(system.outputs, name="output"), columns)
    return csv_bytes(frame.reset_index())


def files(bundle: Bundle) -> dict[str, bytes]:
    system, about, archive = bundle.plain, bundle.about, io.BytesIO()
    arrays = _arrays(system) | kalman.arrays(bundle) | signal_arrays(about)
    arrays["input_limits"] = np.array([about["limits"][name] for name in system.inputs])
    np.savez(archive, **arrays)
    gains = np.hstack([arrays["gain"], arrays["disturbance_gain"]])
    return {
        "linear.npz": archive.getvalue(),
        "linear.mat": mat_bytes(arrays),
        "gains.csv": _by_output(system, gains, [*system.inputs, *system.disturbances]),
        "rga.csv": _by_output(system, arrays["rga"], system.inputs),
        **bundle.rendered("linear"),
        **bundle.rendered("week"),
    }
