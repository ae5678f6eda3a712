"""Writing results so that a failure or an interruption never damages earlier ones."""

import contextlib
import io
import json
import os
import secrets
import shutil
import signal
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from plant.errors import InputError

StrPath = str | os.PathLike[str]
Files = Mapping[str, bytes]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 4096
_STAGING = ".wwtp-ident-"
_PAUSES = (0.05, 0.2, 0.75)  # s; on Windows, a virus scanner holds a new file for a moment


class FileInUse(InputError):
    """A file could not be replaced, and trying again can succeed."""


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    risky = isinstance(cell, str) and (cell.startswith(_FORMULA_STARTS) or cell.lstrip()[:1] == "=")
    return f"'{cell}" if risky else cell


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A table as CSV, with every float written in full and times in ISO form."""
    frame = frame.set_axis([_as_text(name) for name in frame.columns], axis=1)
    for position, dtype in enumerate(frame.dtypes):
        if pd.api.types.is_string_dtype(dtype):
            frame.isetitem(position, frame.iloc[:, position].map(_as_text))
    return frame.to_csv(index=False, lineterminator="\n").encode()


def long_csv_bytes(frame: pd.DataFrame) -> bytes:
    """A long table of numbers as CSV: its first column in full, and the rest to about 8 digits.

    That is half the size of `csv_bytes`, and many times as quick.
    """
    import pyarrow
    from pyarrow import csv

    content = io.BytesIO()
    content.write(csv_bytes(frame.iloc[:0]))
    short = dict.fromkeys(frame.columns[1:], "float32")
    for first in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame.iloc[first : first + _ROWS_AT_ONCE].astype(short)
        table = pyarrow.Table.from_pandas(rows, preserve_index=False, nthreads=1)
        csv.write_csv(table, content, csv.WriteOptions(include_header=False))
    return content.getvalue()


def json_bytes(content: Any) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write there ({error.strerror}). Choose another place.")


def in_use(path: Path, error: OSError) -> FileInUse:
    return FileInUse(
        f"{path}: it cannot be replaced ({error.strerror}). If it is open in Excel or another "
        "program, close it and try again. Otherwise choose another folder."
    )


def _staging_in(folder: Path) -> Path:
    # Not by tempfile. On Windows it takes a refusal for a name in use, and tries two billion
    # others; and what is made in its folders stays private to the owner after it is moved out.
    staging = folder / f"{_STAGING}{secrets.token_hex(4)}"
    staging.mkdir()
    return staging


def check_destination(folder: Path, names: Iterable[str], keep: Iterable[Path] = ()) -> None:
    """Fail now if `names` could not be written in `folder`, or would replace a file in `keep`."""
    try:
        places = (folder.absolute(), *folder.absolute().parents)
        probe = _staging_in(next((path for path in places if path.exists()), folder))
    except OSError as error:
        raise unwritable(folder, error) from None
    shutil.rmtree(probe, ignore_errors=True)
    kept = {path.resolve() for path in keep}
    for name in names:
        target, wants_folder = folder / name, name.endswith("/")
        if target.exists() and target.is_dir() != wants_folder:
            raise InputError(f"{target}: something else has that name. Choose another folder.")
        if target.resolve() in kept:
            raise InputError(f"{target}: the results would replace this input. Use another --out.")


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(n, lambda number, _: caught.append(number)) for n in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def check_closed(path: Path) -> None:
    """Fail if another program holds the file. Windows then refuses even a move onto itself."""
    try:
        _move(path, path)
    except PermissionError as error:
        raise in_use(path, error) from None


def _stage(staging: Path, files: Files) -> None:
    for name, content in files.items():
        (staging / name).parent.mkdir(parents=True, exist_ok=True)
        with (staging / name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())


def _remove_if_empty(folder: Path, paths: Iterable[Path], staging: Path) -> None:
    """The subfolders of `folder` that these paths have left empty."""
    paths = [path for path in paths if staging not in path.parents]
    parents = {parent for path in paths for parent in path.parents if folder in parent.parents}
    for parent in sorted(parents, reverse=True):
        with contextlib.suppress(OSError):
            parent.rmdir()


def _move_all(folder: Path, staging: Path, moves: Sequence[tuple[Path, Path]]) -> None:
    """Make all the moves or none. While several are under way, `staging` has a folder `old`."""
    if len(moves) > 1:
        (staging / "old").mkdir()
    try:
        for count, (source, target) in enumerate(moves):
            try:
                _move(source, target)
            except OSError as error:
                for origin, moved in reversed(moves[:count]):
                    _move(moved, origin)
                shutil.rmtree(staging, ignore_errors=True)
                path = target if staging in source.parents else source
                refusal = in_use if isinstance(error, PermissionError) else unwritable
                raise refusal(path, error) from None
    except OSError as error:
        raise FileInUse(
            f"{folder}: its files could be neither replaced nor put back ({error.strerror}). "
            f"Those missing are in {staging}. Close the programs that use them, and try again."
        ) from None
    shutil.rmtree(staging, ignore_errors=True)


def unfinished_writes(folder: Path) -> list[Path]:
    """What a process left that was killed while it exchanged files, each with `old` and `new`."""
    return sorted(path.parent for path in folder.glob(f"{_STAGING}*/old"))


def write_files(
    folder: StrPath,
    files: Files,
    remove: Iterable[str] = (),
    move: Mapping[str, Path] | None = None,
) -> None:
    """Put `files` into `folder`, delete `remove`, and take the names in `move` to their places.

    All of it happens or none. The old files leave before the first new one arrives.
    """
    folder, move = Path(folder), move or {}
    check_destination(folder, files)
    old = [n for n in dict.fromkeys([*remove, *files]) if n not in move and (folder / n).exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = _staging_in(folder)
        moves = [(folder / name, target) for name, target in move.items()]
        if moves or len({*files, *old}) > 1:  # a single file is replaced in one step
            moves += [(folder / name, staging / "old" / name) for name in old]
        moves += [(staging / "new" / name, folder / name) for name in files]
        try:
            _stage(staging / "new", files)
            with _uninterrupted():
                try:
                    _move_all(folder, staging, moves)
                finally:
                    _remove_if_empty(folder, (path for pair in moves for path in pair), staging)
        finally:
            if not (staging / "old").exists():
                shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise unwritable(folder, error) from None


def write_file(path: StrPath, content: bytes) -> None:
    write_files(Path(path).parent, {Path(path).name: content})
