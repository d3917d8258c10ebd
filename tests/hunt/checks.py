"""Each public call against the quadrature, or against an identity."""

import math
import pickle
import signal
import warnings
from contextlib import suppress
from functools import partial
from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from scipy.spatial import ConvexHull

import maxent_sym as ms

from .grammar import Problem, Twin, joined, numbers_at
from .quadrature import Body, InconclusiveError
from .values import UndefinedError, mp, value

MAX_WORK, MOST_SECONDS, POINTS = 5_000_000, 120, 8
ONE = Twin(sp.S.One, lambda points, _: np.ones(len(points)))
NOTHING = math.nan, 0


class Case:
    """One problem and one call. `compared` counts the points at which a value was checked."""

    def __init__(self, seed):
        self.problem = problem = Problem(seed)
        self.random, self.compared = problem.random, 0
        self.call = self.random.choice(CALLS)
        self.objective = problem.form(0.3, 0.1)
        self.beta = sp.Symbol("beta", real=True)
        self.symbols, self.event, self.is_given = [*problem.parameters], ONE, False
        self.said = {"region": problem.relations, "assume": problem.assumptions}

    def derive(self, beta=None, **options):
        problem, objective = self.problem, self.problem.linear(self.objective).expression
        choices = [self.beta] * 3 + [0, 1, -sp.S.Half, *problem.constants[:1]]
        self.beta = sp.S(self.random.choice(choices) if beta is None else beta)
        self.symbols += [self.beta] * self.beta.is_Symbol
        self.said |= {"objective": objective, "beta": self.beta, **options}
        found = ms.derive(problem.region(), objective, beta=self.beta, max_work=MAX_WORK, **options)
        for _ in range(self.random.choice([1, 1, 1, 2]) if self.is_given else 0):
            event, earlier = problem.event(int(self.event is ONE)), self.event
            try:
                found = self.given(found, earlier, event)
            except ms.InfeasibleError:
                assert not self.has_cells()
                found = self.given(found, earlier, joined(sp.Not, np.logical_not, event))
        return found

    def given(self, solution, earlier, event):
        self.event = joined(sp.Tuple, np.multiply, earlier, event)
        return solution.given(self.ask(event))

    def ask(self, twin):
        self.said[f"argument {len(self.said)}"] = twin.expression
        return twin.expression

    def body(self, point):
        rows = np.array(list(map(numbers_at(point), self.problem.rows)))
        if np.iscomplexobj(rows):
            raise UndefinedError
        return Body(rows)

    def points(self, formula=sp.S.Zero):
        """Half of them are moved onto a wall that the formula itself names."""
        walls = sorted(sp.S(formula).atoms(sp.Rel), key=sp.default_sort_key)
        for _ in range(POINTS if self.symbols else 1):
            point = self.problem.point(self.symbols)
            if walls and self.random.random() < 0.5:
                wall, symbol = self.random.choice(walls), self.random.choice(self.symbols)
                others = {s: v for s, v in point.items() if s != symbol} | {symbol: sp.Dummy()}
                gap = sp.expand((wall.lhs - wall.rhs).xreplace(others))
                slope = gap.diff(others[symbol])
                if slope.is_number and slope.is_nonzero and not symbol.is_integer:
                    root = -gap.xreplace({others[symbol]: 0}) / slope
                    point[symbol] = root if root.is_number and root.is_real else point[symbol]
            if self.problem.allows(point):
                yield point

    def compare(self, formula, expected, points=None):
        """`expected` gives a value and the size against which errors count, or a list of such."""
        self.said["formula"] = formula
        for point in self.points(formula) if points is None else points:
            try:
                wanted = expected(point)
            except (InconclusiveError, UndefinedError):
                continue
            self.said["point"] = point
            try:
                found = complex(value(formula, point))
            except UndefinedError:
                found = math.nan
                if self.beta.is_Symbol and point.get(self.beta) == 0:
                    continue
            wanted = wanted if isinstance(wanted, list) else [wanted]
            assert any(is_close(found, *choice) for choice in wanted), (found, wanted)
            self.compared += 1

    def integral(self, twin, point, body=None, tilt=None):
        body, numbers = body or self.body(point), numbers_at(point)
        twin = joined(sp.Tuple, np.multiply, twin, self.event)
        return body.integral(
            lambda at: twin.function(at, numbers), [*map(numbers, twin.kinks)], tilt
        )

    def tilt(self, point):
        return numbers_at(point)(self.objective) * float(value(self.beta, point))

    def mean(self, twin, point):
        body, tilt = self.body(point), self.tilt(point)
        for part in (twin, self.event):
            part.function(np.ones((1, len(tilt))), numbers_at(point))
        if body.is_empty or body.decay(tilt) < 1e-9:
            return NOTHING
        above, size = self.integral(twin, point, body, tilt)
        z, _ = self.integral(ONE, point, body, tilt)
        return (above / z, size / z.real) if z else NOTHING

    def partition_function(self, point):
        body, tilt = self.body(point), self.tilt(point)
        self.event.function(np.ones((1, len(tilt))), numbers_at(point))
        if body.is_empty or body.decay(tilt) < 1e-9:
            is_whole = set(sp.flatten([self.event.expression])) <= {ONE.expression, sp.true}
            return (0 if body.is_empty else math.inf if is_whole else math.nan), 0
        return self.integral(ONE, point, body, tilt)

    def in_usual_dimension(self, measure):
        """A family is measured in the dimension that it has away from walls."""
        has_kinks = sp.Tuple(*self.problem.rows).has(sp.Max, sp.Min, sp.Abs, sp.Pow)
        count = (400 if has_kinks else 16) if self.symbols else 1
        generic = (self.problem.point(self.symbols, True) for _ in range(count))
        usual = -1
        for point in filter(self.problem.allows, generic):
            with suppress(UndefinedError):
                usual = max(usual, self.body(point).dimension)
            if usual == len(self.problem.variables):
                break

        def expected(point):
            body = self.body(point)
            if body.is_empty or body.dimension < usual:
                measure(
                    point, Body(np.vstack([np.eye(len(body.rows.T))[:-1] * s for s in (1, -1)]))
                )
                return 0, 0
            others = [(0, 0)] * (usual < 0) + [(math.inf, 0), NOTHING] * (body.dimension > usual)
            return [measure(point, body), *others]

        return expected

    def has_cells(self):
        """Whether at some point the region has points, and a given event a chance."""
        if self.event is ONE:
            return self.is_ever(lambda body: not body.is_empty)
        for point in self.points():
            with suppress(UndefinedError, InconclusiveError):
                if 0 < abs(self.partition_function(point | self.said.get("near", {}))[0]) < np.inf:
                    return True
        return False

    def is_ever(self, test):
        """Whether the body at some point passes a test."""
        for point in self.points():
            try:
                if test(self.body(point)):
                    return True
            except UndefinedError:
                continue
        return False


