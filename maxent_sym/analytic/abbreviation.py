"""`abbreviate`: a long formula as a short one and the subexpressions that it names."""

from dataclasses import dataclass
from itertools import count

import sympy as sp

from ..core.symbols import symbols_in
from ..errors import InputError

# A name saves nothing on less, and factoring more takes minutes.
_WORTH_A_NAME, _MOST_TO_FACTOR = 12, 400


@dataclass(frozen=True, repr=False)
class Abbreviation:
    """A formula to read. `expand()` gives its value back.

    Attributes:
        formula: In the names of `definitions`, and without the branches that have no value.
        definitions: Pairs of a name and what it stands for, each in the names before it.
    """

    formula: sp.Expr
    definitions: tuple[tuple[sp.Symbol, sp.Expr], ...]

    def expand(self) -> sp.Expr:
        """The formula without its names."""
        formula = self.formula
        for name, value in reversed(self.definitions):
            formula = formula.xreplace({name: value})
        return formula

    def __repr__(self) -> str:
        cases = (
            self.formula.args
            if isinstance(self.formula, sp.Piecewise)
            else [(self.formula, sp.true)]
        )
        lines = [
            f"{value}" if where is sp.true and len(cases) == 1 else f"{value}   if {where}"
            for value, where in cases
        ]
        named = [f"  {name} = {value}" for name, value in self.definitions]
        return "\n".join([*lines, *["where"] * bool(named), *named])

    def _repr_latex_(self) -> str:
        from .steps.notation import latex

        named = (rf"{latex(name)} = {latex(value)}" for name, value in self.definitions)
        return (
            "$$\\begin{gathered}"
            + r" \\ ".join([latex(self.formula), *named])
            + "\\end{gathered}$$"
        )


def abbreviate(formula: sp.Expr) -> Abbreviation:
    """A formula with what it repeats named, and with its sums factored where that is shorter."""
    if not isinstance(formula, sp.Expr):
        raise InputError(f"Expected a sympy expression, not {type(formula).__name__}.")
    cases = formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]
    # A branch with no value can go only from the end, where no later one would take its place.
    while len(cases) > 1 and cases[-1][0] is sp.nan:
        cases = cases[:-1]
    taken = set(map(str, symbols_in(formula)))
    names = (sp.Symbol(name) for n in count(1) if (name := f"w_{n}") not in taken)
    found, values = sp.cse(
        [_factored(value) for value, _ in cases], sp.numbered_symbols(cls=sp.Dummy), order="none"
    )
    definitions, meanings = [], dict[sp.Expr, sp.Expr]()
    for dummy, value in found:
        if len(str(value := value.xreplace(meanings))) < _WORTH_A_NAME:
            meanings[dummy] = value
        else:
            meanings[dummy] = next(names)
            definitions.append((meanings[dummy], value))
    short = [
        (value.xreplace(meanings), where) for value, (_, where) in zip(values, cases, strict=True)
    ]
    whole = short[0][0] if short[0][1] is sp.true else sp.Piecewise(*short, evaluate=False)
    return Abbreviation(whole, tuple(definitions))


def _factored(value: sp.Expr) -> sp.Expr:
    if not (value.is_Add or value.is_Mul or value.is_Pow):
        return value
    plain = value.func(*map(_factored, value.args))
    if not plain.is_Add or plain.has(sp.Piecewise) or sp.count_ops(plain) > _MOST_TO_FACTOR:
        return plain
    # Each exponential is one unknown, or sympy would take exp(348 b) for a high power of exp(b).
    hidden = {power: sp.Dummy() for power in plain.atoms(sp.exp)}
    factored = sp.factor(plain.xreplace(hidden)).xreplace({d: power for power, d in hidden.items()})
    return min(plain, factored, key=lambda form: len(str(form)))
