"""The order in which to integrate, which makes a tree of a polytope's strips.

Suppose that all strips that change along some line lie in one plane of forms. With u one of them
and v the form in that plane that does not change, they bound a polygon in (u, v), and integrating
u out leaves a function of v. In a chain, u is an end and v its neighbour. In a sum, u and v are
two partial sums, and the latter need not be any strip of the user's.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from ...geometry.sparsity import combined
from ..frame import Frame, Interval, Row, Strip, ratio, span, within
from .pieces import UNIT, ZERO, Wall, between, cells, knots_of, merged

_Point = tuple[fmpq, fmpq]


class Link(NamedTuple):
    """A polygon in (u, v), with the forms in it that are nodes: u, v and perhaps a third."""

    ends: Mapping[int, _Point]
    walls: Sequence[Wall]

    def seen_from(self, y: int, x: int) -> tuple[list[Wall], list[_Point], fmpq]:
        """The walls and the third node in the coordinates of two nodes, and du dv / dy dx."""
        (p, q), (r, s) = self.ends[y], self.ends[x]
        area = p * s - q * r

        def restated(a: fmpq, b: fmpq) -> _Point:
            return (a * s - b * r) / area, (p * b - q * a) / area

        third = [restated(*form) for node, form in self.ends.items() if node not in (y, x)]
        return [(*restated(a, b), c) for a, b, c in self.walls], third, 1 / abs(area)


class _Step(NamedTuple):
    """The node that is integrated out, its form, and the line along which that grows by one."""

    node: int
    normal: Row
    line: Row


@dataclass(frozen=True)
class Tree:
    """Nodes are forms. Those of the `steps` are coordinates u, with dy = jacobian du.

    `knots` are those of each node's function on the way to the root, and `cells` measures the
    work of going there.
    """

    windows: Mapping[int, Interval]
    knots: Mapping[int, Sequence[fmpq]]
    links: Sequence[Link]
    steps: Sequence[_Step]
    jacobian: fmpq
    cells: int

    @classmethod
    def of(cls, frame: Frame, most_cells: float) -> "Tree | None":
        """None if a polytope of one block is no tree, or has too many cells."""
        return _Pruning(frame).tree(most_cells)

    def restate(self, form: Row) -> dict[int, fmpq]:
        """A form of y, by node."""
        rest, found = dict(form), {}
        for node, normal, line in self.steps:
            if weight := sum(rest.get(j, 0) * a for j, a in line.items()):
                found[node] = weight
                rest = combined([(1, rest), (-weight, normal)])
            rest.pop(next(iter(line)), None)
        return found | rest


class _Pruning:
    """Each step drops the first column of its line. That restates all that the line leaves alone.

    Every column keeps a strip with no other entry. A strip that has been handed a function has
    `knots`, and a polygon may hold two of those.
    """

    def __init__(self, frame: Frame) -> None:
        self._strips = dict(enumerate([*frame.sides, *frame.cuts]))
        self._box, self._count = dict(enumerate(frame.box)), len(self._strips)
        self._windows = {
            node: within(span(normal, self._box), *bounds)
            for node, (normal, *bounds) in self._strips.items()
        }
        self._holders: dict[int, set[int]] = defaultdict(set)
        for node, strip in self._strips.items():
            for j in strip.normal:
                self._holders[j].add(node)
        self._knots: dict[int, list[fmpq]] = {}
        self._sizes: dict[int, int] = defaultdict(int)

    def tree(self, most_cells: float) -> Tree | None:
        links, steps, jacobian, total = [], [], UNIT, 0
        while len(self._holders) > 1:
            if not (found := next(filter(None, map(self._plane, self._lines())), None)):
                return None
            step, link, count = self._prune(*found)
            links.append(link)
            steps.append(step)
            jacobian *= abs(next(iter(step.line.values())))
            total, parent = total + count, [*link.ends][1]
            # Knots seldom grow fewer, so a generic sum is given up after a few steps.
            if total + len(self._knots[parent]) * len(self._holders) > most_cells:
                return None
        ((root, (normal, *_)),) = self._strips.items()
        ((column, size),) = normal.items()
        steps.append(_Step(root, normal, {column: 1 / size}))
        self._knots.setdefault(root, list(self._windows[root]))
        windows = {node: self._windows[node] for node in self._knots}
        return Tree(windows, self._knots, links, steps, jacobian / abs(size), total)

    def _lines(self) -> Iterator[Row]:
        """First those that carry on with one function, and last those that join two."""
        loads = {j: len(nodes & self._knots.keys()) for j, nodes in self._holders.items()}
        columns = sorted(loads, key=lambda j: (loads[j] != 1, len(self._holders[j])))
        yield from ({j: UNIT} for j in columns if loads[j] < 2)
        pairs = [*self._pairs(columns), *({j: UNIT} for j in columns if loads[j] == 2)]
        yield from sorted(pairs, key=lambda line: abs(self._load(line) - 0.9))

    def _pairs(self, columns: Sequence[int]) -> Iterator[Row]:
        """Lines in two columns that all longer strips hold in the same proportion."""
        alike: dict[tuple, list[int]] = defaultdict(list)
        sizes, keys = {}, {}
        for j in columns:
            normals = {node: self._strips[node].normal for node in sorted(self._holders[j])}
            if long := [(node, row[j]) for node, row in normals.items() if len(row) > 2]:
                sizes[j] = long[0][1]
                keys[j] = tuple((node, (a / sizes[j]).p, (a / sizes[j]).q) for node, a in long)
                alike[keys[j]].append(j)
        pairs = [tuple(strip.normal) for strip in self._strips.values() if len(strip.normal) == 2]
        pairs += [(first, j) for first, *others in alike.values() for j in others]
        for i, j in pairs:
            if i in keys and keys[i] == keys.get(j):
                yield {j: UNIT, i: -sizes[j] / sizes[i]}

    def _rates(self, line: Row) -> dict[int, fmpq]:
        return combined(
            (a, {node: self._strips[node].normal[j] for node in sorted(self._holders[j])})
            for j, a in line.items()
        )

    def _load(self, line: Row) -> int:
        return len(self._rates(line).keys() & self._knots.keys())

    def _plane(self, line: Row) -> tuple[Row, dict[int, _Point], Row] | None:
        """The line in units of u, the changing strips in terms of (u, v) with u first, and v."""
        rates = self._rates(line)
        if len(rates) < 2 or self._load(line) > 2:
            return None
        u, *others = sorted(rates, key=lambda n: (-self._sizes[n], len(self._strips[n].normal)))
        forms = {u: (UNIT, ZERO)}
        v: Row = {}
        for node in others:
            slope = rates[node] / rates[u]
            rest = combined([(1, self._strips[node].normal), (-slope, self._strips[u].normal)])
            if (share := ratio(rest, v := v or rest)) is None:
                return None
            forms[node] = slope, share
        return {j: a / rates[u] for j, a in line.items()}, forms, v

    def _prune(self, line: Row, forms: dict[int, _Point], v: Row) -> tuple[_Step, Link, int]:
        u, column = next(iter(forms)), next(iter(line))
        step, window = _Step(u, self._strips[u].normal, line), span(v, self._box)
        gone = {node: self._strips.pop(node) for node in forms}
        for node, strip in gone.items():
            for j in strip.normal:
                self._holders[j].remove(node)
        for node in self._holders.pop(column):
            self._strips[node] = self._strips[node]._replace(
                normal=_without(self._strips[node].normal, column)
            )
        parent, factor = self._node_along(_without(v, column), window)
        forms = {node: (a, b * factor) for node, (a, b) in forms.items()}
        self._knots.setdefault(u, list(self._windows[u]))
        ends = {u: forms[u], parent: (ZERO, UNIT)} | {
            n: forms[n] for n in forms if n in self._knots
        }
        walls = [w for n in forms if n not in ends for w in between(forms[n], *gone[n][1:])]
        return step, (link := Link(ends, walls)), self._hand_on(link)

    def _node_along(self, v: Row, window: Interval) -> tuple[int, fmpq]:
        """The strip that is parallel to v, which may be new, and v's multiple of it."""
        for node in self._holders[next(iter(v))]:
            if (factor := ratio(v, self._strips[node].normal)) is not None:
                break
        else:
            node, factor, self._count = self._count, UNIT, self._count + 1
            self._strips[node], self._windows[node] = Strip(v, None, None), window
            for j in v:
                self._holders[j].add(node)
        self._windows[node] = within(self._windows[node], *sorted(end / factor for end in window))
        if len(v) == 1:
            ((j, size),) = self._strips[node].normal.items()
            self._box[j] = span({j: 1 / size}, {j: self._windows[node]})
        return node, factor

    def _hand_on(self, link: Link) -> int:
        """Note the knots that a link gives its parent, and count its cells."""
        u, parent, *third = link.ends
        window, known = self._windows[parent], self._knots.get(parent, [])
        strips = [between(link.ends[n], *pair) for n in third for pair in pairwise(self._knots[n])]
        found = [cells(self._knots[u], [*link.walls, *more], window) for more in strips or [[]]]
        self._knots[parent] = merged([known, *map(knots_of, found)], window)
        self._sizes[parent] += 1 + sum(self._sizes[node] for node in (u, *third))
        # The third node's polynomial is taken one power at a time.
        return sum(map(len, found)) * (1 + sum(2 * self._sizes[node] for node in third))


def _without(row: Row, column: int) -> Row:
    return {j: a for j, a in row.items() if j != column}
