"""`abbreviate`: a long formula as a short one and the subexpressions that it names."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count, groupby

import sympy as sp

from ..analytic.forms.shortening import short
from ..analytic.geometry.budget import Work
from ..core.symbols import name_of, symbols_in
from ..errors import InputError

# In operations. A name saves nothing on less.
_WORTH_A_NAME = 3
_BINDING = sp.Lambda, sp.Sum, sp.Product, sp.Integral, sp.Derivative, sp.Subs, sp.Limit
_MEANINGS = {"b": "bounds", "z": "levels", "w": "weights", "Z": "sums of weights", "c": "factors"}


@dataclass(frozen=True, repr=False)
class Abbreviation:
    """A formula to read. `expand()` gives its value back.

    Attributes:
        formula: In the names of `definitions`, and without the last branches if they have no value.
        definitions: Pairs of a name and what it stands for, each in the names before it. b is a
            bound, z the level of a vertex, w its weight, Z a sum of weights and c a factor.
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
            f"{value}   if {where}"
            if where is not sp.true
            else f"{value}{'   otherwise' * bool(k)}"
            for k, (value, where) in enumerate(cases)
        ]
        for letter, group in groupby(self.definitions, lambda pair: pair[0].name[0]):
            lines += [f"with the {_MEANINGS[letter]}", *(f"  {n} = {value}" for n, value in group)]
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        from ..teaching.notation import latex

        named = (rf"{latex(name)} = {latex(value)}" for name, value in self.definitions)
        return (
            "$$\\begin{gathered}"
            + r" \\ ".join([latex(self.formula), *named])
            + "\\end{gathered}$$"
        )


def abbreviate(formula: sp.Expr) -> Abbreviation:
    """A formula with names for its bounds, its levels, and what it repeats."""
    if not isinstance(formula, sp.Expr) or formula.is_Matrix:
        raise InputError(f"Expected a scalar sympy expression, not {type(formula).__name__}.")
    # A name would hide a bound variable, and shortening would reorder factors.
    if not formula.is_commutative or formula.has(*_BINDING):
        return Abbreviation(formula, ())
    cases = formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]
    # A branch with no value can go only from the end, where no later one would take its place.
    while len(cases) > 1 and cases[-1][0] is sp.nan:
        cases = cases[:-1]
    names, conditions = _Names(formula), [where for _, where in cases]
    values = sp.Tuple(*(short(value, Work()) for value, _ in cases))
    ends = (side for where in conditions for r in where.atoms(sp.Rel) for side in r.args)
    bounds = [*values.atoms(sp.Min, sp.Max, sp.Abs), *(end for end in ends if end.free_symbols)]
    values = values.xreplace(
        names.given("b", (b for b in bounds if not b.is_Atom and values.has(b)))
    )
    values = _with_repeats_named(_with_levels_named(values, names), names)
    pairs = list(zip(values, conditions, strict=True))
    whole = values[0] if conditions[0] is sp.true else sp.Piecewise(*pairs, evaluate=False)
    return Abbreviation(whole, tuple(names.definitions))


class _Names:
    """Gives out names that the formula does not have."""

    def __init__(self, formula: sp.Expr) -> None:
        self._taken = set(map(name_of, symbols_in(formula)))
        self.definitions: list[tuple[sp.Symbol, sp.Expr]] = []

    def given(self, letter: str, values: Iterable[sp.Expr]) -> dict[sp.Expr, sp.Symbol]:
        found = {}
        for value in sorted(set(values), key=sp.default_sort_key):
            name = next(name for n in count(1) if (name := f"{letter}_{n}") not in self._taken)
            self._taken.add(name)
            found[value] = sp.Symbol(name)
            self.definitions.append((found[value], value))
        return found

    def stands_for_weights(self, value: sp.Expr) -> bool:
        return value.has(sp.exp, *(name for name, own in self.definitions if own.has(sp.exp)))


def _with_levels_named(values: sp.Tuple, names: _Names) -> sp.Tuple:
    """The symbol that multiplies every exponent is beta, and the rest of one is a level."""
    uses = Counter(node for node in sp.preorder_traversal(values) if isinstance(node, sp.exp))
    factors = [{f for f in sp.Mul.make_args(weight.exp) if f.is_Symbol} for weight in uses]
    shared = sorted(set.intersection(*factors), key=name_of) if factors else []
    beta = next((s for s in shared if s.name.startswith("beta")), shared[0] if shared else sp.S.One)
    levels = {weight: weight.exp / beta for weight in uses}
    named = names.given("z", (z for z in levels.values() if sp.count_ops(z) >= _WORTH_A_NAME))
    weights = {w: sp.exp(beta * named[z]) if z in named else w for w, z in levels.items()}
    repeated = names.given("w", (weights[w] for w, n in uses.items() if n > 1))
    return values.xreplace({old: repeated.get(new, new) for old, new in weights.items()})


def _with_repeats_named(values: sp.Tuple, names: _Names) -> sp.Tuple:
    found, rests = sp.cse(list(values), sp.numbered_symbols(cls=sp.Dummy), order="none")
    meanings: dict[sp.Expr, sp.Expr] = {}
    for dummy, value in found:
        meanings[dummy] = value = value.xreplace(meanings)
        if value.is_Add and sp.count_ops(value) >= _WORTH_A_NAME:
            letter = "Z" if names.stands_for_weights(value) else "c"
            meanings[dummy] = names.given(letter, [value])[value]
    return sp.Tuple(*rests).xreplace(meanings)
