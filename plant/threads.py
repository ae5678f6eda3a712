"""Running kernels on several threads. `NUMBA_NUM_THREADS` says how many."""

import contextlib
import functools
import os
import queue
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Item = TypeVar("Item")
Result = TypeVar("Result")


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Kept, since a swarm's batch takes only milliseconds; a forked process gets its own."""
    return ThreadPoolExecutor(os.cpu_count(), "wwtp-ident")


def in_parallel(job: Callable[[int], None], items: Sequence[int]) -> None:
    """Call `job` for each item. The calling thread works too, so nested use cannot deadlock."""
    waiting: queue.SimpleQueue[int] = queue.SimpleQueue()
    for item in items:
        waiting.put(item)

    def work(job: Callable[[int], object] = job) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                job(waiting.get_nowait())

    others = min(numba.config.NUMBA_NUM_THREADS, len(items)) - 1
    helpers = [_pool(os.getpid()).submit(work) for _ in range(others)]
    try:
        work()
    finally:
        work(id)  # after an error or Ctrl-C, drop what has not begun
    for helper in helpers:
        if not helper.cancel():
            helper.result()


def mapped(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, in parallel."""
    results: dict[int, Result] = {}
    in_parallel(lambda k: results.update({k: function(items[k])}), range(len(items)))
    return [results[k] for k in range(len(items))]
