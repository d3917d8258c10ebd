import re
import shutil
import subprocess
from collections import Counter
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym.files.problem_file import load_problem
from maxent_sym.teaching.cone import cones_of
from maxent_sym.teaching.content import Equation, Fold, Table, Text
from maxent_sym.teaching.notation import Named, latex
from maxent_sym.teaching.subject import Setting, Subject
from tests.cases import agrees, random_parametric, value_of

EXAMPLES = Path(__file__).parents[2] / "examples"
HOSTILE = ["<script>alert(1)</script>", r"\input{x}$%&#_^~|`", "\N{GREEK SMALL LETTER XI}\u4e2d"]


@pytest.mark.parametrize(("seed", "dimension"), [(0, 1), (1, 2), (2, 2), (3, 3), (4, 3), (5, 4)])
def test_evaluating_the_steps_gives_the_vertex_cone_result(seed, dimension):
    region, objective = random_parametric(seed, dimension, 1)
    solution = ms.derive(region, objective)
    by_hand = solution.steps.evaluate()
    integrals = [s for step in solution.steps for s in step.summands if isinstance(s, sp.Integral)]
    assert any(len(integral.limits) == dimension for integral in integrals) == (dimension <= 3)
    for value in np.arange(-2, 4, 0.25):
        at = {region.parameters[0]: value, solution.beta: 0.9}
        assert agrees(value_of(by_hand, at), value_of(solution.partition_function, at), 25)


def test_sympy_agrees_with_the_toy_s_iterated_integrals():
    steps = ms.models.toy().derive().steps
    step = next(step for step in steps if step.summands)
    (beta,) = step.evaluate().free_symbols
    by_sympy = sum(integral.subs(beta, 348).doit() for integral in step.summands)
    assert agrees(by_sympy.evalf(30), value_of(step.evaluate(), {beta: 348}), 25)


