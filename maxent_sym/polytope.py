"""`Polytope`, the public face of a region; and the door by which regions and models come in."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import sympy as sp

from .core.atomic import write_atomically
from .core.linear import NotLinearError, to_linear_form
from .core.problem import Problem
from .core.region import Region
from .core.scalars import Number
from .core.splitting.net_fluxes import in_net_fluxes
from .errors import InputError
from .reading.regions.cdd import cdd_suffix, cdd_text, read_cdd
from .reading.regions.cobra_model import CobraReader, is_cobra_model
from .reading.regions.cobra_problem import cobra_problem
from .reading.regions.matrices import read_matrices
from .reading.regions.meanings import with_meanings
from .reading.regions.relations import read_region
from .reading.regions.shapes import is_shape, read_shape, shape_axes
from .reading.regions.vertices import read_vertices


class Polytope:
    """Linear constraints on named variables, held exactly.

    Equalities, implied equalities, and redundant or repeated constraints are all welcome. An
    empty region is reported when it is first solved.

    Args:
        constraints: sympy relations, linear in the variables. A strict inequality counts as its
            closure. Other symbols are parameters, and may stand anywhere. A relation between
            matrices holds entry by entry.
        variables: The symbols to integrate over; by default all that `assume` does not mention,
            sorted by name. Z is measured over the first independent ones. A symbol's own sign
            (`positive=True`) constrains it.
        assume: Relations that the parameters satisfy.
    """

    def __init__(
        self,
        constraints: Iterable[sp.Basic],
        variables: Iterable[sp.Symbol] | None = None,
        assume: Iterable[sp.Basic] = (),
    ) -> None:
        self._region = read_region(constraints, variables, assume)

    @classmethod
    def from_matrices(
        cls,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        bounds: Any = None,
        names: Sequence[str] | None = None,
    ) -> "Polytope":
        """The region `A_ub x <= b_ub`, `A_eq x = b_eq`, from dense or sparse matrices.

        `bounds` is one (lower, upper) pair, or a pair for each variable, with None for no bound.
        Without it the variables are free. The default names are x0, x1, ...
        """
        region = Region.of(*read_matrices(A_ub, b_ub, A_eq, b_eq, bounds, names))
        return polytope_of(region.checked(), cls)

    @classmethod
    def from_vertices(cls, points: Any, names: Sequence[str] | None = None) -> "Polytope":
        """The convex hull of some points, one in each row. Coordinates may hold symbols."""
        return polytope_of(read_vertices(points, names), cls)

    @classmethod
    def from_cobra(cls, model: Any) -> "Polytope":
        """The flux space of a `cobra.Model`, with the user's extra constraints and variables."""
        return polytope_of(Region.of(*in_net_fluxes(*CobraReader(model).system())), cls)

    @classmethod
    def from_cdd(cls, path: str | os.PathLike[str]) -> "Polytope":
        """The region in an .ine or .ext file of cdd or lrs. The default names are x0, x1, ..."""
        region, objective = read_cdd(Path(path))
        if objective:
            warnings.warn(
                f"{path} asks to maximise {objective}, and a Polytope holds no objective. Pass it "
                "to `maxent` yourself.",
                stacklevel=2,
            )
        return polytope_of(region, cls)

    def to_cdd(self, path: str | os.PathLike[str]) -> None:
        """Write the inequalities to an .ine file, or the vertices and rays to an .ext file."""
        if (suffix := Path(path).suffix.lower()) != cdd_suffix(Path(path)):
            raise InputError(f"End {path} in .ine for inequalities, or in .ext for vertices.")
        write_atomically(Path(path), cdd_text(self._region, as_vertices=suffix == ".ext"))

    @property
    def names(self) -> tuple[str, ...]:
        """The variables' names, in order."""
        return self._region.names

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """A symbol for each of `names`."""
        return self._region.variables

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The other symbols, sorted by name."""
        return self._region.parameters

    def subs(self, values: Mapping[sp.Symbol | str, Number]) -> "Polytope":
        """The region with values in place of some parameters, given by symbol or by name."""
        return polytope_of(self._region.subs(values), type(self))

    def described(self, meanings: Mapping[Any, Any]) -> "Polytope":
        """The same region, with what its parts mean, for derivations to show.

        Args:
            meanings: By symbol, name, constraint or "objective": a text, or a (text, unit) pair. A
                parameter may add a typical value, at which pictures are drawn and sliders start.
        """
        return polytope_of(with_meanings(self._region, meanings), type(self))

    def __repr__(self) -> str:
        return repr(self._region)


def polytope_of(region: Region, kind: type[Polytope] = Polytope) -> Polytope:
    """The public face of a region."""
    polytope = kind.__new__(kind)
    polytope._region = region  # noqa: SLF001  (the one way behind the face)
    return polytope


def region_of(polytope: Polytope) -> Region:
    """What a polytope holds."""
    return polytope._region  # noqa: SLF001  (the one way behind the face)


def to_problem(
    source: object, objective: object = None, *, tilted: bool = True, measured: bool = True
) -> Problem:
    """Read a Polytope or a cobra model, and an objective; a model's own is the default.

    Unless it is `tilted`, a problem needs no objective. Unless it is `measured`, as in FBA, it
    does not matter which fluxes are split.
    """
    if is_shape(source):
        source = polytope_of(read_shape(source, shape_axes(source, objective)))
    if isinstance(source, Polytope):
        if objective is None and tilted:
            raise InputError(
                "A Polytope has no objective of its own: give a variable's name, a dict of "
                "coefficients by name, or a linear expression."
            )
        given = {} if objective is None else objective
        try:
            return Problem(region_of(source), to_linear_form(given, source.names, "The objective"))
        except NotLinearError as error:
            raise InputError(f"{error} {region_of(source).advice}".strip()) from None
    if not is_cobra_model(source):
        raise InputError(f"Expected a Polytope or a cobra.Model, not {type(source).__name__}.")
    return cobra_problem(source, objective, tilted=tilted, measured=measured)
