"""The kernel's segments: the estimator's way through a record, and forecasts that branch off it."""

import numpy as np

from plant.reduced.stepping import AHEAD, FIRST, TRACKED


def ahead(
    origins: np.ndarray, kept: np.ndarray, last: np.ndarray, slots: np.ndarray, stride: int = 1
) -> np.ndarray:
    """Forecasts made at the rows `origins`, whose readings are kept from row `kept` to `last`."""
    columns = np.broadcast_arrays(origins + 1, last + 1, kept, slots, stride, AHEAD)
    return np.column_stack(columns).astype(np.int64)


def tracked(first: int, stop: int, forecasts: np.ndarray, slot: int | None = None) -> np.ndarray:
    """The estimator's segments over these rows, with each forecast after its origin's correction.

    From `slot` on go the readings that it expects at each row, before it is told the real ones.
    """
    if not len(forecasts) and slot is None:
        return np.array([(first, stop, stop, 0, 1, TRACKED)], dtype=np.int64)
    ends = np.unique([*forecasts[:, FIRST], stop])
    begins = np.concatenate([[first], ends[:-1]])
    kept, slots = (ends, 0) if slot is None else (begins, slot + begins - first)
    own = np.column_stack(np.broadcast_arrays(begins, ends, kept, slots, 1, TRACKED))
    segments = np.concatenate([forecasts, own]).astype(np.int64)
    # A forecast goes before the estimator's segment that begins at the same row.
    return segments[np.argsort(segments[:, FIRST], kind="stable")]
