"""`maxent-sym derive`."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.atomic import write_atomically
from ..errors import InputError
from .options import Out, Overwrite, read_problem

if TYPE_CHECKING:
    from ..teaching.derivation import Steps


class Format(StrEnum):
    """The formats of a derivation."""

    MARKDOWN = "markdown"
    LATEX = "latex"
    HTML = "html"


_SUFFIXES = {Format.MARKDOWN: "md", Format.LATEX: "tex", Format.HTML: "html"}


def derive(
    name: Annotated[
        str, typer.Argument(metavar="PROBLEM", help="toy, or a problem file (TOML, .ine or .ext).")
    ],
    format: Annotated[Format, typer.Option(case_sensitive=False)] = Format.MARKDOWN,
    symbolic: Annotated[
        bool, typer.Option("--symbolic", help="No effect: the toy always keeps its letters.")
    ] = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """The exact formulas of a problem, with the working shown.

    The document goes to standard output, or with --out into a file.
    """
    text = getattr(_steps(name, symbolic), f"to_{format}")()
    if out is None:
        sys.stdout.buffer.write(text.encode())
        return
    path = out / f"derivation.{_SUFFIXES[format]}"
    write_atomically(path, text, overwrite)
    print("Wrote", path)


def _steps(name: str, symbolic: bool) -> "Steps":
    from ..formulas.solution import derive
    from ..models import toy

    if name == "toy":
        return toy().derive().steps
    if symbolic:
        raise InputError("--symbolic is for toy. In a problem file, just write the symbols.")
    region, objective, title = read_problem(Path(name))
    steps = derive(region, objective).steps
    return replace(steps, title=title or steps.title)
