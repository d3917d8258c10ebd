"""The sliders, in a real browser, against `evaluate`."""

import os
import shutil
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms

BROWSER, DRIVER = shutil.which("chromium") or shutil.which("chrome"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (BROWSER and DRIVER), reason="needs chromium and chromedriver")

x, y, k, U = sp.symbols("x y k U")


@pytest.fixture(scope="module")
def browser():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in flags.split() + ["no-sandbox"] * is_root:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as chrome:
        yield chrome


class Page:
    def __init__(self, browser, steps, folder):
        (folder / "page.html").write_text(steps.to_html(), encoding="utf-8")
        self.browser = browser
        browser.get((folder / "page.html").as_uri())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def move(self, index, value):
        """Jump to the stop below a value, and press the right arrow."""
        script = "return JSON.parse(document.querySelector('.explorer script').textContent).stops"
        stop = [*map(Fraction, self.browser.execute_script(script)[index])].index(Fraction(value))
        slider = self.all("input")[index]
        self.browser.execute_script("arguments[0].value = arguments[1]", slider, abs(stop - 1))
        slider.send_keys("\ue014" if stop else "\ue012")

    def readouts(self):
        assert not self.browser.get_log("browser")
        return [
            float(output.text.replace("none", "nan")) for output in self.all(".readouts output")
        ]

    def in_force(self):
        return [i for i, case in enumerate(self.all(".case")) if case.is_displayed()]

    def path(self, selector, index=0):
        moves = self.all(selector)[index].get_attribute("d")[1:].split("L")
        return np.array([move.split(",") for move in moves], dtype=float)


@pytest.mark.slow
def test_the_toy_across_its_walls(browser, tmp_path):
    formulas = ms.models.toy().derive()
    page, solution = Page(browser, formulas.steps, tmp_path), formulas.solution
    for beta, xi, chamber, corners in [
        (400, 25, 0, 4),
        (400, 30, 0, 4),
        (400, 40, 1, 4),
        (0, 60, 1, 4),
        (10_000, "200/3", 1, 3),
        (4, 500, 2, 3),
    ]:
        page.move(0, beta)
        page.move(1, xi)
        names = ("v_atp", "v_g", "v_o", "v_l")
        means = [float(solution.evaluate(name, beta, {"xi": xi})) for name in names]
        state = ms.models.toy().steady_state(xi, beta)
        reactor = [*state.concentrations, state.dilution_rate, state.cell_density]
        assert page.readouts() == pytest.approx([*means, state.synthesis_rate, *reactor], rel=6e-6)
        assert page.in_force() == [chamber]
        assert len(np.unique(page.path(".region"), axis=0)) == corners
        # The drawn marginal of v_atp has that mean.
        across, up = page.path(".curve", 1).T
        height, top = 147 - up, min(38 * 15 / Fraction(xi), 2 * min(0.5, 15 / Fraction(xi)) + 8.1)
        centre = np.trapezoid(across * height, across) / np.trapezoid(height, across)
        assert (centre - 68) / 190 == pytest.approx(means[0] / top, abs=0.004)


@pytest.mark.slow
def test_the_toy_s_letters_move(browser, tmp_path):
    page = Page(browser, ms.models.toy(e=2).derive().steps, tmp_path)
    page.move(0, 400)
    page.move(2, 2)  # R, after beta and xi
    state = ms.models.toy(e=2, R=2).steady_state(1, 400)
    assert page.readouts()[-2] == pytest.approx(state.dilution_rate, rel=6e-6)
    assert page.in_force() == [3]


def test_integrals_are_large_without_a_math_font(browser, tmp_path):
    page = Page(browser, ms.derive(sp.Interval(0, 1), x).steps, tmp_path)
    script = """
        document.querySelectorAll("math").forEach(math => math.style.fontFamily = "Page Math");
        return document.fonts.ready.then(() => [...document.querySelectorAll(".line mo")]
            .filter(sign => sign.textContent == "\\u222b")
            .map(sign => sign.clientHeight / parseFloat(getComputedStyle(sign).fontSize)))
    """
    assert min(page.browser.execute_script(script)) > 1.8


@pytest.mark.parametrize(
    ("constraints", "objective", "stops"),
    [
        ([y >= 0, x <= 1, y <= 1, y <= k * x], x - y, ["1/2", 1, 4]),
        ([x >= 0, y >= 0, sp.pi * x + y <= sp.sqrt(k), y <= 1], x, ["1/2", 3]),
        ([x >= 0, y >= 0, x + y >= k], -x - 2 * y, ["1/2", 3]),
    ],
)
def test_slopes_ties_roots_and_open_regions(browser, tmp_path, constraints, objective, stops):
    solution = ms.derive(ms.Polytope(constraints, [x, y], [k > 0]), objective)
    page = Page(browser, solution.steps, tmp_path)
    page.move(0, 2)
    for stop in stops:
        page.move(1, stop)
        expected = [float(solution.evaluate(f, 2, {k: stop})) for f in (x, y, objective)]
        assert page.readouts() == pytest.approx(expected, rel=6e-6)


def test_an_empty_region_is_said_to_be(browser, tmp_path):
    page = Page(browser, ms.derive(ms.Polytope([x >= 0, x <= U], [x]), x).steps, tmp_path)
    page.move(1, -1)
    assert np.isnan(page.readouts()).all()
    assert "empty" in page.all(".status")[0].text


@pytest.mark.slow
def test_without_scripts_the_page_is_whole(browser, tmp_path):
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        page = Page(browser, steps := ms.models.toy().derive().steps, tmp_path)
        assert not page.all(".explorer")[0].is_displayed()
        assert sum(heading.is_displayed() for heading in page.all("h2")) == len(steps)
        assert sum(figure.is_displayed() for figure in page.all("svg")) == 4 + 4
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
