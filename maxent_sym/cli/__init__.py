"""The `maxent-sym` command. A subcommand imports what it needs only when it runs."""

import gc
import sys
import warnings
from collections.abc import Sequence
from io import TextIOWrapper
from typing import Annotated

import typer

from .._version import __version__
from ..errors import ConvergenceError, MaxEntError
from .check import check
from .compare import compare
from .derive import derive
from .fit import fit
from .fluxes import fluxes
from .options import joined_lists
from .paper import paper
from .sweep import sweep

_OBJECTS_PER_COLLECTION = 50_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (sweep, derive, fluxes, compare, check, fit, paper):
    app.command()(command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Maximum-entropy models of cell populations in continuous culture.

    Exit status: 0 done, 1 the computation or the check failed, 2 bad input.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and turn errors into messages and an exit status."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:
        # The process is ours, and each full collection would walk all of sympy and cobra.
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"Warning: {message}", file=sys.stderr
        )
        try:
            app(
                joined_lists(sys.argv[1:] if arguments is None else arguments),
                prog_name="maxent-sym",
            )
        except MaxEntError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(1 if isinstance(error, ConvergenceError) else 2)
        except (OverflowError, MemoryError) as error:
            print(
                f"Error: a number or the problem is too large ({error!r}). Scale it down.",
                file=sys.stderr,
            )
            sys.exit(2)
        except OSError as error:
            print(
                f"Error: cannot use {error.filename}: {error.strerror}. Check the path.",
                file=sys.stderr,
            )
            sys.exit(2)
