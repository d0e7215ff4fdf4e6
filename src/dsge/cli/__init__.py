"""The command line. Each command imports what it needs when it runs, so that `--help` is instant."""

from __future__ import annotations

import atexit
import gc
import os
import shutil
import sys
import textwrap
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from .._version import __version__
from ..errors import DsgeError, DsgeWarning
from . import check, compare, estimate, housekeeping, simulate, solve
from .groups import flattened

_OBJECTS_BETWEEN_COLLECTIONS = 500_000

app = typer.Typer(
    help="Derive, solve and estimate DSGE models from .gcn and .mod files.\n\nTry: dsge run time_to_build",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    solve.run,
    check.check,
    simulate.simulate,
    estimate.estimate,
    compare.compare,
    solve.export,
    housekeeping.examples,
    housekeeping.cache,
):
    app.command()(flattened(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dsge {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _say(text: str) -> None:
    """On standard error. A terminal gets whole words on each line, and a log gets one line to search."""
    if sys.stderr.isatty() and "\n" not in text:
        text = textwrap.fill(text, shutil.get_terminal_size().columns, subsequent_indent="  ", break_on_hyphens=False)
    print(text, file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """A user's mistake is a short message and exit status 1; a wrong command line has status 2."""
    said = set()
    if arguments is None:  # the process is ours, and searching NumPy, pandas and SymPy for cycles would cost it a fifth
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)

    def show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, DsgeWarning | RuntimeWarning) and str(message) not in said:
            said.add(str(message))
            _say(f"warning: {message}")

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DsgeWarning)
            warnings.showwarning = show_warning
            app(arguments, prog_name="dsge")
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (DsgeError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory'}")
        sys.exit(1)
