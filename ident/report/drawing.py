"""Drawing a page's figures."""

import gc
from collections.abc import Callable, Mapping


def drawn(jobs: Mapping[str, Callable[[], bytes]]) -> dict[str, bytes]:
    """Each job's result. Matplotlib holds the interpreter lock, so threads would gain nothing."""
    # Else a fifth of the time goes to garbage collections that pass over all loaded modules.
    gc.freeze()
    try:
        return {name: job() for name, job in jobs.items()}
    finally:
        gc.unfreeze()
