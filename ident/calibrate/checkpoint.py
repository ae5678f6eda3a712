"""`checkpoint.npz`: the finished part of a long job, as named arrays of numbers."""

import contextlib
import hashlib
import io
import json
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import TypeAdapter

from ident.data.dataset import Dataset
from ident.data.fit_settings import FitSettings
from ident.support.files import StrPath, check_destination, json_bytes, write_file
from ident.support.locking import locked
from ident.support.workers.cluster import ClusterLost
from ident.version import __version__
from plant.errors import ComputationError, InputError
from plant.layout import Plant

FORMAT_VERSION = 1
CHECKPOINT, BEST_SO_FAR = "checkpoint.npz", "best-so-far.json"
_HEADER = "header.json"
_FORMER, _ESTIMATOR = "former data", "estimator"
_INTERVAL = 1.0  # s between writes, at least
_OVERHEAD = 0.02  # the largest share of the time that goes to writing
_AFRESH = "delete it or choose another --out"


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=float).encode()).hexdigest()


def identity(
    datasets: Sequence[Dataset],
    plant: Plant,
    settings: FitSettings,
    fitted_gains: bool = False,
    **others: Any,
) -> dict[str, str]:
    """A digest of each thing that decides a job's result.

    Defaults are left out, so that a later release with further settings reads the checkpoint.
    """
    parts = {
        **others,
        **settings.model_dump(mode="json", exclude_defaults=True),
        "objective": settings.objective,
        "plant": TypeAdapter(Plant).dump_python(plant, mode="json", exclude_defaults=True),
        "data": [(dataset.digest(), dataset.longest_gap) for dataset in datasets],
    }
    if settings.objective == "forecast" and not fitted_gains:
        parts[_ESTIMATOR] = "Kalman"
    if any(dataset.former_digest for dataset in datasets):
        parts[_FORMER] = [(d.former_digest or d.digest(), d.longest_gap) for d in datasets]
    return {name: _digest(part) for name, part in parts.items()}


def _read(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            if (version := header["format_version"]) == FORMAT_VERSION:
                arrays = {
                    key: np.load(io.BytesIO(archive.read(f"{number}.npy")), allow_pickle=False)
                    for number, key in enumerate(header["keys"])
                }
                return {"finished": header["finished"], "of": dict(header["of"])}, arrays
    except Exception:  # zipfile, json and NumPy each have several ways to refuse a file
        raise InputError(
            f"{path}: it is damaged, or no checkpoint. To begin afresh, {_AFRESH}."
        ) from None
    raise InputError(
        f"{path}: its format_version is {version!r}, and this release reads {FORMAT_VERSION}. "
        f"Upgrade wwtp-ident. To begin afresh, {_AFRESH}."
    )


def as_begun(
    settings: FitSettings, folder: StrPath | None, resume: bool
) -> tuple[FitSettings, bool]:
    """The settings with which to resume, and whether the estimator's gains are fitted too.

    A checkpoint that names no objective fits the free run. One of forecasts that names no
    estimator fits the gains.
    """
    path = Path(folder, CHECKPOINT) if resume and folder is not None else None
    if not (path and path.is_file()):
        return settings, False
    begun = _read(path)[0]["of"]
    if "objective" not in begun:
        return settings.model_copy(update={"objective": "free-run"}), False
    return settings, settings.objective == "forecast" and _ESTIMATOR not in begun


@contextlib.contextmanager
def checkpointed(
    folder: StrPath | None, identity: Mapping[str, str], resume: bool
) -> Iterator["Checkpoint"]:
    """A job's checkpoint, in a folder that no other job may write to meanwhile."""
    with (
        contextlib.nullcontext() if folder is None else locked(Path(folder)),
        Checkpoint(folder, identity, resume) as saved,
    ):
        yield saved


def remove_checkpoint(folder: Path) -> None:
    """For when the job's results are safely written."""
    for name in (CHECKPOINT, BEST_SO_FAR):
        (folder / name).unlink(missing_ok=True)


class Checkpoint:
    """A store of arrays that is written to `folder` now and then; without one, nothing is written.

    As a context manager it also writes when the job ends, and notes whether any of it is left to
    do. If so, only `resume` may open it again, and only for the same `identity`.
    """

    def __init__(self, folder: StrPath | None, identity: Mapping[str, str], resume: bool) -> None:
        self._folder = None if folder is None else Path(folder)
        self._identity = dict(identity)
        self._former = self._identity.pop(_FORMER, None)
        self._arrays: dict[str, np.ndarray] = {}
        self._best: Callable[[], bytes] | None = None
        self._due = 0.0
        if self._folder is None:
            if resume:
                raise InputError("resume: there is nothing to resume from. Give checkpoint=FOLDER.")
            return
        check_destination(self._folder, (CHECKPOINT, BEST_SO_FAR))
        if (path := self._folder / CHECKPOINT).exists():
            self._open(path, resume)

    def _open(self, path: Path, resume: bool) -> None:
        header, arrays = _read(path)
        ours, theirs = self._identity, {"objective": _digest("free-run")} | header["of"]
        if "objective" not in header["of"] and self._former and theirs.get("data") == self._former:
            theirs["data"] = ours["data"]
        compared = (name for name in ours | theirs if name != _ESTIMATOR)  # `as_begun` follows that
        differing = [name for name in compared if ours.get(name) != theirs.get(name)]
        if differing and (resume or not header["finished"]):
            raise InputError(
                f"{path}: it holds work that differs from this in: {', '.join(differing)}. "
                f"Resume it with the command that made it. To begin afresh, {_AFRESH}."
            )
        if resume:
            self._arrays = arrays
        elif not header["finished"]:
            raise InputError(
                f"{path}: it holds unfinished work. Add --resume to go on with it. "
                f"To begin afresh, {_AFRESH}."
            )

    def get(self, key: str) -> np.ndarray | None:
        return self._arrays.get(key)

    def __setitem__(self, key: str, value: np.ndarray) -> None:
        self._arrays[key] = value
        if (began := time.monotonic()) >= self._due:
            self._write(finished=False)
            ended = time.monotonic()
            self._due = ended + max(_INTERVAL, (ended - began) / _OVERHEAD)

    def keep_best(self, parameter_file: Callable[[], bytes]) -> None:
        """How to make `best-so-far.json`, which is written when the job ends or is stopped."""
        self._best = parameter_file

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        # A job that failed by itself would fail again: it must not block the user's next attempt.
        hopeless = isinstance(error, InputError | ComputationError)
        finished = error is None or (hopeless and not isinstance(error, ClusterLost))
        if self._due or error is None:
            self._write(finished)
        # Also after success, as the caller may yet be stopped before it has stored the result.
        if self._folder and self._best:
            write_file(self._folder / BEST_SO_FAR, self._best())

    def _write(self, finished: bool) -> None:
        if self._folder is None:
            return
        header = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "finished": finished,
            "of": self._identity,
            "keys": list(self._arrays),
        }
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr(_HEADER, json_bytes(header))
            for number, array in enumerate(self._arrays.values()):
                with archive.open(f"{number}.npy", "w") as member:
                    np.save(member, array, allow_pickle=False)
        write_file(self._folder / CHECKPOINT, packed.getvalue())
