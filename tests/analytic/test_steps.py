import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms
from tests.cases import agrees, random_parametric, value_of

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


def hostile_steps():
    region = ms.Polytope.from_matrices(A_eq=[[1, 1, 1]], b_eq=[1], bounds=(0, None), names=HOSTILE)
    return replace(ms.derive(region, HOSTILE[0]).steps, title=" ".join(HOSTILE))


def test_the_page_stands_alone_and_names_stay_text():
    tags = set()
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.update([tag, *dict(attributes)])
    parser.feed(hostile_steps().to_html())
    assert {"math", "svg"} <= tags
    assert not tags & {"script", "link", "img", "src", "href"}


def test_markdown_names_stay_text():
    assert not re.search(r"<\w|\\input", hostile_steps().to_markdown())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with TikZ")
@pytest.mark.parametrize("steps", [hostile_steps, lambda: ms.models.toy(True).derive().steps])
def test_the_latex_compiles_and_fits_the_page(steps, tmp_path):
    (tmp_path / "d.tex").write_text(steps().to_latex(), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "d.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert result.returncode == 0, result.stdout[-2000:]
    assert b"Overfull" not in result.stdout
