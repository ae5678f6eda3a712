"""The command `wwtp-ident`: parse, call, print."""

import atexit
import gc
import io
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ident.cli import (
    bsm1,
    compare,
    control,
    design,
    export,
    optimum,
    own_data,
    predict,
    reduce,
    shell,
)
from ident.cli.terminal import printable
from ident.version import __version__
from plant.errors import ComputationError, InputError

_TASKS: dict[str, tuple[Callable[..., None], ...]] = {
    "See the whole job on the benchmark": (bsm1.run,),
    "Calibrate your plant": (own_data.init, own_data.inspect, own_data.fit, design.design),
    "Judge the model": (own_data.validate, compare.compare),
    "Take it to your controller": (export.export, reduce.reduce),
    "Estimate the saving": (predict.predict, control.control, optimum.optimum),
    "Benchmark a controller": (control.control, bsm1.simulate, bsm1.generate, bsm1.influent),
}


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, commands in _TASKS.items():
            names = [command.__name__ for command in commands]
            rows = [(n.ljust(width), self.commands[n].get_short_help_str(200)) for n in names]
            with formatter.section(task):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_ByTask,
    help="Calibrate a small activated-sludge model to a plant's sensor data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in dict.fromkeys(command for commands in _TASKS.values() for command in commands):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wwtp-ident {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit 0 on success, 2 on bad input and 1 on a failed computation."""
    arguments = [shell.with_home(w) for w in (sys.argv[1:] if arguments is None else arguments)]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a narrow code page must not fail a finished run
    # Importing, compiling and drawing make millions of objects that last, and little garbage.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="wwtp-ident", obj=arguments)
    except (InputError, ComputationError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
