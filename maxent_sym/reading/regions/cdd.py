"""The Polyhedra format of cdd and lrs: inequalities in .ine files, and generators in .ext files.

Fukuda, cddlib Reference Manual, section 2. A row (b, a) of an H-representation is b + a . x >= 0.
One of a V-representation is a point (1, x) or a ray (0, x). `linearity` lists the rows that also
hold with the opposite sign: equalities, or lines.
"""

import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...core.convex_hull import DoubleDescription, Vector
from ...core.linear import Constraint, LinearForm
from ...core.region import Region
from ...core.scalars import to_rational
from ...errors import InfeasibleError, InputError, TooLargeError
from ..text import decode, read_bytes
from .matrices import variable_names

MOST_CONVERTED = 5000

_MEGABYTES = 50
_NAMES = "* variables:"
_COMMENT = "*#%"
# lrs writes stars for a number of rows that it does not know yet.
_SIZE = re.compile(r"(\d{1,9}|\*+) (\d{1,6}) (integer|rational|real)", re.IGNORECASE)
_KINDS = {"h-representation": "H", "v-representation": "V", "hull": "V"}
_LINEARITY = ("linearity", "equality", "partial_enum")
_SENSES = {"maximize": 1, "minimize": -1}
_CHANGING_THE_REGION = ("project", "eliminate", "extract", "strict_inequality", "voronoi")
# These steer a program's work or its output, and say nothing about the region.
_WITHOUT_EFFECT = frozenset(
    """adjacency input_adjacency incidence input_incidence debug verbose logfile_on
    dynout_off stdout_off output_digits zero_tolerance round_output_off lexmin lexmax minindex
    maxindex mincutoff maxcutoff mixcutoff random lineshelling initbasis_at_bottom criss-cross
    dual-simplex show_tableau find_interior facet_listing vertex_listing verify_input allbases
    cache digits estimates geometric lponly maxdepth maxoutput mindepth printcobasis printslack
    redund seed startingcobasis triangulation volume""".split()  # noqa: SIM905  (sixty lines)
)


@dataclass
class _Statement:
    kind: str | None = None
    names: list[str] | None = None
    width: int = 0
    rows: list[Vector] = field(default_factory=list)
    linearity: set[int] = field(default_factory=set)
    objective: Vector | None = None
    is_nonnegative: bool = False


def cdd_suffix(path: Path) -> str | None:
    """.ine or .ext, if that is what the name ends in once it is unpacked."""
    found = re.search(r"(\.ine|\.ext)(\.gz|\.bz2)?$", path.name.lower())
    return found[1] if found else None


def read_cdd(path: Path) -> tuple[Region, LinearForm | None]:
    """The region, and the objective to maximise if the file has one."""
    text = decode(read_bytes(path, _MEGABYTES))
    try:
        stated = _parse(text)
        if stated.kind is None and cdd_suffix(path) == ".ext":
            raise InputError(
                "Its name says vertices, but without a line V-representation cdd reads "
                "inequalities. Add that line before begin, or H-representation."
            )
        names = variable_names(stated.names, stated.width - 1)
        region = Region.of(names, _constraints(stated, names))
    except (InputError, TooLargeError) as error:
        raise type(error)(f"{path}: {error}") from None
    return region, _form(stated.objective, names) if stated.objective else None


def cdd_text(region: Region, *, as_vertices: bool) -> str:
    """A region as the content of an .ine or an .ext file."""
    if not region.is_rational or region.points:
        raise InputError(
            "cdd's files hold rational numbers only. Give each parameter a value with `subs`, and "
            "each irrational number as a decimal."
        )
    both_ways: list[Vector] = []
    one_way: list[Vector] = []
    for row in region.rows:
        slopes = [row.terms.get(name, 0) for name in region.names]
        if row.lower is not None:
            (both_ways if row.is_equality else one_way).append((-row.lower, *slopes))
        if row.upper is not None and not row.is_equality:
            one_way.append((row.upper, *(-a for a in slopes)))
    if as_vertices:
        both_ways, rays = _dual(both_ways, [_origin(len(region.names) + 1), *one_way], "vertices")
        if not any(ray[0] for ray in rays):
            raise InfeasibleError("The region is empty, and has no vertices. Write an .ine file.")
        one_way = sorted(tuple(Fraction(a, ray[0] or 1) for a in ray) for ray in rays)
    rows = [*both_ways, *one_way]
    is_whole = all(a.denominator == 1 for row in rows for a in row)
    linearity = " ".join(map(str, ["linearity", len(both_ways), *range(1, len(both_ways) + 1)]))
    # cdd looks for its keywords in comments too, so no part of a name may start a word.
    quoted = (json.dumps(name).replace(" ", r"\u0020") for name in region.names)
    lines = [
        f"{_NAMES} [{', '.join(quoted)}]",
        "V-representation" if as_vertices else "H-representation",
        *[linearity] * bool(both_ways),
        "begin",
        f"{len(rows)} {len(region.names) + 1} {'integer' if is_whole else 'rational'}",
        *(" ".join(map(str, row)) for row in rows),
        "end",
    ]
    return "\n".join(lines) + "\n"


