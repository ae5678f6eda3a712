"""What surrounds the tanks, as arrays: drifting factors, sensors, and the estimator's links."""

from typing import NamedTuple

import numpy as np


class Wiring(NamedTuple):
    """Where things stand in the state and the parameter vector.

    Factor f multiplies entry `scaled[f]` of the parameter vector; the first two are the nitrogen
    and the COD load. Sensor j reads the state at `places[j]`, through stages if it is `lagged`. At
    or beyond `limits[j]`, its reading means "at most" or "at least". Its innovation, over
    `scales[j]`, moves links `first_link[j]` to `first_link[j + 1]`. A link is a row, a column and
    whether the move is relative, and keeps that state within its `bounds`.

    The sensors in `air_meters` show a sum of the tanks' air flows per volume, with their row of
    `air_volumes` as its weights.
    """

    scaled: np.ndarray
    places: np.ndarray
    lagged: np.ndarray
    limits: np.ndarray
    scales: np.ndarray
    first_link: np.ndarray
    links: np.ndarray
    bounds: np.ndarray
    air_meters: np.ndarray
    air_volumes: np.ndarray
    factor_row: int
    sensor_row: int
    sewer_entry: int
    pattern_entry: int
    factor_entry: int
    sensor_entry: int
    gain_entry: int