def is_close(found, wanted, size):
    if not np.isfinite(wanted):
        return np.isnan(found) if np.isnan(wanted) else found.real == wanted
    return abs(found - wanted) <= 1e-7 * size + 1e-9


def integrate(case):
    twin, tilt = case.problem.integrand(), case.objective
    if not case.is_ever(lambda body: len(body.rays)):
        tilt = (sp.S.Zero,) * len(tilt)
    weight = sp.exp(case.problem.linear(tilt).expression)
    formula = ms.integrate(
        case.problem.region(),
        case.ask(twin._replace(expression=twin.expression * weight)),
        max_work=MAX_WORK,
    )

    def measure(point, body):
        if len(body.rays) and twin.expression.has(sp.exp, sp.cosh):
            raise InconclusiveError
        return case.integral(twin, point, body, numbers_at(point)(tilt))

    case.compare(formula, case.in_usual_dimension(measure))


def volume(case):
    kind = case.random.choice(["free", "euclidean"])

    def measure(point, body):
        if len(body.rays):
            return math.inf, 0
        return np.array(case.integral(ONE, point, body)) * (1 if kind == "free" else body.stretch())

    formula = ms.volume(case.problem.region(), kind, max_work=MAX_WORK)
    case.compare(formula, case.in_usual_dimension(measure))


def probability(case):
    event, case.beta = case.problem.event(), sp.S.Zero
    formula = ms.probability(case.ask(event), case.problem.region(), max_work=MAX_WORK)
    case.objective = (sp.S.Zero,) * len(case.objective)
    case.compare(formula, partial(case.mean, event))


def partition_function(case):
    formula = case.derive().partition_function
    case.compare(pickle.loads(pickle.dumps(formula)), case.partition_function)
    case.compare(ms.abbreviate(formula).expand(), case.partition_function)
    if not formula.atoms(sp.Indexed):
        assert sp.octave_code(formula)


def mean(case):
    twin = case.random.choice([case.problem.polynomial, case.problem.integrand])()
    formula = case.derive().mean(case.ask(twin))

    def expected(point):
        if twin.expression.has(sp.exp, sp.cosh) and len(case.body(point).rays):
            raise InconclusiveError
        return case.mean(twin, point)

    case.compare(formula, expected)


