"""Formulas at exact values, worked out in mpmath so that sympy decides nothing."""

import mpmath
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

mp = mpmath.mp.clone()
mp.dps = 100
TINY = mp.mpf(10) ** -70
NAMED = {sp.pi: mp.pi, sp.E: mp.e, sp.I: mp.j, sp.oo: mp.inf, -sp.oo: -mp.inf, sp.nan: mp.nan}
FUNCTIONS = {"Heaviside": lambda t, at_zero: at_zero if t == 0 else int(t > 0)}
FUNCTIONS |= {"Abs": abs, "Max": max, "Min": min, "DiracDelta": lambda t: mp.nan if t == 0 else 0}


class UndefinedError(Exception):
    """A division by zero, or an order of complex numbers."""


def value(formula, point):
    """A sum whose terms cancel to 70 digits is zero. A branch that is not taken is not read."""
    known = {}

    def at(node):
        if node not in known:
            known[node] = at(point[node]) if node in point else work_out(node)
        return known[node]

    def work_out(node):
        if node in NAMED or isinstance(node, BooleanAtom):
            return NAMED.get(node, node is sp.true)
        if node.is_Rational:
            return mp.mpf(node.p) / node.q
        if isinstance(node, sp.Piecewise):
            return next((at(result) for result, where in node.args if at(where)), mp.nan)
        if isinstance(node, sp.And | sp.Or):
            return (all if isinstance(node, sp.And) else any)(map(at, node.args))
        if type(node).__name__.startswith("AtTie"):
            return at(node.xreplace(point))
        parts = list(map(at, node.args))
        if isinstance(node, sp.Rel):
            gap = total([parts[0], -parts[1]])
            if node.rel_op not in ("==", "!=") and mp.im(gap):
                raise UndefinedError(node)
            side = mp.sign(mp.re(gap)) if not mp.im(gap) else 2
            return bool(node.func(int(side), 0))
        if node.is_Add or node.is_Mul:
            return total(parts) if node.is_Add else mp.fprod(parts)
        if node.is_Pow and parts[0] == 0 and mp.re(parts[1]) < 0:
            raise UndefinedError(node)
        name = "power" if node.is_Pow else type(node).__name__
        found = (FUNCTIONS.get(name) or getattr(mp, name))(*parts)
        return 0 * found if name in ("sin", "cos", "log") and abs(found) < TINY else found

    return at(sp.S(formula))


def total(terms):
    found = mp.fsum(terms)
    return mp.zero if abs(found) < TINY * max(map(abs, terms)) else found
