"""The study runner: it hands out items, reports progress and remembers what is finished."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol, Self

import numpy as np

from ident.support.progress import Listener, Progress, ignore
from ident.support.workers import local
from ident.support.workers.cluster import Cluster


class Store(Protocol):
    """Where finished work is kept: a checkpoint, or a dictionary."""

    def get(self, key: str, /) -> np.ndarray | None: ...

    def __setitem__(self, key: str, value: np.ndarray, /) -> None: ...


def _keys(name: str, count: int) -> list[str]:
    return [f"{name}/{number} of {count}" for number in range(1, count + 1)]


def _item(function: Callable[[Any, Any], Any], shared: Any, item: Any) -> np.ndarray:
    with local.one_blas_thread():  # some libraries keep the limit by thread
        return np.asarray(function(shared, item))


class Studies:
    """A context manager. With `scheduler`, entering it connects to that cluster and checks it."""

    def __init__(
        self, scheduler: str | None = None, store: Store | None = None, progress: Listener = ignore
    ) -> None:
        self.store: Store = {} if store is None else store
        self.progress = progress
        self._scheduler = scheduler
        self._cluster: Cluster | None = None

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self.progress(Progress("connecting to the cluster"))
            self._cluster = Cluster(self._scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        if self._cluster:
            self._cluster.close()

    def finished(self, name: str, count: int) -> dict[int, np.ndarray]:
        """The results so far of a study of `count` items, by index."""
        kept = enumerate(map(self.store.get, _keys(name, count)))
        return {index: result for index, result in kept if result is not None}

    def map(
        self, name: str, function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]
    ) -> list[np.ndarray]:
        """`function(shared, item)` for each item, as an array of numbers.

        `name` shows as the stage of the progress, and must differ from every other study's in the
        same store. Items run at once on several threads or machines, so `function` stands at the
        top of a module, changes nothing in `shared` and takes any seed from its item.
        """
        keys, results = _keys(name, len(items)), self.finished(name, len(items))
        waiting = {index: item for index, item in enumerate(items) if index not in results}
        self.progress(Progress(name, len(results), len(items)))
        run = self._cluster.run if self._cluster else local.run
        with contextlib.closing(run(partial(_item, function, shared), waiting)) as finished:
            for index, result in finished:
                results[index] = self.store[keys[index]] = result
                self.progress(Progress(name, len(results), len(items)))
        return [results[index] for index in range(len(items))]