def tilted_probability(case):
    event = case.problem.event()
    case.compare(case.derive().probability(case.ask(event)), partial(case.mean, event))


def covariance(case):
    f, g = case.problem.linear(case.problem.form(0.1)), case.problem.polynomial()

    def expected(point):
        (both, size), (left, a), (right, b) = (
            case.mean(twin, point) for twin in (joined(sp.Mul, np.multiply, f, g), f, g)
        )
        return both - left * right, size + a * b

    solution = case.derive()
    if case.random.random() < 0.5:
        g = f
        case.compare(solution.variance(case.ask(f)), expected)
    else:
        case.compare(solution.covariance(case.ask(f), case.ask(g)), expected)


def entropy(case):
    def expected(point):
        height, size = case.mean(case.problem.linear(case.objective), point)
        if np.isnan(height):
            return NOTHING
        beta = float(value(case.beta, point))
        return np.log(case.partition_function(point)[0]) - beta * height, 1 + abs(beta) * size

    case.compare(case.derive().entropy, expected)


def distribution(case):
    form, t, solution = case.problem.form(0.15, 0.2), sp.Symbol("t", real=True), case.derive()
    case.symbols.append(t)
    gap, linear = (*(-a for a in form[:-1]), t - form[-1]), case.ask(case.problem.linear(form))
    below = joined(lambda g: g, lambda g: g >= 0, case.problem.linear(gap, is_kink=True))
    if case.random.random() < 0.5:
        return case.compare(solution.cdf(linear, t), partial(case.mean, below))

    def density(point):
        z, body, row = case.partition_function(point)[0], case.body(point), numbers_at(point)(gap)
        if z == 0 or not np.isfinite(z):
            return NOTHING
        slopes = [slope for slope in body.slopes @ row[:-1] if abs(slope) > 1e-7]
        if not slopes:
            raise InconclusiveError
        if (piece := body.cut(row, -row)).dimension < body.dimension - 1 or piece.is_empty:
            return 0, 0
        for kink in map(numbers_at(point), case.event.kinks):
            on_slice, on_body = ((b.points @ kink[:-1] + kink[-1]).round(7) for b in (piece, body))
            if on_body.any() and not on_slice.any():
                raise InconclusiveError  # The density jumps here.
        found = (
            case.integral(ONE, point, piece, case.tilt(point))[0].real / abs(slopes[-1]) / z.real
        )
        return found, found

    return case.compare(solution.marginal(linear, t), density)


def series(case):
    twin, z = case.problem.polynomial(), case.problem.linear(case.objective)
    formula = case.derive(case.beta).series(case.ask(twin), 1)

    def expected(point):
        (both, size), (own, a), (height, b) = (
            case.mean(f, point | {case.beta: sp.S.Zero})
            for f in (joined(sp.Mul, np.multiply, twin, z), twin, z)
        )
        return own + float(point[case.beta]) * (both - own * height), a + 3 * (size + a * b)

    case.compare(formula, expected)


def at_the_top(case, twin, point):
    body, objective = case.body(point), numbers_at(point)(case.objective)
    twin.function(np.ones((1, len(objective))), numbers_at(point))
    if body.is_empty or body.decay(objective) < 1e-9:
        return NOTHING
    face = body.face(objective)
    (above, size), (area, _) = (case.integral(f, point, face) for f in (twin, ONE))
    return above / area, size / area.real


def limit(case):
    twin = case.problem.polynomial()
    solution = case.derive(case.random.choice([case.beta, sp.oo]))
    formula = (solution.mean if case.beta.is_infinite else solution.limit)(case.ask(twin))
    case.compare(formula, partial(at_the_top, case, twin))


def numbers(case):
    """evaluate, log_z, lambdify and maxent, at one point."""
    twin, solution = case.problem.linear(case.problem.form(0, 0)), case.derive(case.beta)
    for point in list(case.points())[:2]:
        try:
            if (is_void := np.isnan(case.mean(twin, point)[0])) and not case.is_given:
                continue
        except (InconclusiveError, UndefinedError):
            continue
        f, beta, given = (
            case.ask(twin),
            point[case.beta],
            {s: point[s] for s in solution.parameters},
        )
        case.said["point"] = point
        are_floats = all(v.is_Rational and v.q in (1, 2) for v in point.values())
        if is_void:
            with pytest.raises((ms.InfeasibleError, ms.UnboundedError)):
                solution.evaluate(f, beta, given)
            if are_floats:
                assert np.isnan(solution.lambdify(f)(*map(float, (beta, *given.values()))))
            continue
        found = {
            solution.evaluate(f, beta, given): partial(case.mean, twin),
            mp.exp(solution.log_z(beta, given)): case.partition_function,
        }
        if not len(case.body(point).rays) and not case.is_given:
            found[solution.evaluate(f, math.inf, given)] = partial(at_the_top, case, twin)
            region = (region := case.problem.region()).subs(
                {s: point[s] for s in region.parameters}
            )
            objective = case.problem.linear(case.objective).expression.xreplace(point)
            found[mp.exp(ms.maxent(region, objective, 0, "exact").log_z)] = lambda p: case.integral(
                ONE, p
            )
        if are_floats:
            function = pickle.loads(pickle.dumps(solution.lambdify(f)))
            found[function(*map(float, (beta, *given.values())))] = partial(case.mean, twin)
        for number, expected in found.items():
            case.compare(sp.Rational(float(number)), expected, [point])


