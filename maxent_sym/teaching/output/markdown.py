"""Steps as Markdown."""

import base64
from collections.abc import Iterator, Sequence

from ..content import Block, Equation, Figure, Fold, Step, Table, Text
from .drawing import svg
from .escaping import in_markdown, paragraph
from .lines import broken


def to_markdown(title: str, steps: Sequence[Step]) -> str:
    """Markdown with $ mathematics, and figures embedded as SVG."""
    parts = [f"# {in_markdown(title)}"]
    for number, step in enumerate(steps, 1):
        parts += [f"## {number}. {in_markdown(step.title)}", *_blocks(step.blocks)]
    return "\n\n".join(parts) + "\n"


def _blocks(blocks: Sequence[Block]) -> Iterator[str]:
    for block in blocks:
        match block:
            case Text():
                yield _text(block)
            case Equation():
                body = " \\\\\n".join(rf"&{indent} {_math(line)}" for indent, line in broken(block))
                yield f"$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n$$"
            case Table():
                rows = [list(map(_text, row)) for row in (block.heading, *block.rows)]
                rows.insert(1, ["---"] * len(block.heading))
                yield "\n".join(f"| {' | '.join(row)} |" for row in rows)
            case Figure():
                data = base64.b64encode(svg(block).encode()).decode()
                yield f"![{in_markdown(block.description)}](data:image/svg+xml;base64,{data})"
            case Fold():
                yield from _blocks(block.blocks)


def _text(text: Text) -> str:
    return paragraph(text, in_markdown, lambda source: f"${_math(source)}$")


def _math(source: str) -> str:
    """Markdown takes a backslash before punctuation for an escape, and a bar for a cell's end."""
    for old, new in {r"\,": r"\thinspace ", r"\;": r"\thickspace ", "|": r"\vert "}.items():
        source = source.replace(old, new)
    return source.strip()
