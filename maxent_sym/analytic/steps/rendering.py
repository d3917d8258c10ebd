"""Steps as Markdown, as a LaTeX document, and as one HTML page."""

import base64
import html
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence

from .content import Block, Equation, Picture, Step, Table, Text
from .drawing import svg, tikz
from .notation import in_math, latex, phrases

_LINE_WIDTH, _PAGE_ROWS = 72, 20

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[a4paper,margin=2.2cm]{geometry}
\usepackage{amsmath,amssymb,graphicx,longtable,tikz}
\setlength{\parindent}{0pt}\setlength{\parskip}{0.6em}\setlength{\emergencystretch}{3em}
\setlength{\lineskip}{0.4em}
\renewcommand{\arraystretch}{1.5}
% A formula that cannot be broken is shrunk to its room.
\newsavebox{\formula}
\newcommand{\fit}[2]{\sbox{\formula}{$#2$}%
  \ifdim\wd\formula>#1\resizebox{#1}{!}{\usebox{\formula}}\else\usebox{\formula}\fi}
\begin{document}"""

_STYLE = """
.derivation { max-width: 52rem; margin: auto; padding: 0 1rem; line-height: 1.5; }
.derivation math {
  font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; }
.derivation .line { display: flex; flex-wrap: wrap; align-items: baseline; gap: .5em .2em;
  margin: .6em 0 .6em 1em; padding: .3em 0; overflow-x: auto; overflow-y: hidden;
  font-size: 1.1em; }
.derivation .line + .continued { margin-left: 2.2em; }
.derivation .table { overflow-x: auto; }
.derivation table { border-collapse: collapse; margin: auto; }
.derivation td, .derivation th { border-bottom: 1px solid #bbb; padding: .4em 1em;
  text-align: center; }
.derivation svg { display: block; margin: 1em auto; max-width: 100%; height: auto; }
"""


def to_markdown(title: str, steps: Sequence[Step]) -> str:
    """Markdown with $ mathematics, and pictures embedded as SVG."""

    def block(item: Block) -> str:
        match item:
            case Text():
                return _paragraph(item, str, "${}$".format)
            case Equation():
                body = " \\\\\n".join(rf"&{indent} {line}" for indent, line in _broken(item))
                return f"$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n$$"
            case Table():
                rows = [[f"${latex(cell)}$" for cell in row] for row in (item.heading, *item.rows)]
                rows.insert(1, ["---"] * len(item.heading))
                return "\n".join(f"| {' | '.join(row)} |" for row in rows)
            case Picture():
                data = base64.b64encode(svg(item).encode()).decode()
                return f"![The region, shaded by the density](data:image/svg+xml;base64,{data})"

    parts = ["# " + re.sub(r"[^\w .,:()-]|_", lambda m: f"&#{ord(m[0])};", title)]
    for number, step in enumerate(steps, 1):
        parts += [f"## {number}. {step.title}", *map(block, step.blocks)]
    return "\n\n".join(parts) + "\n"


def to_latex(title: str, steps: Sequence[Step]) -> str:
    """A document for pdflatex."""

    def block(item: Block) -> str:
        match item:
            case Text():
                return _paragraph(item, str, "${}$".format)
            case Equation():
                lines = (
                    rf"$\quad{indent}$\fit{{0.88\linewidth}}{{\displaystyle {line}}}\par"
                    for indent, line in _broken(item)
                )
                return "\n".join(lines)
            case Table():
                room = rf"\dimexpr\linewidth/{len(item.heading)}-2\tabcolsep\relax"
                heading, *rows = (
                    " & ".join(rf"\fit{{{room}}}{{{latex(cell)}}}" for cell in row) + r" \\"
                    for row in (item.heading, *item.rows)
                )
                # A table that can break across pages takes a second run to line up.
                kind, repeat = (
                    ("longtable", r"\endhead") if len(rows) > _PAGE_ROWS else ("tabular", "")
                )
                start = rf"\begin{{center}}\begin{{{kind}}}{{{'c' * len(item.heading)}}}"
                end = rf"\end{{{kind}}}\end{{center}}"
                return "\n".join([start, rf"{heading} \hline {repeat}", *rows, end])
            case Picture():
                return tikz(item)

    parts = [_PREAMBLE, rf"{{\LARGE\raggedright {''.join(map(_in_latex_text, title))}\par}}"]
    for step in steps:
        parts += [rf"\section{{{step.title}}}", *map(block, step.blocks)]
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def to_html_fragment(title: str, steps: Sequence[Step]) -> str:
    """HTML with MathML, which a browser sets by itself."""
    from latex2mathml.converter import convert

    def block(item: Block) -> str:
        match item:
            case Text():
                return f"<p>{_paragraph(item, html.escape, convert)}</p>"
            case Equation():
                return "\n".join(
                    f'<div class="line{" continued" * bool(i)}">'
                    + "".join(convert(rf"\displaystyle {piece}") for piece in line)
                    + "</div>"
                    for i, line in enumerate(phrases(item))
                )
            case Table():
                rows = (
                    "<tr>"
                    + "".join(f"<{tag}>{convert(latex(cell))}</{tag}>" for cell in row)
                    + "</tr>"
                    for tag, row in (("th", item.heading), *(("td", row) for row in item.rows))
                )
                return f'<div class="table"><table>{"".join(rows)}</table></div>'
            case Picture():
                return svg(item)

    parts = [f'<style>{_STYLE}</style>\n<div class="derivation">', f"<h1>{html.escape(title)}</h1>"]
    for number, step in enumerate(steps, 1):
        parts += [f"<h2>{number}. {step.title}</h2>", *map(block, step.blocks)]
    return "\n".join([*parts, "</div>"])


def to_html(title: str, steps: Sequence[Step]) -> str:
    """A page that needs no other file."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<title>{html.escape(title)}</title>\n<body style="font-family: Georgia, serif">\n'
        f"{to_html_fragment(title, steps)}\n</body>\n</html>\n"
    )


def _paragraph(text: Text, words: Callable[[str], str], mathematics: Callable[[str], str]) -> str:
    parts = []
    for part in text.parts:
        if isinstance(part, str):
            parts += [mathematics(p) if i % 2 else words(p) for i, p in enumerate(part.split("$"))]
        else:
            parts.append(mathematics(latex(part)))
    return "".join(parts)


def _broken(equation: Equation) -> Iterator[tuple[str, str]]:
    """Lines that are likely to fit a page, each with its indent."""
    for i, (line, *pieces) in enumerate(phrases(equation)):
        indent = r"\quad" * bool(i)
        for piece in pieces:
            if _width(line) + _width(piece) > _LINE_WIDTH:
                yield indent, line
                indent, line = r"\qquad", ""
            line += f" {piece}"
        yield indent, line


def _width(source: str) -> int:
    """Roughly in characters: a command counts as one, and a sign as three."""
    visible = re.sub(r"\\(left|right|mathrm|frac|Big|limits)|[{}^_ ]", "", source)
    return len(re.sub(r"\\[a-zA-Z]+", "x", visible)) + 2 * len(re.findall("[-+=]", visible))


def _in_latex_text(character: str) -> str:
    letter = unicodedata.normalize("NFD", character)[0]
    if character.isspace():
        return " "
    if letter.isascii() and (letter.isalnum() or letter in ".,:;()-!?'") and ord(character) < 0x100:
        return character
    return f"${in_math(character)}$"
