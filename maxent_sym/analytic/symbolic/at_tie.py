"""The value of a formula at ties of its objective that are too many to list."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar
from uuid import uuid4
from weakref import WeakValueDictionary

import numpy as np
import sympy as sp

from ...core.scalars import to_rational, to_sympy
from ...core.symbols import by_name, symbols_in

Derivation = Callable[[Mapping[sp.Symbol, sp.Expr]], sp.Expr]
"""The formula at numbers for the objective's symbols. It must be possible to pickle it."""

_kinds: WeakValueDictionary[str, type] = WeakValueDictionary()


class AtTie(sp.Function):
    """Becomes the formula of that tie once the objective's symbols have been given numbers.

    Each formula has a subclass, which is how `sympy.lambdify` finds what to call. Its arguments
    stand for `symbols`, of which the first `count` are the objective's.
    """

    recipe: ClassVar[tuple[str, Derivation, Sequence[sp.Symbol], int]]

    @classmethod
    def eval(cls, *values: sp.Expr) -> sp.Expr | None:
        _, derive, symbols, count = cls.recipe
        if not all(value.is_number for value in values[:count]):
            return None
        given = dict(zip(symbols, values, strict=True))
        return derive({symbol: given[symbol] for symbol in symbols[:count]}).xreplace(given)

    @classmethod
    def _imp_(cls, *values: Any) -> Any:
        def at(*point: float) -> complex:
            exact = (to_sympy(to_rational(value, "An argument")) for value in point)
            return complex(cls(*exact).evalf(17, maxn=5000))

        return np.real_if_close(np.vectorize(at, otypes=[complex])(*values), tol=0.5e-300)[()]

    def __reduce_ex__(self, _: Any) -> tuple[Any, ...]:
        return _rebuilt, (self.recipe, self.args)

    def _latex(self, _: Any, **__: Any) -> str:
        return r"\text{derived anew}"

    def _no_value(self, printer: Any) -> str:
        """Another language cannot derive it."""
        return printer._print(sp.nan)  # noqa: SLF001  (how sympy's printers are extended)

    _ccode = _cxxcode = _fcode = _julia = _octave = _no_value


def at_tie(derive: Derivation, of_objective: Sequence[sp.Symbol], others: object) -> sp.Expr:
    """What stands for a formula in the objective's symbols and those of `others`."""
    symbols = [*of_objective, *by_name(symbols_in(others).difference(of_objective))]
    return _rebuilt((f"AtTie_{uuid4().hex[:12]}", derive, symbols, len(of_objective)), symbols)


def _rebuilt(recipe: tuple, arguments: Sequence[sp.Expr]) -> sp.Expr:
    return _kinds.setdefault(recipe[0], type(recipe[0], (AtTie,), {"recipe": recipe}))(*arguments)