def one_chamber(case):
    twin, point = case.problem.polynomial(), next(case.points(), None)
    objective, region = case.problem.linear(case.objective).expression, case.problem.region()
    if point is None:
        return
    try:
        numbers_at(point)(case.objective)
        if case.body(point).is_empty:
            return
    except UndefinedError:
        return
    own = [s for s in point if s in region.parameters or objective.has(s)]
    formula = case.derive(1, near={s: point[s] for s in own}).mean(case.ask(twin))
    case.compare(formula, partial(case.mean, twin), [point])
    case.compare(formula, lambda elsewhere: [case.mean(twin, elsewhere), NOTHING])


def chambers(case):
    """Just one holds, or the region is empty; and that one has the right dimension."""
    solution = case.derive(case.beta)
    terms = [(len(chamber.coordinates) + 2, chamber.condition) for chamber in solution.chambers]
    count = sum(
        sp.Piecewise(term, (0, True), evaluate=False) for term in [*terms, (1, solution.empty)]
    )

    def expected(point):
        numbers_at(point)(case.objective)
        return case.body(point).dimension + 2, 0

    case.compare(count, expected)


def polygon(case):
    rng, (x, y) = case.random, sp.symbols("x y")
    corners = [[sp.S(rng.randint(-2, 2)) for _ in "xy"] for _ in range(rng.choice([4, 4, 5, 6]))]
    if rng.random() < 0.8:
        corners.sort(key=lambda corner: math.atan2(corner[1] - 0.1, corner[0] - 0.2))
    corners[0][0] += case.problem.scalar(0.7)
    case.problem.variables, case.problem.assumptions = [x, y], []
    twin, shape = case.problem.polynomial(), sp.Polygon(*corners)
    case.said["shape"] = shape
    if not isinstance(shape, sp.Polygon):
        return
    formula = ms.integrate(shape, case.ask(twin), max_work=MAX_WORK)

    def expected(point):
        """Each triangle of the plane that the sides and their lines make is inside or not."""
        at = np.array([numbers_at(point)(corner) for corner in shape.vertices])
        twin.function(np.ones((1, 3)), numbers_at(point))
        steps = np.roll(at, -1, axis=0) - at
        lines = np.column_stack(
            [-steps[:, 1], steps[:, 0], steps[:, 1] * at[:, 0] - steps[:, 0] * at[:, 1]]
        )
        square = Body(np.array([[1, 0, 30], [-1, 0, 30], [0, 1, 30], [0, -1, 30.0]]))
        by_winding, function = {}, lambda points: twin.function(points, numbers_at(point))
        for triangle in square.pieces(lines):
            angles = np.angle(
                (spokes := (at - triangle.mean(axis=0)) @ [1, 1j]) / np.roll(spokes, 1)
            )
            if abs(np.linalg.det(triangle[1:] - triangle[0])) > 1e-7:
                by_winding.setdefault(round(angles.sum() / 2 / np.pi), []).append(triangle)
        inside = [triangles for winding, triangles in by_winding.items() if winding]
        if len(inside) > 1 or max(map(abs, by_winding)) > 1:
            return NOTHING
        found = square.summed(inside[0], function, np.zeros(3), 4) if inside else (0, 0)
        is_overlapping = any(
            np.linalg.matrix_rank(pair, 1e-7) < 2 for pair in combinations(lines, 2)
        )
        return [found, *[NOTHING] * is_overlapping]

    case.compare(formula, expected)