def _require_plain_keywords(number: int, words: Sequence[str]) -> None:
    """cdd heeds a keyword anywhere, so in a title or beside another it could mean either."""
    if words[0][0] in _COMMENT:
        return
    first, *rest = (word.lower() for word in words)
    flags = (*_KINDS, "nonnegative")
    hidden = [
        w for w in rest if w.rstrip(":") in ("linearity", "h-representation", "v-representation")
    ]
    has_words = rest and rest[0][0] not in _COMMENT
    if (
        hidden
        or (first in flags and has_words)
        or (first != (bare := first.rstrip(":")) and bare in (*flags, *_LINEARITY))
    ):
        raise InputError(
            f"Line {number} mixes the keyword {[*hidden, first][0]!r} with other text. Put the "
            "keyword on a line of its own, or * before a comment."
        )


def _parse(text: str) -> _Statement:
    stated, lines = _Statement(), _lines(text)
    for number, words in lines:
        word = words[0].lower()
        _require_plain_keywords(number, words)
        if " ".join(words[:2]) == _NAMES:
            stated.names = _names(" ".join(words[2:]), number)
        elif word == "begin" and not stated.width:
            _read_matrix(stated, _words(number, words[1:], lines))
        elif word in _KINDS:
            if stated.kind not in (None, _KINDS[word]):
                raise InputError(f"Line {number} contradicts the representation. Keep one.")
            stated.kind = _KINDS[word]
        elif word in _LINEARITY:
            stated.linearity |= _read_linearity(number, words[1:], lines)
        elif word in _SENSES and stated.width and not stated.objective:
            row = _take(stated.width, number, words[1:], lines, word)
            stated.objective = tuple(_SENSES[word] * a for a in row)
        elif word == "nonnegative":
            stated.is_nonnegative = True
        elif word in _CHANGING_THE_REGION or word in _SENSES or stated.width:
            # Any other text before `begin` is a name or a comment.
            is_option = stated.width or all(map(_is_number, words[1:]))
            if is_option and word[0] not in _COMMENT and word not in _WITHOUT_EFFECT:
                raise InputError(
                    f"Line {number} has the option {words[0][:40]!r}, which is not supported "
                    "there. Remove it, or put * before a comment."
                )
    if not stated.width:
        raise InputError("No line says begin. Give a file in cdd's .ine or .ext format.")
    if outside := [i for i in stated.linearity if not 1 <= i <= len(stated.rows)]:
        raise InputError(f"linearity names row {outside[0]}. Give rows 1 to {len(stated.rows)}.")
    return stated


_Lines = Iterator[tuple[int, list[str]]]


def _lines(text: str) -> _Lines:
    numbered = enumerate(text.replace("\N{MINUS SIGN}", "-").splitlines(), 1)
    return ((number, words) for number, line in numbered if (words := line.split()))


def _words(number: int, words: list[str], lines: _Lines) -> Iterator[tuple[int, str]]:
    """The words up to `end`, which may be spread over lines in any way."""
    while True:
        for place, word in enumerate(words):
            if word.lower() == "end":
                if words[place + 1 :] and words[place + 1][0] not in _COMMENT:
                    raise InputError(f"Line {number} goes on after end. Start a new line there.")
                return
            if word[0] in _COMMENT and not _SIZE.fullmatch(" ".join(words[place:])):
                break
            yield number, word
        number, words = next(lines, (0, []))
        if not words:
            raise InputError("No line says end. Check that the file is complete.")


def _read_matrix(stated: _Statement, words: Iterator[tuple[int, str]]) -> None:
    found = list(words)
    size = _SIZE.fullmatch(" ".join(word for _, word in found[:3]))
    if not size or int(size[2]) < 2:
        raise InputError(
            "After begin, give the number of rows, the number of variables plus one, and integer, "
            "rational or real."
        )
    known: dict[str, Fraction] = {}
    entries = [
        known[word] if word in known else known.setdefault(word, _number(word, number))
        for number, word in found[3:]
    ]
    width = stated.width = int(size[2])
    count = int(size[1]) if size[1].isdigit() else len(entries) // width
    if len(entries) != count * width:
        raise InputError(
            f"It announces {count} rows of {width} numbers, and has {len(entries)} numbers. Make "
            "them agree."
        )
    stated.rows = [tuple(entries[i : i + width]) for i in range(0, len(entries), width)]


