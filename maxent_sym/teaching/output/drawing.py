"""Figures as SVG and as TikZ."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import sympy as sp

from ..content import Figure, Label, Line, Point
from ..notation import latex, printable, spelling
from .escaping import in_latex


class _Style(NamedTuple):
    colour: str
    width: float
    dashes: tuple[int, int] | None = None


_STYLES = {
    "edge": _Style("000000", 1),
    "zero": _Style("BBBBBB", 1),
    "cut": _Style("D55E00", 1.4, (5, 3)),
    "curve0": _Style("0072B2", 1.8, (2, 3)),
    "curve1": _Style("D55E00", 1.8, (7, 3)),
    "curve2": _Style("000000", 1.8),
}
_PALE, _DARK = (235, 243, 250), (70, 130, 195)
_WIDTH, _HEIGHT, _LEFT, _TOP, _LEGEND = 330, 200, 85, 12, 135


def svg(figure: Figure) -> str:
    """A figure that stands by itself."""

    def placed(points: Sequence[Point]) -> list[Point]:
        return [(_LEFT + x * _WIDTH, _TOP + (1 - y) * _HEIGHT) for x, y in points]

    def path(points: Sequence[Point], style: str) -> str:
        return f'<polyline points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in points)}" {style}/>'

    def stroke(line: Line) -> str:
        colour, width, dashes = _STYLES[line.style]
        pattern = f' stroke-dasharray="{dashes[0]} {dashes[1]}"' if dashes else ""
        return f'fill="none" stroke="#{colour}" stroke-width="{width}"{pattern}'

    def text(x: float, y: float, content: str, anchor: str = "middle", more: str = "") -> str:
        return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{more}>{content}</text>'

    legend = [(line, line.label) for line in figure.lines if line.label and line.label.words]
    (across, up), base, right = figure.axes, _TOP + _HEIGHT, _LEFT + _WIDTH
    width, height, grey = (
        right + 25 + _LEGEND * bool(legend),
        base + 50,
        'fill="none" stroke="grey"',
    )
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" role="img">',
        f"<title>{escape(figure.description)}</title>",
        f'<rect width="{width}" height="{height}" fill="white"/>',
        path([(_LEFT - 5, _TOP), (_LEFT - 5, base + 5), (right, base + 5)], grey),
        *(path(placed(points), f'fill="rgb({_colour(shade)})"') for points, shade in figure.bands),
        *(path(placed(line.points), stroke(line)) for line in figure.lines),
        *(
            text(*placed([at])[0], svg_label(Label(name)), more=' dy="4"')
            for at, name in figure.names
        ),
        text(_LEFT + _WIDTH / 2, base + 42, svg_label(across.label)),
        text(-_TOP - _HEIGHT / 2, 16, svg_label(up.label), more=' transform="rotate(-90)"'),
    ]
    for place, number in across.ticks:
        x = _LEFT + place * _WIDTH
        parts += [path([(x, base + 5), (x, base + 9)], grey), text(x, base + 23, number)]
    for place, number in up.ticks:
        y = base - place * _HEIGHT
        parts += [
            path([(_LEFT - 9, y), (_LEFT - 5, y)], grey),
            text(_LEFT - 12, y + 4, number, "end"),
        ]
    for row, (line, name) in enumerate(legend):
        y = _TOP + 10 + 20 * row
        parts.append(path([(right + 12, y), (right + 38, y)], stroke(line)))
        parts.append(text(right + 44, y + 4, svg_label(name), "start"))
    return "".join([*parts, "</svg>"])


def svg_label(label: Label) -> str:
    """The content of a text element."""
    name = label.symbol.name if isinstance(label.symbol, sp.Symbol) else str(label.symbol)
    stem, subscript, words = (escape(printable(part)) for part in (*spelling(name), label.words))
    lowered = f'<tspan dy="3" font-size="10">{subscript}</tspan>' if subscript else ""
    after = f'<tspan dy="{-3 * bool(subscript)}">{words}</tspan>'
    return f'<tspan font-style="italic">{stem}</tspan>{lowered}{after}'


def tikz(figure: Figure) -> str:
    """A centred tikzpicture."""

    def path(points: Sequence[Point]) -> str:
        return " -- ".join(f"({x:.4f},{y:.4f})" for x, y in points)

    def draw(line: Line, points: Sequence[Point]) -> str:
        colour, width, dashes = _STYLES[line.style]
        pattern = f",dash pattern=on {dashes[0] / 2}pt off {dashes[1] / 2}pt" if dashes else ""
        options = f"ink,line width={width / 2}pt{pattern}"
        return rf"\definecolor{{ink}}{{HTML}}{{{colour}}}\draw[{options}] {path(points)};"

    def written(label: Label) -> str:
        return f"{{${latex(label.symbol)}${in_latex(label.words)}}}"

    across, up = figure.axes
    lines = [r"\begin{center}\begin{tikzpicture}[x=7cm,y=4.2cm,font=\small]"]
    for points, shade in figure.bands:
        lines.append(rf"\definecolor{{band}}{{RGB}}{{{_colour(shade)}}}\fill[band] {path(points)};")
    lines += [draw(line, line.points) for line in figure.lines if line.points]
    lines += [rf"\node at {path([at])} {written(Label(name))};" for at, name in figure.names]
    lines += [
        r"\draw[gray] (-0.02,1) -- (-0.02,-0.03) -- (1,-0.03);",
        *(
            rf"\draw[gray] ({x:.4f},-0.03) -- +(0,-2pt) node[below,black] {{${n}$}};"
            for x, n in across.ticks
        ),
        *(
            rf"\draw[gray] (-0.02,{y:.4f}) -- +(-2pt,0) node[left,black] {{${n}$}};"
            for y, n in up.ticks
        ),
        rf"\node at (0.5,-0.23) {written(across.label)};",
        rf"\node[rotate=90] at (-0.25,0.5) {written(up.label)};",
    ]
    legend = [(line, line.label) for line in figure.lines if line.label and line.label.words]
    for row, (line, name) in enumerate(legend):
        y = 0.95 - 0.12 * row
        lines += [
            draw(line, [(1.04, y), (1.13, y)]),
            rf"\node[right] at (1.13,{y:.2f}) {written(name)};",
        ]
    return "\n".join([*lines, r"\end{tikzpicture}\end{center}"])


def _colour(shade: float) -> str:
    return ",".join(str(round(a + (b - a) * shade)) for a, b in zip(_PALE, _DARK, strict=True))
