"""Brion's sum, with one vertex cone worked in full."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from ..analytic.symbolic.formulas import Vector
from .content import Block, Equation, Table
from .subject import Chamber


@dataclass(frozen=True)
class Cone:
    """The points vertex + sum of t_j edge_j, with every t_j zero or more."""

    vertex: Vector
    edges: Sequence[Vector]
    free: Sequence[sp.Symbol]

    @property
    def jacobian(self) -> sp.Expr:
        """The volume of a unit cube of t."""
        return abs(sp.factor(sp.Matrix(self.edges).det()))

    def falls(self, exponent: sp.Expr) -> list[sp.Expr]:
        """How fast a linear exponent falls along each edge."""
        slopes = [exponent.diff(x) for x in self.free]
        return [sp.factor(-sp.Matrix(slopes).dot(edge)) for edge in self.edges]

    def height(self, exponent: sp.Expr) -> sp.Expr:
        """Its value at the vertex."""
        return sp.factor(exponent.xreplace(dict(zip(self.free, self.vertex, strict=True))))

    def term(self, exponent: sp.Expr) -> sp.Expr:
        """The integral of its exponential over the cone."""
        return self.jacobian * sp.exp(self.height(exponent)) / sp.Mul(*self.falls(exponent))


def cones_of(chamber: Chamber) -> list[Cone]:
    """Each with its edges in their simplest length."""
    return [
        Cone(vertex, [_shortened(edge) for edge in edges], chamber.free)
        for vertex, edges in chamber.subject.formulas.cones(chamber.cell)
    ]


def worked_cone(chamber: Chamber) -> list[Block]:
    """The cone at which the objective falls along most edges, so that its integral converges."""
    subject, cones = chamber.subject, cones_of(chamber)
    say, letters, exponent = subject.say, subject.letters, subject.beta * chamber.objective

    def merit(cone: Cone) -> tuple[bool, int]:
        falls = [fall.xreplace(chamber.values or {}) for fall in cone.falls(chamber.objective)]
        return 0 not in cone.falls(exponent), sum(bool(fall.is_positive) for fall in falls)

    cone = max(cones, key=merit)
    blocks: list[Block] = [
        say(
            "Brion's theorem turns the integral into a sum with one term for each of <n> cones. "
            "A cone is the region as it looks from one vertex, with the edges extended without "
            "end. A vertex with more than <d> edges is cut into several. Take the cone at",
            n=len(cones),
            d=len(chamber.free),
        ),
        Equation(sp.Tuple(*chamber.free), [sp.Tuple(*cone.vertex)]),
    ]
    if 0 in cone.falls(exponent):
        tilt = _tilt(cones, exponent)
        exponent += letters["epsilon"] * tilt
        text = (
            "The exponent is constant along an edge of every cone, so add <term> to it, with a "
            "small number <epsilon> that goes to zero after the sum."
        )
        blocks.append(say(text, term=sp.Mul(letters["epsilon"], tilt, evaluate=False)))
    rows = [
        [j, sp.Tuple(*edge), fall]
        for j, (edge, fall) in enumerate(zip(cone.edges, cone.falls(exponent), strict=True), 1)
    ]
    heading = [letters["j"], *(subject.formula(f"<{name}>_<j>") for name in "ua")]
    values = {"volume": cone.jacobian, "top": sp.exp(cone.height(exponent)), "d": sp.S(len(rows))}
    return [
        *blocks,
        say(
            "Number its edges by <j>. Edge <j> has the direction $<u>_<j>$, and along it the "
            "exponent falls at the rate $<a>_<j>$:"
        ),
        Table.of(heading, rows),
        say(
            r"Each point of the cone is the vertex plus $\sum_<j> <t>_<j> <u>_<j>$, with steps "
            r"$<t>_<j> \ge 0$. A unit cube of those steps has the volume "
            r"$|\det(<u>_1, \dots, <u>_<d>)| = <volume>$. The weight is <top> at the vertex, and "
            "falls along each edge by itself, so the integral <w> over the cone is a product:",
            **values,
        ),
        Equation(
            letters["w"],
            [
                subject.formula(
                    r"<volume> \cdot <top> \prod_<j> \int_0^\infty "
                    r"\mathrm{e}^{-<a>_<j> <t>_<j>} \, d<t>_<j>",
                    **values,
                ),
                subject.formula(r"\frac{<volume> \cdot <top>}{<a>_1 \cdots <a>_<d>}", **values),
                cone.term(exponent),
            ],
        ),
        say(
            "The theorem uses this same quotient where a rate is negative and the cone's own "
            "integral diverges. Where a rate is zero, a small tilt gives poles that cancel among "
            r"the vertices of that level of <z>, and leave a polynomial in $1/<beta>$."
        ),
    ]


def _tilt(cones: Sequence[Cone], exponent: sp.Expr) -> sp.Expr:
    """A linear function that slopes along every flat edge."""
    generator, size, free = random.Random(0), 2, cones[0].free
    while True:
        tilt = sp.Add(*(generator.randint(1, size) * x for x in free))
        if all(0 not in cone.falls(exponent + sp.Dummy() * tilt) for cone in cones):
            return tilt
        size += 1


def _shortened(edge: Vector) -> Vector:
    numbers = [abs(sp.factor(entry).as_coeff_Mul()[0]) for entry in edge if entry != 0]
    return tuple(sp.factor(entry / sp.gcd_list(numbers)) for entry in edge)