def vertices(case):
    problem = case.problem
    corners = [[problem.scalar(0.15) for _ in "xy"] for _ in range(case.random.choice([3, 4, 5]))]
    corners += [[sp.S(3), sp.S.Zero], [sp.S.Zero, sp.S(3)], [sp.S(3), sp.S(3)]][: 6 - len(corners)]
    case.said["corners"], problem.assumptions = corners, []
    region = ms.Polytope.from_vertices(corners)

    def expected(point):
        at = np.array([numbers_at(point)(tuple(corner)) for corner in corners])
        if np.linalg.matrix_rank(at - at[0], 1e-7) < 2:
            raise InconclusiveError
        return (ConvexHull(at).volume,) * 2

    case.compare(ms.volume(region, max_work=MAX_WORK), expected)


def steps(case):
    """They work out the generic piece of each chamber, so the objective is to have no ties."""
    case.objective = case.problem.form(0, 0)
    if not case.problem.slanting and not case.is_ever(lambda body: len(body.rays)):
        case.compare(case.derive(case.beta).steps.evaluate(), case.partition_function)


def agrees_with(case, other):
    def expected(point):
        case.body(point)
        found = complex(value(other, point))
        if not np.isfinite(found):
            raise InconclusiveError
        return found, abs(found)

    return expected


def renaming(case):
    """The new names sort the other way round, and the constraints come in another order."""
    problem, f = case.problem, case.ask(case.problem.integrand())
    old = [*problem.variables, *problem.parameters]
    new = {
        s: sp.Symbol(
            f"w{9 - k}", **({"real": True} if isinstance(s, sp.Indexed) else s.assumptions0)
        )
        for k, s in enumerate(old)
    }

    def renamed(parts):
        return [part.doit().xreplace(new) for part in map(sp.S, parts)]

    region = ms.Polytope(
        renamed(problem.relations[::-1]), renamed(problem.variables), renamed(problem.assumptions)
    )
    other = ms.integrate(region, *renamed([f]), max_work=MAX_WORK).xreplace(
        {v: k for k, v in new.items()}
    )
    case.compare(ms.integrate(problem.region(), f, max_work=MAX_WORK), agrees_with(case, other))


def splitting(case):
    problem, f = case.problem, case.ask(case.problem.integrand(0))
    event = case.ask(problem.event(0))
    halves = [sp.Piecewise((f, side), (0, True)) for side in (event, ~event)]
    whole, *parts = (
        ms.integrate(problem.region(), [f, *halves], max_work=MAX_WORK)
        if f.free_symbols
        else (0, 0)
    )
    if not case.is_ever(lambda body: len(body.rays)):
        case.compare(sum(parts), agrees_with(case, whole))


def slope(case):
    """dZ / dbeta is Z times the mean of the objective."""
    solution, step = case.derive(case.beta), sp.Rational(1, 10**20)
    z, height = (
        solution.partition_function,
        solution.mean(case.problem.linear(case.objective).expression),
    )

    def expected(point):
        case.body(point), numbers_at(point)(case.objective)
        ends = [value(z, point | {case.beta: point[case.beta] + s * step}) for s in (1, -1)]
        if not all(map(mp.isfinite, ends)) or not all(ends) or point[case.beta] == 0:
            raise InconclusiveError
        found = complex((ends[0] - ends[1]) / (ends[0] + ends[1]) * 10**20)
        return found, abs(found)

    case.compare(height, expected)


def subpopulation(case):
    """Another call, given one event or two."""
    case.is_given = True
    case.said["call"] = call = case.random.choice(CALLS_GIVEN)
    call(case)


CALLS_GIVEN = [
    *[mean, distribution, numbers] * 2,
    *(partition_function, tilted_probability, covariance, entropy, series, one_chamber),
]
CALLS = [
    *[subpopulation] * 3,
    *[integrate] * 6,
    *[mean] * 3,
    *[distribution, partition_function, volume, probability] * 2,
    *(tilted_probability, covariance, entropy, series, limit, numbers, one_chamber, chambers),
    *(polygon, vertices, steps, renaming, splitting, slope),
]


def hunt(seed):
    """The name of the call; and the count of values compared, or the name of its refusal."""

    def give_up(*_):
        raise TimeoutError(f"no answer in {MOST_SECONDS} s of work")

    case = Case(seed)
    if has_timer := hasattr(signal, "setitimer"):
        signal.signal(signal.SIGPROF, give_up)
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                case.call(case)
            except ms.MaxEntError as error:
                is_empty = isinstance(error, ms.InfeasibleError)
                if is_empty and case.has_cells():
                    raise
                return case.call.__name__, error
        return case.call.__name__, case.compared
    except Exception as error:
        said = (f"  {what}: {str(text)[:1500]}" for what, text in case.said.items())
        error.add_note("\n".join([f"seed {seed}, {case.call.__name__}", *said]))
        raise
    finally:
        if has_timer:
            signal.setitimer(signal.ITIMER_PROF, 0)
