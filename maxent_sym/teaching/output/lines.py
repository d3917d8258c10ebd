"""Where a long equation may break."""

import re
from collections.abc import Iterator

import sympy as sp

from ..content import Equation
from ..notation import latex

_LINE_WIDTH = 72


def broken(equation: Equation) -> Iterator[tuple[str, str]]:
    """Lines that are likely to fit a page, each with its indent."""
    for i, (line, *pieces) in enumerate(phrases(equation)):
        indent = r"\quad" * bool(i)
        for piece in pieces:
            if width(line) + width(piece) > _LINE_WIDTH:
                yield indent, line
                indent, line = r"\qquad", ""
            line += f" {piece}"
        yield indent, line


def width(source: str) -> int:
    """Roughly in characters: a command counts as one, and a sign as three."""
    visible = re.sub(r"\\(left|right|mathrm|mathit|frac|Big|limits|,)|[{}^_ ]", "", source)
    return len(re.sub(r"\\[a-zA-Z]+", "x", visible)) + 2 * len(re.findall("[-+=]", visible))


def phrases(equation: Equation) -> list[list[str]]:
    """For each line that an equation must start, the pieces between which it may also break."""
    sign = "=" if equation.correction is None else r"\approx"
    sides = (list(_pieces(side)) for side in equation.sides)
    lines = [[f"{sign} {first}", *rest] for first, *rest in sides] or [[]]
    lines[0][:1] = [" ".join([latex(equation.left), *lines[0][:1]])]
    if equation.correction:
        lines[-1] += _signed(equation.correction)
    if equation.condition != sp.true:
        lines[-1].append(rf"\quad \mathrm{{for}}\;\; {latex(equation.condition)}")
    return lines


def _pieces(expression: sp.Basic) -> Iterator[str]:
    if isinstance(expression, sp.Integral) and expression.function.is_Add:
        signs = "".join(
            rf"\int_{{{latex(a)}}}^{{{latex(b)}}} " for _, a, b in expression.limits[::-1]
        )
        measure = "".join(rf"\, d{latex(variable)}" for variable, *_ in expression.limits)
        yield from _bracketed(signs, expression.function, measure)
    elif expression.is_Add:
        first, *others = sorted(
            expression.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign()
        )
        yield from _pieces(first)
        yield from (piece for term in others for piece in _signed(term))
    elif sums := [f for f in sp.Mul.make_args(expression) if f.is_Add and sp.count_ops(f) > 12]:
        longest = max(sums, key=sp.count_ops)
        factor = sp.Mul(*(f for f in expression.args if f is not longest))
        yield from _bracketed(f"({latex(factor)})" if factor.is_Add else latex(factor), longest, "")
    else:
        yield latex(expression)


def _signed(term: sp.Expr) -> list[str]:
    is_negative = term.could_extract_minus_sign() and not term.is_Add
    first, *rest = _pieces(-term if is_negative else term)
    return [f"{{}} {'-' if is_negative else '+'} {first}", *rest]


def _bracketed(before: str, inside: sp.Expr, after: str) -> list[str]:
    pieces = list(_pieces(inside))
    pieces[0] = rf"{'-' if before == '-1' else before} \Big[ {pieces[0]}"
    pieces[-1] += rf" \Big] {after}"
    return pieces
