"""Expressions as LaTeX mathematics, in which a user's names stay names."""

import re
import unicodedata
from collections.abc import Iterator

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set

from .content import Equation

_ORDINARY_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)?")
_IN_MATH = {
    **{character: rf"\{character}" for character in "#$%&_{} "},
    **{character: f"{{{character}}}" for character in "+-/:;,.=()[]!?@"},
    "<": "{<}",
    ">": "{>}",
    "*": r"{\ast}",
    "|": r"{\vert}",
    "\\": r"{\backslash}",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "'": r"{\prime}",
}


class Named(sp.Symbol):
    """A symbol of our own, whose name is LaTeX."""


class Mean(sp.Function):
    """An average over the distribution, in angle brackets."""


class _Printer(LatexPrinter):
    def _print_Named(self, symbol: Named) -> str:
        return symbol.name

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        if _ORDINARY_NAME.fullmatch(symbol.name):
            return super()._print_Symbol(symbol)
        return "{" + "".join(map(in_math, symbol.name)) + "}"

    def _print_Mean(self, mean: Mean, exp: str | None = None) -> str:
        return rf"\langle {self._print(mean.args[0])} \rangle" + (f"^{{{exp}}}" if exp else "")

    def _print_ExpBase(self, power: sp.exp, exp: str | None = None) -> str:
        """A fraction in an exponent is set on one line, and Euler's number upright."""
        top, bottom = sp.fraction(power.args[0])
        exponent = (
            self._print(top)
            if bottom == 1
            else f"{self._grouped(top, False)}/{self._grouped(bottom, True)}"
        )
        return self._do_exponent(rf"\mathrm{{e}}^{{{exponent}}}", exp)

    def _print_Exp1(self, _: sp.Expr) -> str:
        return r"\mathrm{e}"

    def _print_And(self, conditions: sp.And) -> str:
        return r",\; ".join(sorted(map(self._print, conditions.args)))

    def _print_Or(self, conditions: sp.Or) -> str:
        return r"\;\mathrm{or}\; ".join(f"({self._print(part)})" for part in conditions.args)

    def _grouped(self, part: sp.Expr, is_divisor: bool) -> str:
        needs_brackets = part.is_Add or (is_divisor and part.is_Mul)
        return f"({self._print(part)})" if needs_brackets else self._print(part)


def latex(expression: sp.Basic) -> str:
    """An expression on one line."""
    return _Printer({"ln_notation": True}).doprint(expression)


def in_math(character: str) -> str:
    """One character of a name, upright, in a form that pdflatex, MathJax and HTML all take."""
    if character.isascii() and character.isalnum():
        return rf"\mathrm{{{character}}}"
    letter = unicodedata.name(character, "").removeprefix("GREEK SMALL LETTER ").lower()
    letter = letter.replace("lamda", "lambda")
    if letter in greek_letters_set and letter != "omicron":
        return rf"{{\{letter}}}"
    return _IN_MATH.get(character, rf"\mathrm{{U{ord(character):04X}}}")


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
