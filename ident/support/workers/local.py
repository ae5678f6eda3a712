"""A study on this machine's threads. The kernels release the interpreter lock."""

import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextvars import ContextVar
from typing import Any

import numba
import numpy as np
from threadpoolctl import threadpool_limits

Job = Callable[[Any], np.ndarray]
Finished = Generator[tuple[int, np.ndarray], None, None]

_ABANDONED: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


def one_blas_thread() -> Any:
    """Set the limit that makes results the same anywhere. Used as a context, it is lifted again."""
    import scipy.linalg  # noqa: F401  (its own BLAS can only be limited once it is loaded)

    return threadpool_limits(1, user_api="blas")


def leave_if_abandoned() -> None:
    """A long item calls this now and then, so that Ctrl-C need not wait for its end."""
    if (abandoned := _ABANDONED.get()) and abandoned.is_set():
        raise CancelledError


def run(job: Job, items: Mapping[int, Any]) -> Finished:
    """Each item's index and result, as they finish."""
    abandoned = threading.Event()
    threads = numba.config.NUMBA_NUM_THREADS
    # The limit is the whole process's, so this thread holds it for all.
    with (
        one_blas_thread(),
        ThreadPoolExecutor(threads, initializer=_ABANDONED.set, initargs=(abandoned,)) as pool,
    ):
        try:
            futures = {pool.submit(job, item): index for index, item in items.items()}
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
