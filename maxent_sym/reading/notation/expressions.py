"""A reader of arithmetic and comparisons, which builds sympy objects and evaluates no text."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import sympy as sp

from ...core.scalars import to_rational, to_sympy
from ...errors import InputError, TooLargeError

MOST_CHARACTERS = 2000
MOST_NESTING = 20
MOST_TERMS = 1000
MOST_DEGREE = 12

NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(
    rf"(?:\d+\.?\d*|\.\d+)(?:[eE][-+\u2212]?\d+)?|{NAME.pattern}|[<>=!]=|\*\*|`[^`]+`|\S"
)
_RELATIONS = {"<=": sp.Le, "<": sp.Lt, ">=": sp.Ge, ">": sp.Gt, "=": sp.Eq, "==": sp.Eq}
_COMPARISONS = {**_RELATIONS, "!=": sp.Ne}
_AND, _OR, _NOT = ("and", "&"), ("or", "|"), ("not", "~")
_FUNCTIONS = {"min": sp.Min, "max": sp.Max, "abs": sp.Abs}
_TYPESET = str.maketrans(
    {"\u2264": "<=", "\u2265": ">=", "\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*"}
)


class _Node(NamedTuple):
    """An expression, with bounds on the terms and the degree that it expands to."""

    value: sp.Expr
    terms: int = 1
    degree: int = 1


def read_expression(text: str, ids: Collection[str] = ()) -> sp.Expr:
    """Read text such as `x + 2*y`. The `ids` are names too, whatever characters they have."""
    parser = _Parser(text, ids)
    value = parser.sum().value
    parser.expect("")
    return value


def read_comparisons(text: str) -> list[sp.Basic]:
    """Read text such as `x + 2*y <= U` or `0 <= x <= 1`."""
    parser = _Parser(text)
    relations = parser.comparisons(_RELATIONS)
    parser.expect("")
    return relations


def read_condition(text: str, ids: Collection[str] = ()) -> sp.Basic:
    """Read comparisons that are joined by and, or and not, or by &, | and ~."""
    parser = _Parser(text, ids)
    condition = parser.alternatives()
    parser.expect("")
    return condition


def _tokens(text: str, ids: Collection[str]) -> Iterator[str]:
    """An id comes in backticks. The longest one wins, unless it is only the start of a name."""
    start, lengths = 0, sorted({*map(len, ids)}, reverse=True)
    while match := _TOKEN.search(text, start):
        first, start = match.span()
        ends = (first + n for n in lengths if text[first : first + n] in ids)
        end = next((end for end in ends if not re.fullmatch(r"\w\w", text[end - 1 : end + 1])), 0)
        if end > start or (end == start and NAME.fullmatch(match[0])):
            start = end
            yield f"`{text[first:end]}`"
        elif end == start:
            raise InputError(
                f"In {text!r}, {match[0]} could be a number or an id. Put the id in backticks, or "
                "write the number with a further decimal place."
            )
        else:
            yield match[0] if match[0][0] == "`" else match[0].translate(_TYPESET)


class _Parser:
    def __init__(self, text: str, ids: Collection[str] = ()) -> None:
        self._text = text if len(text) < 80 else text[:77] + "..."
        self._depth, self._cases, self._ids = 0, 1, ids
        self._limit(len(text), MOST_CHARACTERS, "characters")
        self._tokens = ["", *[*_tokens(text, ids)][::-1]]

    @property
    def next(self) -> str:
        return self._tokens[-1]

    def take(self) -> str:
        return self._tokens.pop()

    def expect(self, token: str) -> None:
        if self.next != token:
            raise self.error(repr(token) if token else "an operator such as *")
        self.take()

    def error(self, wanted: str) -> InputError:
        found = repr(self.next) if self.next else "the end"
        return InputError(f"In {self._text!r}, found {found} where {wanted} belongs.")

    def alternatives(self) -> sp.Basic:
        options = [[self._clause()]]
        while self.next.lower() in (*_AND, *_OR):
            if self.take().lower() in _OR:
                options.append([])
            options[-1].append(self._clause())
        return sp.Or(*(sp.And(*clauses) for clauses in options))

    def comparisons(self, known: Collection[str]) -> list[sp.Basic]:
        left, relations = self.sum().value, []
        while self.next in known:
            relation, right = _COMPARISONS[self.take()], self.sum().value
            relations.append(relation(left, right))
            left = right
        if not relations:
            raise self.error("an operator such as * or <=")
        return relations

    def _clause(self) -> sp.Basic:
        is_denied = False
        while self.next.lower() in _NOT:
            is_denied = not is_denied
            self.take()
        if self._opens_condition():
            self._open()
            clause = self.alternatives()
            self._close()
        else:
            clause = sp.And(*self.comparisons(_COMPARISONS))
        return ~clause if is_denied else clause

    def _opens_condition(self) -> bool:
        """Whether a bracket comes next that holds a comparison, and so is not arithmetic."""
        depth = 0
        for token in reversed(self._tokens):
            depth += (token == "(") - (token == ")")
            if depth <= 0 or token in _COMPARISONS:
                break
        return depth > 0

    def _open(self) -> None:
        self._depth += 1
        self._limit(self._depth, MOST_NESTING, "levels of brackets")
        self.expect("(")

    def _close(self) -> None:
        self.expect(")")
        self._depth -= 1

    def sum(self) -> _Node:
        parts = [self._product()]
        while self.next in ("+", "-"):
            parts.append(self._product())
        value = sp.Add(*(part.value for part in parts))
        return self._node(
            value, sum(part.terms for part in parts), max(part.degree for part in parts)
        )

    def _product(self) -> _Node:
        node = self._signed()
        while self.next in ("*", "/"):
            operator, other = self.take(), self._signed()
            value = node.value * other.value if operator == "*" else node.value / other.value
            node = self._node(value, node.terms * other.terms, node.degree + other.degree)
        return node

    def _signed(self) -> _Node:
        sign = self._sign()
        node = self._atom()
        if self.next in ("^", "**"):
            self.take()
            direction = self._sign()
            if not self.next.isdecimal():
                raise self.error("a whole exponent")
            power = int(self.take())
            self._limit(node.degree * power, MOST_DEGREE, "factors in one product")
            node = self._node(
                node.value ** (direction * power), node.terms**power, node.degree * power
            )
        return node._replace(value=sign * node.value)

    def _sign(self) -> int:
        sign = 1
        while self.next in ("+", "-"):
            sign *= -1 if self.take() == "-" else 1
        return sign

    def _atom(self) -> _Node:
        if self.next == "(":
            (inner,) = self._arguments(several=False)
            return inner
        if self.next[:1].isdecimal() or (self.next[:1] == "." and len(self.next) > 1):
            number = to_sympy(to_rational(self.take(), f"A number in {self._text!r}"))
            if self._is_at_id():  # As in "2 PFK".
                self._tokens.append("*")
            return _Node(number)
        if self._is_at_id():
            return _Node(sp.Symbol(self.take()[1:-1]))
        if not NAME.fullmatch(self.next):
            raise self.error("a number or a name")
        name = self.take()
        if self.next != "(":
            return _Node(sp.Symbol(name))
        if name.lower() not in _FUNCTIONS:
            if self._ids:
                raise InputError.unknown("variable", f"{name}({self._tokens[-2]})", self._ids)
            raise InputError(f"In {self._text!r}, {name} is not a function. Use min, max or abs.")
        function: Callable[..., sp.Expr] = _FUNCTIONS[name.lower()]
        parts = self._arguments(several=function is not sp.Abs)
        # Each argument is a case of its own, and the cases of a sum multiply.
        self._cases *= max(len(parts), 2)
        self._limit(self._cases, MOST_TERMS, "cases of min, max and abs")
        value = function(*(part.value for part in parts))
        return _Node(value, max(part.terms for part in parts), max(part.degree for part in parts))

    def _is_at_id(self) -> bool:
        return len(self.next) > 2 and self.next[0] == "`"

    def _arguments(self, several: bool) -> list[_Node]:
        self._open()
        parts = [self.sum()]
        while several and self.next == ",":
            self.take()
            parts.append(self.sum())
        self._close()
        return parts

    def _node(self, value: sp.Expr, terms: int, degree: int) -> _Node:
        self._limit(terms, MOST_TERMS, "terms once multiplied out")
        self._limit(degree, MOST_DEGREE, "factors in one product")
        if value.has(sp.zoo, sp.nan):
            raise InputError(f"{self._text!r} divides by zero. Correct it.")
        return _Node(value, terms, degree)

    def _limit(self, size: int, most: int, what: str) -> None:
        if size > most:
            raise TooLargeError(f"{self._text!r} has more than {most} {what}. Simplify it.")