x, y, U, k, T = sp.symbols("x y U k T")
SQUARE = [x >= 0, x <= 1, y >= 0, y <= 1]
QUADRANT = ms.Polytope([x >= 0, y >= 0, x + y >= U], [x, y], [U > 0])
WEDGE = ms.Polytope([*SQUARE, y <= k * x], [x, y], [k > 0])
COLLAPSING = ms.Polytope([*SQUARE, x + y <= U], [x, y])
KINDS = {
    "a symbolic slope": lambda: ms.derive(WEDGE, x + 2 * y),
    "an open region": lambda: ms.derive(QUADRANT, -x - 2 * y),
    "one that collapses": lambda: ms.derive(COLLAPSING, x + 2 * y),
    "one chamber": lambda: ms.derive(COLLAPSING, x, near={U: 1.5}),
    "no objective": lambda: ms.derive(COLLAPSING),
    "beta = 0": lambda: ms.derive(WEDGE, x, beta=0),
    "beta = 1/T": lambda: ms.derive(COLLAPSING, x, beta=1 / T),
    "a symbolic objective": lambda: ms.derive(COLLAPSING, k * x + y),
    "symbolic vertices": lambda: ms.derive(
        ms.Polytope.from_vertices([[0, 0], [1, 0], [k, U]]), "x1"
    ),
    "a root": lambda: ms.derive(ms.Polytope([*SQUARE, sp.sqrt(2) * x + y <= sp.pi / 2]), x),
    "an interval": lambda: ms.derive(ms.Polytope([x >= 0, x <= U, x <= 1], [x]), x),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_problem_has_steps_that_give_its_z(kind):
    solution = KINDS[kind]()
    by_hand = solution.steps.evaluate()
    for values in ([1.5, 0.4, 2, 0.9], [1.25, 3, 0.5, 0.9], [0.5, 3, 0.5, 2])[
        : 3 - ("one ch" in kind)
    ]:
        at = dict(zip([U, k, T, sp.Symbol("beta", real=True)], values, strict=True))
        assert agrees(value_of(by_hand, at), value_of(solution.partition_function, at), 25)
    assert solution.steps.to_markdown().count("$$") % 2 == 0


@pytest.mark.parametrize("zero", [sp.Max(0, 1 - U), sp.log(6) - sp.log(2) - sp.log(3)])
def test_no_part_is_lost_where_two_limits_always_meet(zero):
    """A unit square, and beside it half of one."""
    rows = [x >= 0, x <= 2, y >= 0, y <= 1, y <= 1 + zero + x, y <= 2 - x]
    steps = ms.derive(ms.Polytope(rows, [x, y], assume=[U > 2]), x, beta=0).steps
    assert steps.evaluate().subs(U, 3) == sp.Rational(3, 2)


def test_the_worked_cones_add_up_to_z():
    solution = ms.derive(*random_parametric(5, 4, 1))
    (parameter,), tilt = solution.parameters, sp.Rational(1, 10**40)
    for chamber in Subject(solution, solution._formulas, Setting()).chambers:
        if chamber.values and not chamber.is_wall:
            exponent = chamber.objective + tilt * sp.Matrix(chamber.free).dot([1, 13, 170, 2203])
            total = sum(cone.term(exponent) for cone in cones_of(chamber)).xreplace(chamber.values)
            expected = solution.log_z(1, {parameter: chamber.values[parameter]}, 30)
            assert agrees(sp.log(total).evalf(30, maxn=400), sp.Float(expected, 30), 25)


def test_the_toy_s_walls_come_from_its_vertices():
    text = ms.models.toy().derive().steps.to_markdown().replace(r"\thinspace ", "")
    for vertex, chamber, level in [
        (r"2V_{g}, \  V_{g}", 1, "V_{g}"),
        (r"19R, \  \frac{R}{2}", 2, r"\frac{R}{2}"),
    ]:
        story = rf"{vertex}\right)}}$ of chamber {chamber} meets bound (7): the supply of glucose"
        assert rf"{level} \leq \frac{{c_{{g}}}}{{\xi}}" in text.split(story)[1][:100]
    letters, numbers = text.split("Put the numbers in")
    assert "| $y$ | the ATP demand of biomass | $348$ |" in letters
    assert "60552" in numbers
    assert "60552" not in letters


def test_an_edited_number_loses_its_letter_and_keeps_its_value():
    formulas = replace(ms.models.toy(R=0.4), medium={"glucose": 20}).derive()
    at = {formulas.xi: 50, formulas.beta: 300}
    expected = value_of(formulas.solution.partition_function, at)
    assert agrees(value_of(formulas.steps.evaluate(), at), expected, 25)
    assert "c_{g}" not in formulas.steps.to_markdown()


def test_a_user_s_symbol_is_not_merged_with_a_letter():
    symbol = sp.Symbol("V_g", positive=True)
    formulas = ms.models.toy(R=symbol).derive()
    at = {symbol: 0.3, formulas.xi: 7, formulas.beta: 50}
    expected = value_of(formulas.solution.partition_function, at)
    assert agrees(value_of(formulas.steps.evaluate(), at), expected, 25)


def test_a_value_that_breaks_an_assumption_is_not_put_in():
    p = sp.Symbol("p", positive=True)
    region = ms.Polytope([x >= 0, x <= p], [x]).described({p: ("a bound", "", -1)})
    assert "cannot be put in" in ms.derive(region, x).steps.to_markdown()


def example(name):
    return ms.derive(*load_problem(EXAMPLES / f"{name}.toml")[:2]).steps


@pytest.mark.parametrize(
    "steps",
    [
        lambda: example("two_pathways"),
        lambda: example("four_enzymes"),
        lambda: replace(ms.models.toy(R=U), inhibition={"lactate": k}).derive().steps,
    ],
)
def test_no_formula_has_a_symbol_that_no_words_have_explained(steps):
    known = set()

    def read(blocks):
        for block in blocks:
            if isinstance(block, Fold):
                read(block.blocks)
            elif isinstance(block, Text):
                known.update(part for part in block.parts if isinstance(part, sp.Basic))
            elif isinstance(block, Table) and block.heading[0].parts == ("Symbol",):
                known.update(row[0].parts[0] for row in block.rows)
            elif isinstance(block, Equation):
                used = sp.Tuple(block.left, *block.sides, block.condition).atoms(sp.Symbol)
                assert {s for s in used if not isinstance(s, Named)} <= known

    for step in steps():
        read(step.blocks)


def test_meanings_are_shown_and_wrong_ones_refused():
    box = ms.Polytope.from_matrices(bounds=[(0, 2)], names=["x"])
    meanings = {"x": ("a rate", "mol/s"), 2 * x <= 4: "the pump", "objective": ("gain", "J")}
    text = ms.derive(box.described(meanings), x).steps.to_markdown()
    for row in (
        "| $x$ | a rate | mol/s |",
        r"$x \geq 0$ |  |",
        r"$x \leq 2$ | the pump |",
        "| 1/J |",
    ):
        assert row in text
    for wrong, message in [
        ({x >= 2: "the pump"}, "not a constraint"),
        ({x: 3}, "give a text"),
        ({x: ("a rate", "", 1)}, "Only a parameter"),
    ]:
        with pytest.raises(ms.InputError, match=message):
            box.described(wrong)
    with pytest.warns(UserWarning, match="not in the problem: w"):
        _ = ms.derive(box.described({"w": "a slip"}), x).steps


def test_our_own_letters_give_way_to_the_user_s():
    Z, P = sp.symbols("Z P")
    text = ms.derive(ms.Polytope([Z >= 0, Z <= P], [Z], [P > 0]), Z).steps.to_markdown()
    assert r"| ${Z{}^{\prime}}$ | the partition function" in text


def test_different_names_look_different():
    names = "x1 x_1 x__1 x^1 vavg v_avg kcal k xi xi_1 lamda lambda Beta B a_b_c xprime x' x[1]"
    written = {name: latex(sp.Symbol(name)) for name in names.split()}
    assert len(set(written.values())) == len(written)
    assert [written[n] for n in ("vavg", "x1", "x_1")] == [
        r"{\mathit{vavg}}",
        r"{\mathit{x1}}",
        "x_{1}",
    ]


def test_letters_beyond_ascii_are_set_as_written():
    steps = replace(example("trapezoid"), title="Stra\xdfe, \u010cech, 5 \xb5m\xb2")
    assert r"Stra\ss{}e, \v{C}ech, 5 \ensuremath{\mu}m\textsuperscript{2}" in steps.to_latex()
    assert steps.to_markdown().startswith(f"# {steps.title}")


def hostile_steps():
    region = ms.Polytope.from_matrices(A_eq=[[1, 1, 1]], b_eq=[1], bounds=(0, None), names=HOSTILE)
    described = region.described(dict.fromkeys(HOSTILE, (HOSTILE[0], HOSTILE[1])))
    return replace(ms.derive(described, HOSTILE[0]).steps, title=" ".join(HOSTILE) + "\xdf\u2264\0")


def test_the_page_stands_alone_and_names_stay_text():
    tags = Counter()
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.update([tag, *dict(attributes)])
    parser.feed(page := hostile_steps().to_html())
    assert {"math", "svg"} <= tags.keys()
    assert not tags.keys() & {"link", "img", "src", "href"}
    assert tags["script"] == page.count("</script>") == 2  # Our data and our code
    assert "<script" not in hostile_steps()._repr_html_()


def test_markdown_names_stay_text():
    text = hostile_steps().to_markdown()
    assert not re.search(r"<\w|\\input", text)
    assert all(line == "$$" for line in text.splitlines() if "$$" in line)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with TikZ")
@pytest.mark.parametrize(
    "steps",
    [
        hostile_steps,
        lambda: example("four_enzymes"),
        pytest.param(lambda: ms.models.toy(True).derive().steps, marks=pytest.mark.slow),
    ],
)
def test_the_latex_compiles_and_fits_the_page(steps, tmp_path):
    (tmp_path / "d.tex").write_text(steps().to_latex(), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "d.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert result.returncode == 0, result.stdout[-2000:]
    assert b"Overfull" not in result.stdout
