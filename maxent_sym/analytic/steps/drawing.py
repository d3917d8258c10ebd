"""Pictures as SVG and as TikZ."""

from collections.abc import Sequence
from html import escape

from .content import Picture, Point
from .notation import latex

_PALE, _DARK = (235, 243, 250), (8, 69, 148)
_WIDTH, _HEIGHT, _LEFT, _TOP = 300, 190, 80, 15


def svg(picture: Picture) -> str:
    """A picture that stands by itself."""

    def polygon(points: Sequence[Point], style: str) -> str:
        corners = " ".join(
            f"{_LEFT + x * _WIDTH:.1f},{_TOP + (1 - y) * _HEIGHT:.1f}" for x, y in points
        )
        return f'<polygon points="{corners}" {style}/>'

    def label(x: float, y: float, anchor: str, text: str) -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'

    (left, right), (bottom, top) = ([f"{end:.4g}" for end in ends] for ends in picture.ranges)
    base, width, height = _TOP + _HEIGHT, _LEFT + _WIDTH + 30, _TOP + _HEIGHT + 35
    return "".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" role="img">',
            "<title>The region, shaded by the density</title>",
            f'<rect width="{width}" height="{height}" fill="white"/>',
            f'<path d="M{_LEFT - 5} {_TOP}V{base + 5}h{_WIDTH + 5}" fill="none" stroke="grey"/>',
            *(polygon(points, f'fill="rgb({_colour(shade)})"') for points, shade in picture.bands),
            polygon(picture.outline, 'fill="none" stroke="black"'),
            label(_LEFT, base + 22, "middle", left),
            label(_LEFT + _WIDTH / 2, base + 22, "middle", picture.axes[0].name),
            label(_LEFT + _WIDTH, base + 22, "middle", right),
            label(_LEFT - 10, base + 4, "end", bottom),
            label(_LEFT - 10, _TOP + _HEIGHT / 2, "end", picture.axes[1].name),
            label(_LEFT - 10, _TOP + 4, "end", top),
            "</svg>",
        ]
    )


def tikz(picture: Picture) -> str:
    """A centred tikzpicture."""

    def path(points: Sequence[Point]) -> str:
        return " -- ".join([*(f"({x:.4f},{y:.4f})" for x, y in points), "cycle;"])

    lines = [r"\begin{center}\begin{tikzpicture}[x=6.5cm,y=4cm]"]
    for points, shade in picture.bands:
        lines.append(rf"\definecolor{{band}}{{RGB}}{{{_colour(shade)}}}\fill[band] {path(points)}")
    lines += [
        rf"\draw {path(picture.outline)}",
        r"\draw[gray] (-0.02,1) -- (-0.02,-0.03) -- (1,-0.03);",
    ]
    places = (r"\node[below] at ({},-0.03)", r"\node[left] at (-0.02,{})")
    for place, axis, (low, high) in zip(places, picture.axes, picture.ranges, strict=True):
        for position, text in ((0, f"{low:.4g}"), (0.5, f"${latex(axis)}$"), (1, f"{high:.4g}")):
            lines.append(f"{place.format(position)} {{{text}}};")
    return "\n".join([*lines, r"\end{tikzpicture}\end{center}"])


def _colour(shade: float) -> str:
    return ",".join(str(round(a + (b - a) * shade)) for a, b in zip(_PALE, _DARK, strict=True))
