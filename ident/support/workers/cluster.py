"""A study on a Dask cluster that the user has started."""

import contextlib
import copy
import logging
import sys
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import numpy as np

from ident.support import extras
from ident.support.workers.local import Finished, Job, one_blas_thread
from ident.version import __version__
from plant.errors import ComputationError, InputError

_CONNECTING = 10.0  # s, for the scheduler to answer, and again for a first worker to join
_DESERTED = 60.0  # s without any worker, after which a study gives up
_POLL = 1.0  # s
_LIMITING = threading.Lock()


class ClusterLost(ComputationError):
    """The cluster failed, not the computation, so trying again can succeed."""


def _version_reader() -> Callable[[], str | None]:
    """A nested function travels as its code, so it also runs where wwtp-ident is missing."""

    def installed() -> str | None:
        try:
            import ident.version
        except ImportError:
            return None
        return ident.version.__version__

    return installed


def _carry_out(job: Job, item: Any, version: str) -> np.ndarray:
    if version != __version__:
        raise ClusterLost(
            f"A worker with wwtp-ident {__version__} joined the cluster. Install {version} there."
        )
    with _LIMITING:
        one_blas_thread()  # for good: lifting it would reach the worker's other threads
    return job(item)


class Cluster:
    def __init__(self, address: str) -> None:
        self._place = f"scheduler {address}"
        distributed = extras.load("dask")
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            self._client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"{self._place}: cannot connect ({str(error).rstrip('.')}). Start it with "
                "`dask scheduler`, and give the address that it prints, like tcp://127.0.0.1:8786."
            ) from None
        try:
            self._check(address)
        except BaseException:
            self.close()
            raise

    def _check(self, address: str) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_CONNECTING)
        except TimeoutError:
            raise InputError(
                f"{self._place}: it has no workers. Start one with `dask worker {address}`."
            ) from None
        workers = self._workers_with_this_python()
        found = {"the scheduler": self._client.run_on_scheduler(_version_reader())}
        versions = self._client.run(_version_reader(), workers=workers, on_error="ignore")
        for worker, version in versions.items():
            found[f"the worker {worker}"] = version
        for who, version in found.items():
            if version != __version__:
                has = f"wwtp-ident {version}" if version else "no wwtp-ident"
                raise InputError(
                    f"{self._place}: {who} has {has}. Install version {__version__} there, as here."
                )

    def _workers_with_this_python(self) -> list[str]:
        """Refuse another Python before any code is sent, since foreign bytecode crashes it."""
        versions = self._client.get_versions()
        machines = {"the scheduler": versions["scheduler"]}
        machines |= {f"the worker {name}": found for name, found in versions["workers"].items()}
        ours = f"{sys.version_info.major}.{sys.version_info.minor}"
        for who, found in machines.items():
            theirs = ".".join(found["host"]["python"].split(".")[:2])
            if theirs != ours:
                raise InputError(
                    f"{self._place}: {who} runs Python {theirs}. Start it with {ours}, as here."
                )
        return list(versions["workers"])

    def close(self) -> None:
        # Closing a client that has lost its scheduler logs a traceback; our own error says it all.
        log = logging.getLogger("distributed.client")
        was, log.disabled = log.disabled, True
        try:
            self._client.close()
        finally:
            log.disabled = was

    def run(self, job: Job, items: Mapping[int, Any]) -> Finished:
        """Each item's index and result, as they finish. Dask repeats what a dead worker had."""
        from distributed import KilledWorker

        futures: dict[Any, int] = {}
        try:
            with warnings.catch_warnings():
                # Scattered data would die with their worker; a task can be run again.
                warnings.filterwarnings("ignore", "Sending large graph")
                shared = self._client.submit(partial(copy.copy, job), pure=False)
            for index, item in items.items():
                # Inside a partial, Dask does not take an item's tuples or text for its own keys.
                task = partial(_carry_out, item=item, version=__version__)
                futures[self._client.submit(task, shared, pure=False)] = index
            while futures:
                for future in self._finished(list(futures)):
                    yield futures.pop(future), future.result()
        except KilledWorker:
            raise self._lost("one item killed every worker that tried it") from None
        except (OSError, CancelledError):
            raise self._lost("the connection was lost") from None
        finally:
            for future in futures:
                future.release()

    def _finished(self, futures: list[Any]) -> list[Any]:
        from distributed import wait

        staffed = time.monotonic()
        while not (done := [future for future in futures if future.done()]):
            if self._client.status != "running":
                raise ConnectionError
            if self._client.nthreads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > _DESERTED:
                raise self._lost(f"it has had no workers for {_DESERTED:g} s")
            with contextlib.suppress(TimeoutError), self._client.as_current():
                wait(futures, timeout=_POLL, return_when="FIRST_COMPLETED")
        return done

    def _lost(self, cause: str) -> ClusterLost:
        return ClusterLost(f"{self._place}: {cause}. Look at the cluster's logs, and restart it.")
