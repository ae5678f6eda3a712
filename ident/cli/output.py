"""The folder that a command writes to, and the way back into unfinished work there."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ident.cli import shell, terminal
from plant.errors import InputError

if TYPE_CHECKING:
    from ident.folders.folder import Folder


def _tell(message: str) -> None:
    """Even under --quiet: nothing may seem to have vanished."""
    print(terminal.printable(message), file=sys.stderr)


def destination(
    context: typer.Context,
    names: Collection[str],
    inputs: Iterable[Path | None] = (),
    variant: str = "",
) -> Folder:
    """The folder of --out, checked before any long work and held until the command ends.

    Results of different variants of a command do not count as repeats of each other.
    """
    from ident.folders.folder import claimed, unused_paths
    from ident.support.locking import FolderBusy

    def claim(path: Path) -> Folder:
        command = f"{context.info_name} {variant}".strip()
        overwrite = context.params["overwrite"]
        return context.with_resource(claimed(path, command, names, given, overwrite, _tell))

    given = [path for path in inputs if path]
    if context.params["out"] is not None:
        return claim(Path(context.params["out"]))
    if context.params.get("resume"):
        raise InputError("--resume: it needs the folder of the unfinished work. Add --out DIR.")
    paths = unused_paths(Path("reports", "runs"), f"{context.info_name}-")
    while True:
        with contextlib.suppress(FolderBusy):  # by a command that began in the same second
            return claim(next(paths))


def _words(context: typer.Context, *without: str) -> list[str]:
    return ["wwtp-ident", *(word for word in context.obj if word not in without)]


def command_line(context: typer.Context) -> str:
    """The command that gives these results from the beginning."""
    return shell.joined(_words(context, "--resume", "--overwrite"))


def _say_how_to_go_on(context: typer.Context, folder: Path) -> None:
    from ident.calibrate.checkpoint import BEST_SO_FAR, CHECKPOINT

    _tell("Interrupted.")
    if (folder / BEST_SO_FAR).exists():
        _tell(f"The best parameters so far: {folder / BEST_SO_FAR}")
    if (folder / CHECKPOINT).exists():
        out = [] if context.params["out"] else ["--out", str(folder)]
        _tell(f"To go on: {shell.joined([*_words(context, '--resume'), *out, '--resume'])}")


@contextlib.contextmanager
def resumable(context: typer.Context, folder: Folder) -> Iterator[None]:
    """Around work that keeps a checkpoint in `folder`, and the writing of its results.

    If the work is cut short, say what was saved and how to go on. If not, clear the checkpoint.
    """
    from ident.calibrate.checkpoint import BEST_SO_FAR, CHECKPOINT, remove_checkpoint
    from ident.support.files import FileInUse
    from ident.support.workers.cluster import ClusterLost

    resuming = context.params["resume"] and (folder.path / CHECKPOINT).exists()
    if context.params["resume"] and not resuming:
        note = f"{folder.path} has no checkpoint, so this starts from the beginning."
        terminal.show_notes([note], context.params["quiet"])
    with contextlib.nullcontext() if resuming else folder.preserving(BEST_SO_FAR):
        try:
            yield
        except (KeyboardInterrupt, ClusterLost, FileInUse):
            _say_how_to_go_on(context, folder.path)
            raise
        try:
            remove_checkpoint(folder.path)
        except OSError as error:
            note = f"{error.filename} is no longer needed, but cannot be deleted."
            terminal.show_notes([note], context.params["quiet"])
