"""How this package's functions are compiled by Numba."""

import functools
import hashlib
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (_nrt) is off: it would run on every array view.
# Of the fast-math licences only fused multiply-add is taken, so NaN and infinity still work.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def inline(function: Function) -> Function:
    """Leave `function` plain Python, and let kernels call it at no cost."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def shared(function: Function) -> Function:
    """As `inline`, for a large function that is compiled once and called from several places."""
    return cast(Function, register_jitable(**OPTIONS)(function))


@functools.cache
def _source_digest(module: str) -> str:
    """Of this package's top level, the module's own folder, and the folders that the latter names
    of this package and of the numerics."""
    root = Path(__file__).parent
    own = sorted(root.parent.joinpath(*module.split(".")[:-1]).glob("*.py"))
    source = "".join(path.read_text("utf-8") for path in own)
    named = set(re.findall(r"\b(plant|ident(?=\.numerics))\.(\w+)", source))
    others = (path for parts in named for path in root.parent.joinpath(*parts).glob("*.py"))
    paths = sorted({*root.glob("*.py"), *own, *others})
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, to run without the interpreter lock.

    Waiting for the call keeps imports from touching the disk.
    """
    lock = threading.Lock()

    @functools.cache
    def compiled(kind: str) -> Any:
        # Numba's cache watches only the kernel's own file, and names entries by __qualname__.
        # A digest of the sources there makes a change to any callee a miss. Each number type has
        # its own entry, because two processes that add to one can mix up its files.
        digest = _source_digest(function.__module__)
        function.__qualname__ = f"{function.__name__}_{kind}_{digest}"
        try:
            return numba.njit(cache=True, nogil=True, **OPTIONS)(function)
        except RuntimeError:  # no folder is writable
            return numba.njit(nogil=True, **OPTIONS)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with lock:
            dispatcher = compiled(np.asarray(arguments[0]).dtype.char)
        return dispatcher(*arguments)

    return cast(Function, call)
