"""Steps as a LaTeX document."""

from collections.abc import Iterator, Sequence

from ..content import Block, Equation, Figure, Fold, Step, Table, Text
from ..notation import latex
from .drawing import tikz
from .escaping import in_latex, paragraph, to_ascii
from .lines import broken, width

_PAGE_ROWS = 20
_PROSE_SHARE = 0.45

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[a4paper,margin=2.2cm]{geometry}
\usepackage{amsmath,amssymb,array,graphicx,iftex,longtable,tikz}
\setlength{\parindent}{0pt}\setlength{\parskip}{0.6em}\setlength{\emergencystretch}{3em}
\setlength{\lineskip}{0.4em}
\renewcommand{\arraystretch}{1.4}
% A formula that cannot be broken is shrunk to its room.
\newsavebox{\formula}
\newcommand{\fit}[2]{\sbox{\formula}{#2}%
  \ifdim\wd\formula>#1\resizebox{#1}{!}{\usebox{\formula}}\else\usebox{\formula}\fi}
% A character that pdflatex cannot set. With xelatex or lualatex, load a font that has it.
\ifPDFTeX\newcommand{\foreign}[1]{[U+#1]}\else\newcommand{\foreign}[1]{\symbol{"#1}}\fi
\begin{document}"""


def to_latex(title: str, steps: Sequence[Step]) -> str:
    """A document for pdflatex."""
    parts = [_PREAMBLE, rf"{{\LARGE\raggedright {in_latex(title)}\par}}"]
    for step in steps:
        parts += [rf"\section{{{in_latex(step.title)}}}", *_blocks(step.blocks)]
    return to_ascii("\n\n".join([*parts, r"\end{document}"]) + "\n")


def _blocks(blocks: Sequence[Block]) -> Iterator[str]:
    for block in blocks:
        match block:
            case Text():
                yield _text(block) + r"\par\nopagebreak[2]"
            case Equation():
                yield "\n".join(
                    rf"$\quad{indent}$\fit{{0.88\linewidth}}{{$\displaystyle {line}$}}\par"
                    for indent, line in broken(block)
                )
            case Table():
                yield _table(block)
            case Figure():
                yield tikz(block)
            case Fold():
                yield from _blocks(block.blocks)


def _text(text: Text) -> str:
    return paragraph(text, in_latex, "${}$".format)


def _size(cell: Text) -> int:
    return sum(
        len(part) if isinstance(part, str) else width(latex(part)) // 2 for part in cell.parts
    )


def _table(table: Table) -> str:
    # A cell gets room in proportion to the length of its column.
    columns = list(zip(table.heading, *table.rows, strict=True))
    sizes = [
        0 if j == table.prose else 3 + min(max(map(_size, column)), 40)
        for j, column in enumerate(columns)
    ]
    whole = 1 - _PROSE_SHARE * (table.prose is not None)
    shares = [whole * size / sum(sizes) or _PROSE_SHARE for size in sizes]
    rooms = [rf"\dimexpr{share - 0.001:.3f}\linewidth-2\tabcolsep\relax" for share in shares]
    kinds = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{room}}}" if j == table.prose else "c"
        for j, room in enumerate(rooms)
    )
    heading, *rows = (
        " & ".join(
            _text(cell) if j == table.prose else rf"\fit{{{rooms[j]}}}{{{_text(cell)}}}"
            for j, cell in enumerate(row)
        )
        + r" \\"
        for row in (table.heading, *table.rows)
    )
    # A table that can break across pages takes a second run to line up.
    kind, repeat = ("longtable", r"\endhead") if len(rows) > _PAGE_ROWS else ("tabular", "")
    start, end = rf"\begin{{center}}\begin{{{kind}}}{{{kinds}}}", rf"\end{{{kind}}}\end{{center}}"
    return "\n".join([start, rf"{heading} \hline {repeat}", *rows, end])
