"""The operators of MathML that we evaluate, with the meanings of MathML 2 and SBML level 3.

libsbml's own evaluation reads two operands of `and`, floors `quotient`, and more of that kind.
"""

import math
import operator
from collections.abc import Callable
from itertools import pairwise

import libsbml
import numpy as np
from scipy.special import gamma

CONSTANTS = {
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,
}


def _chain(holds: Callable[[float, float], bool]) -> Callable[..., bool]:
    return lambda a, b, *more: all(holds(*pair) for pair in pairwise((a, b, *more)))


def _unary(function: Callable[[float], float]) -> Callable[[float], float]:
    """numpy would take a second operand as the place for the result."""
    return lambda x: function(x)


def _root(degree: float, x: float) -> float:
    return -np.power(-x, 1 / degree) if x < 0 and degree % 2 == 1 else np.power(x, 1 / degree)


_AS_IN_NUMPY = ("abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSES = tuple(f"arc{name}" for name in _AS_IN_NUMPY[3:])

OPERATORS: dict[int, Callable[..., float]] = {
    **{
        getattr(libsbml, f"AST_FUNCTION_{name.upper()}"): _unary(getattr(np, name))
        for name in (*_AS_IN_NUMPY, *_INVERSES)
    },
    libsbml.AST_PLUS: lambda *terms: sum(terms),
    libsbml.AST_MINUS: lambda a, b=None: -a if b is None else a - b,
    libsbml.AST_TIMES: lambda *factors: math.prod(factors),
    libsbml.AST_DIVIDE: operator.truediv,
    libsbml.AST_POWER: operator.pow,
    libsbml.AST_FUNCTION_POWER: operator.pow,
    # libsbml puts the degree and the base first, and supplies their defaults.
    libsbml.AST_FUNCTION_ROOT: _root,
    libsbml.AST_FUNCTION_LOG: lambda base, x: np.log10(x) / np.log10(base),
    libsbml.AST_FUNCTION_LN: _unary(np.log),
    libsbml.AST_FUNCTION_CEILING: _unary(np.ceil),
    libsbml.AST_FUNCTION_FACTORIAL: lambda n: gamma(n + 1) if n == abs(np.floor(n)) else math.nan,
    libsbml.AST_FUNCTION_MIN: lambda first, *more: min((first, *more)),
    libsbml.AST_FUNCTION_MAX: lambda first, *more: max((first, *more)),
    # The remainder has the sign of the dividend.
    libsbml.AST_FUNCTION_REM: lambda a, b: np.fmod(a, b),
    libsbml.AST_FUNCTION_QUOTIENT: lambda a, b: np.round((a - np.fmod(a, b)) / b),
    libsbml.AST_RELATIONAL_EQ: _chain(operator.eq),
    libsbml.AST_RELATIONAL_GEQ: _chain(operator.ge),
    libsbml.AST_RELATIONAL_GT: _chain(operator.gt),
    libsbml.AST_RELATIONAL_LEQ: _chain(operator.le),
    libsbml.AST_RELATIONAL_LT: _chain(operator.lt),
    libsbml.AST_RELATIONAL_NEQ: operator.ne,
    libsbml.AST_LOGICAL_AND: lambda *claims: all(claims),
    libsbml.AST_LOGICAL_OR: lambda *claims: any(claims),
    libsbml.AST_LOGICAL_XOR: lambda *claims: sum(map(bool, claims)) % 2,
    libsbml.AST_LOGICAL_NOT: operator.not_,
    libsbml.AST_LOGICAL_IMPLIES: lambda premise, claim: not premise or bool(claim),
}
"""By libsbml's type. Each takes numpy floats, and raises TypeError for a wrong number of them."""
