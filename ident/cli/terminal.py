"""What the commands print: results on standard output, progress and notes on standard error."""

from __future__ import annotations

import contextlib
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import ident

if TYPE_CHECKING:
    from ident.models.figures import Figure
    from ident.support.progress import Listener, Progress


_COMPILING = "Compiling the kernels takes up to half a minute. They are kept for later runs."
_MOST_NOTES = 8
_MOST_STAGES = 6
_FEW_NOTES = 4  # so few are all printed, routine or not
_WIDTH = 120  # characters in a line, where no terminal sets it


def printable(text: str) -> str:
    """Users' text without the control characters that would drive a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: range) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=False)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(cells[0]):
        justify = "right" if index in numeric else "left"
        table.add_column(Text(heading), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in cells[1:]:
        table.add_row(*map(Text, row))
    # Text may wrap, but there must be room for every number.
    needed = sum(3 + (w if i in numeric else min(w, 20)) for i, w in enumerate(widths))
    Console(width=None if sys.stdout.isatty() else max(_WIDTH, needed)).print(table)


def show_notes(notes: Iterable[str], quiet: bool, rest_in: str = "the report") -> None:
    """The notes that matter most, like ones folded, and how many more there are in `rest_in`."""
    from ident.support.notes import Rank, folded

    if quiet:
        return
    summary = folded(notes)
    weighty = [(note, count) for note, count in summary if note.rank < Rank.ROUTINE]
    shown = summary if len(summary) <= _FEW_NOTES else weighty[:_MOST_NOTES]
    for note, _ in shown:
        print(_wrapped(f"Note: {note}"), file=sys.stderr)
    if rest := [note for note, count in summary[len(shown) :] for _ in range(count)]:
        warnings = sum(note.rank <= Rank.WARNING for note in rest)
        count = f"{len(rest)}{' more' if shown else ''} note{'s are' if rest[1:] else ' is'}"
        weight = f"; {warnings} of them may change the result" if warnings else ""
        print(_wrapped(f"{count} in {rest_in}{weight}."), file=sys.stderr)


def _wrapped(text: str) -> str:
    lines = textwrap.wrap(
        printable(text),
        _WIDTH,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines)


def show_lines(lines: Iterable[str]) -> None:
    for line in lines:
        print(_wrapped(line))


def show_plant(figures: Sequence[Figure], mistakes: Iterable[str]) -> None:
    for mistake in mistakes:
        print(_wrapped(f"Likely mistake: {mistake}"))
    if figures:
        print(_wrapped(f"Plant: {', '.join(str(f) for f in figures if f.leads or f.is_odd)}."))


def show_result(calibration: ident.Calibration, validation: ident.Validation, folder: Path) -> None:
    """R² by variable and dataset, the verdict, and where the report is."""
    from ident.assess.verdict import verdict
    from ident.report.tables import number, score

    metrics = validation.metrics
    parts, variables = metrics["dataset"].unique(), metrics["variable"].unique()
    counted = set(metrics["variable"][metrics["in_mean"]])
    for title, column in (
        ("R², free run", "r2"),
        (f"R², {validation.horizon_hours:g} h ahead", "r2_forecast"),
    ):
        r2 = metrics.pivot(index="variable", columns="dataset", values=column).loc[variables, parts]
        r2.loc["mean"] = r2[r2.index.isin(counted)].mean()
        marks = {name: " *" for name in variables if name not in counted}
        rows = [(name + marks.get(name, ""), *map(score, row)) for name, row in r2.iterrows()]
        show_table((title, *parts), rows, range(1, 1 + len(parts)))
        print("* not in the mean\n" * bool(marks))
    judged = verdict(calibration, validation)
    stages = calibration.stages[-_MOST_STAGES:]
    costs = ", ".join(f"{number(stage.cost, 4)} after {stage.method}" for stage in stages)
    show_lines([judged.headline, *judged.explanations])
    show_plant(judged.figures, judged.mistakes)
    for line in (*judged.findings, *judged.details, *judged.cautions, f"Cost: {costs}."):
        print(_wrapped(line))
    print(printable(f"Report: {folder / 'report.html'}"))


@contextlib.contextmanager
def _watching_the_compiler(quiet: bool) -> Iterator[None]:
    """If Numba has to compile within the block, say so, and have a second core help."""
    from numba.core import event

    from plant.reduced import precompile

    class Watcher(event.Listener):
        began = False

        def on_start(self, _: object) -> None:
            if not self.began:
                self.began = True
                show_notes([_COMPILING], quiet)
                helpers.enter_context(precompile.in_background())

        def on_end(self, _: object) -> None:
            pass

    with contextlib.ExitStack() as helpers, event.install_listener("numba:compile", Watcher()):
        yield


@contextlib.contextmanager
def progress_display(quiet: bool) -> Iterator[Listener]:
    """A bar on a terminal; elsewhere, as in a log, a line for each quarter of a stage."""
    with _watching_the_compiler(quiet), _stages(quiet) as listener:
        yield listener


@contextlib.contextmanager
def _stages(quiet: bool) -> Iterator[Listener]:
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn, TimeRemainingColumn
    from rich.progress import Progress as Bar

    from ident.support.progress import ignore

    console = Console(stderr=True)
    if quiet or not console.is_terminal:
        yield ignore if quiet else _Log()
        return
    columns = (TextColumn("{task.description}"), BarColumn(), TextColumn("{task.fields[cost]}"))
    with Bar(*columns, TimeRemainingColumn(), console=console, transient=True) as bar:

        def show(progress: Progress) -> None:
            if not bar.tasks or bar.tasks[0].description != progress.stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(progress.stage, total=None, cost="")
            bar.update(
                bar.task_ids[0], completed=progress.done, total=progress.total, cost=_cost(progress)
            )

        yield show


def _cost(progress: Progress) -> str:
    from ident.report.tables import number

    return "" if progress.best_cost is None else f"best cost {number(progress.best_cost, 4)}"


class _Log:
    def __init__(self) -> None:
        self._shown: tuple[str, int] | None = None

    def __call__(self, progress: Progress) -> None:
        quarter = 4 * progress.done // progress.total if progress.total else 0
        if self._shown != (progress.stage, quarter):
            self._shown = (progress.stage, quarter)
            detail = f": {25 * quarter} %, {_cost(progress)}".rstrip(", ") if quarter else ""
            print(f"{progress.stage}{detail}", file=sys.stderr)
