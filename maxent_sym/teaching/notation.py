"""Expressions as LaTeX mathematics, in which a user's names stay names."""

import re
import unicodedata

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set

_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")

GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.replace('mb', 'm')}"
    )
    for name in (*sorted(greek_letters_set - {"omicron", "lamda"}), *_CAPITALS)
}
GREEK_NAMES = {letter: name for name, letter in GREEK.items()}

_ORDERS = (sp.Lt, sp.Le, sp.Gt, sp.Ge)
_OWN_NAMES = {"beta_prime": "beta'"}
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
    "'": r"{}^{\prime}",
    '"': r"{}^{\prime\prime}",
    "`": r"{}^{\backprime}",
}


class Named(sp.Symbol):
    """Mathematics of our own, whose name is LaTeX."""


class Mean(sp.Function):
    """An average over the distribution, in angle brackets."""


class _Printer(LatexPrinter):
    def _as_ordered_terms(self, total: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        """A sum starts with a plus if it can."""
        terms = super()._as_ordered_terms(total, order)
        first = next((t for t in terms if not t.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]

    def _print_Named(self, symbol: Named) -> str:
        return symbol.name

    def _print_Symbol(self, symbol: sp.Basic, style: str = "plain") -> str:
        stem, subscript = spelling(symbol.name if isinstance(symbol, sp.Symbol) else str(symbol))
        written = _in_math(stem, "mathit")
        if len(stem) == 1 and stem.isalpha():
            written = written[1:-1] if stem in GREEK_NAMES else written
        else:
            written = f"{{{written}}}"
        lowered = _in_math(subscript, "mathrm" if len(subscript) > 1 else "mathit")
        return f"{written}_{{{lowered}}}" if subscript else written

    _print_Indexed = _print_MatrixElement = _print_Symbol

    def _print_Mean(self, mean: Mean, exp: str | None = None) -> str:
        left, right = ("", "") if mean.args[0].is_Atom else (r"\left", r"\right")
        written = rf"{left}\langle {self._print(mean.args[0])} {right}\rangle"
        return written + (f"^{{{exp}}}" if exp else "")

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
        if len(conditions.args) == 2 and all(isinstance(r, _ORDERS) for r in conditions.args):
            for first, second in (conditions.args, conditions.args[::-1]):
                if first.gts == second.lts and not first.gts.is_number:
                    signs = ("<" if r.rel_op in "<>" else r"\leq" for r in (first, second))
                    ends = map(self._print, (first.lts, first.gts, second.gts))
                    return "{2} {0} {3} {1} {4}".format(*signs, *ends)
        return r",\; ".join(sorted(map(self._print, conditions.args)))

    def _print_Or(self, conditions: sp.Or) -> str:
        return r"\;\mathrm{or}\; ".join(f"({self._print(part)})" for part in conditions.args)

    def _grouped(self, part: sp.Expr, is_divisor: bool) -> str:
        needs_brackets = part.is_Add or (is_divisor and part.is_Mul)
        return f"({self._print(part)})" if needs_brackets else self._print(part)


def factored(value: sp.Expr) -> sp.Expr:
    """In factors, with a minus sign taken into a difference."""
    number, rest = sp.factor(value).as_coeff_Mul()
    for factor in sp.Mul.make_args(rest) if number < 0 else ():
        if factor.is_Add and any(term.could_extract_minus_sign() for term in factor.args):
            return sp.Mul(-number, rest / factor, -factor)
    return sp.factor(value)


def latex(expression: sp.Basic) -> str:
    """An expression on one line. Letters beyond ASCII and Greek stand in it as they are."""
    return _Printer({"ln_notation": True, "mul_symbol": r"\,"}).doprint(expression)


def spelling(name: str) -> tuple[str, str]:
    """A name's stem and subscript. Only one letter, or a Greek one's name, takes a subscript."""
    stem, _, subscript = _OWN_NAMES.get(name, name).partition("_")
    letter = GREEK.get(stem.rstrip("'"), stem.rstrip("'"))
    is_split = name == stem or name in _OWN_NAMES or subscript[:1].isalnum()
    if len(letter) == 1 and letter.isalpha() and is_split:
        return letter + stem[len(stem.rstrip("'")) :], subscript
    return name, ""


def printable(text: str) -> str:
    """With the code of each character that has no shape of its own."""
    return "".join(
        c if c.isprintable() else " " if c.isspace() else f"[U+{ord(c):04X}]" for c in text
    )


def _in_math(text: str, font: str) -> str:
    """In a form that pdflatex, MathJax and HTML all take."""

    def one(run: str) -> str:
        if run.isascii() and run.isalnum():
            return (
                run if run.isdigit() or (len(run), font) == (1, "mathit") else rf"\{font}{{{run}}}"
            )
        if run in GREEK_NAMES:
            return rf"{{\{GREEK_NAMES[run]}}}"
        return _IN_MATH.get(run, rf"\text{{{run}}}")

    return "".join(map(one, re.findall("[A-Za-z0-9]+|.", printable(text))))
