"""Steps as HTML with MathML, which a browser sets by itself."""

import json
import re
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files

from ..content import Block, Equation, Figure, Fold, Label, Sliders, Step, Table, Text
from ..notation import printable
from ..sliders import Explorer
from .drawing import svg
from .escaping import paragraph
from .lines import phrases
from .script_data import NoEvaluationError, script_data


def to_fragment(title: str, steps: Sequence[Step], *, moves: bool = False) -> str:
    """For a notebook, whose pages run no scripts of ours."""
    from .font import font_face  # fontTools is slow to import

    parts = [f'<style>\n{font_face()}{_asset("page.css")}</style>\n<div class="derivation">']
    parts.append(f"<h1>{escape(printable(title))}</h1>")
    for number, step in enumerate(steps, 1):
        parts += [f"<h2>{number}. {escape(step.title)}</h2>", *_blocks(step.blocks, moves)]
    return "\n".join([*parts, "</div>"])


def to_page(title: str, steps: Sequence[Step]) -> str:
    """A page that needs no other file."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<title>{escape(printable(title))}</title>\n<body style="font-family: Georgia, serif">\n'
        f"{to_fragment(title, steps, moves=True)}\n</body>\n</html>\n"
    )


def _blocks(blocks: Sequence[Block], moves: bool = False) -> Iterator[str]:
    for block in blocks:
        match block:
            case Text():
                yield f"<p>{_text(block)}</p>"
            case Equation():
                yield _equation(block)
            case Table():
                rows = (
                    "".join(
                        f"<{tag}{' class=prose' * (j == block.prose)}>{_text(cell)}</{tag}>"
                        for j, cell in enumerate(row)
                    )
                    for tag, row in (("th", block.heading), *(("td", row) for row in block.rows))
                )
                body = "".join(f"<tr>{row}</tr>" for row in rows)
                yield f'<div class="table"><table>{body}</table></div>'
            case Figure():
                yield svg(block)
            case Fold():
                inside = "\n".join(_blocks(block.blocks))
                yield f"<details><summary>{escape(block.summary)}</summary>\n{inside}\n</details>"
            case Sliders() if moves and (explorer := block.build()):
                yield _explorer(explorer)


def _explorer(explorer: Explorer) -> str:
    """It stays hidden until its script has run."""
    try:
        data = json.dumps(script_data(explorer), separators=(",", ":")).replace("<", r"\u003c")
    except NoEvaluationError as error:
        return f"<p>This page has no sliders, since it cannot evaluate {escape(str(error))}.</p>"

    def name(label: Label) -> str:
        return _text(Text((label.symbol, label.words)))

    sliders = (
        f'<label><span>{name(label)}</span><input type="range" max="{len(stops) - 1}" '
        f'value="{stops.index(start)}" autocomplete="off"><output></output></label>'
        for label, stops, start in explorer.sliders
    )
    cases = (
        f'<div class="case" hidden><p>The formula in force is that of chamber {case.chamber}:</p>'
        f"{_equation(case.formula)}</div>"
        for case in explorer.cases
    )
    readouts = (
        f"<span>{name(Label(r.symbol))} = <output></output> {escape(printable(r.unit))}</span>"
        for r in explorer.readouts
    )
    return "\n".join(
        [
            '<section class="explorer" hidden><h3>Move the sliders</h3>',
            f'<div class="sliders">{"".join(sliders)}</div><div class="panels"></div>',
            f'<div class="readouts">{"".join(readouts)}</div><p class="status" role="status"></p>',
            *cases,
            f'<script type="application/json">{data}</script></section>',
            f'<script type="module">\n{"".join(map(_asset, _SCRIPTS))}</script>',
        ]
    )


_SCRIPTS = ("numbers.js", "panels.js", "sliders.js")


def _text(text: Text) -> str:
    return paragraph(text, escape, _mathml)


def _equation(equation: Equation) -> str:
    return "\n".join(
        f'<div class="line{" continued" * bool(i)}">'
        + "".join(_mathml(rf"\displaystyle {piece}") for piece in line)
        + "</div>"
        for i, line in enumerate(phrases(equation))
    )


def _mathml(source: str) -> str:
    from latex2mathml.converter import convert

    # The converter leaves one roman letter in italics, and spaces / and ln wrongly.
    source = re.sub(r"\\mathrm(\{[A-Za-z]\})", r"\\text\1", source)
    source = source.replace("/", r"\text{/}").replace(r"\ln ", r"\,\ln\,")
    return convert(source).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