def _read_linearity(number: int, words: list[str], lines: _Lines) -> set[int]:
    if not words or not words[0].isdecimal():
        raise InputError(f"Line {number} needs the number of rows after linearity, then the rows.")
    rows = _take(int(_number(words[0], number)), number, words[1:], lines, "linearity")
    if any(row.denominator != 1 for row in rows):
        raise InputError(f"The linearity of line {number} has a fraction. Give whole numbers.")
    return set(map(int, rows))


def _take(count: int, number: int, words: list[str], lines: _Lines, what: str) -> list[Fraction]:
    """The numbers of an option, which may go on over further lines."""
    words = list(words)
    while len(words) < count and (more := next(lines, (0, []))[1]) and _is_number(more[0]):
        words += more
    if len(words) != count:
        raise InputError(f"{what} in line {number} has {len(words)} numbers. Give it {count}.")
    return [_number(word, number) for word in words]


def _is_number(word: str) -> bool:
    return word[0] in "+-.0123456789"


def _number(word: str, line: int) -> Fraction:
    return to_rational(word, f"An entry in line {line}")


def _names(text: str, line: int) -> list[str] | None:
    """Those that `cdd_text` wrote. Other words there are somebody's comment."""
    if not text.startswith('["'):
        return None
    try:
        return list(map(str, json.loads(text)))
    except (ValueError, RecursionError):
        raise InputError(f'Line {line} must list the names as ["x", "y"]. Correct it.') from None


def _constraints(stated: _Statement, names: Sequence[str]) -> list[Constraint]:
    both_ways = [row for i, row in enumerate(stated.rows, 1) if i in stated.linearity]
    one_way = [row for i, row in enumerate(stated.rows, 1) if i not in stated.linearity]
    if stated.kind == "V":
        if not stated.rows or stated.is_nonnegative or any(row[0] < 0 for row in stated.rows):
            raise InputError(
                "A V-representation needs rows that start with 1 for a point or 0 for a ray, and "
                "no option nonnegative. Correct it, or say H-representation."
            )
        # Rays alone are a cone at the origin.
        apex = [] if any(row[0] for row in stated.rows) else [_origin(stated.width)]
        both_ways, facets = _dual(both_ways, [*apex, *one_way], "facets")
        one_way = [facet for facet in facets if any(facet[1:])]
    bounds = [Constraint.bound(name, Fraction(0), None) for name in names if stated.is_nonnegative]
    return [
        *(Constraint(f.terms, -f.constant, -f.constant) for f in _forms(both_ways, names)),
        *(Constraint(f.affine(-1).terms, None, f.constant) for f in _forms(one_way, names)),
        *bounds,
    ]


def _forms(rows: Sequence[Vector], names: Sequence[str]) -> list[LinearForm]:
    return [_form(row, names) for row in rows]


def _form(row: Vector, names: Sequence[str]) -> LinearForm:
    terms = {name: Fraction(a) for name, a in zip(names, row[1:], strict=True) if a}
    return LinearForm(terms, Fraction(row[0]))


def _origin(width: int) -> Vector:
    return (1, *[0] * (width - 1))


def _dual(both_ways: list[Vector], one_way: list[Vector], what: str) -> tuple[list, list]:
    """The other representation: its rows that hold both ways, and the rest."""

    class Limited(DoubleDescription):
        def _add(self, facets: list, *step: Any, **named: Any) -> list:
            if len(facets) > MOST_CONVERTED:
                raise TooLargeError(
                    f"Listing the {what} takes more than {MOST_CONVERTED} of them. Use an .ine "
                    "file of the inequalities."
                )
            return super()._add(facets, *step, **named)

    opposite = [tuple(-a for a in row) for row in both_ways]
    rows = [*map(_coprime, [*both_ways, *opposite]), *sorted(set(map(_coprime, one_way)))]
    return Limited(lambda n: (n > 0) - (n < 0), _coprime).hull(rows)


def _coprime(row: Sequence[Any]) -> Vector:
    scale = math.lcm(*(a.denominator for a in row))
    whole = [int(a * scale) for a in row]
    divisor = math.gcd(*whole) or 1
    return tuple(a // divisor for a in whole)
