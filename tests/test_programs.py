"""What programs do with a library: edit its objects, pass numpy's numbers, change units."""

import ast
import math
import re
import sys
import tomllib
from dataclasses import replace
from fractions import Fraction
from importlib.metadata import packages_distributions
from pathlib import Path

import numpy as np
import pytest

import maxent_sym as ms

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("table", "key", "value", "parameter"),
    [
        ("max_uptake", "glucose", 0.3, "V_g"),
        ("medium", "glucose", "2.5", "c_g"),
        ("death", "lactate", np.float64(0.001), "tau"),
    ],
)
def test_an_edit_to_a_table_takes_effect(table, key, value, parameter):
    def results(culture):
        rates = ms.sweep(culture, [1, 10], [100, math.inf])["dilution_rate"]
        return [
            *rates,
            culture.max_growth_rate,
            culture.perfused(0.5).steady_state(9, 1).dilution_rate,
        ]

    culture = ms.models.toy()
    before = results(culture)
    getattr(culture, table)[key] = value
    assert results(culture) == results(ms.models.toy(**{parameter: value})) != before
    getattr(culture, table)["glucse"] = 1
    with pytest.raises(ms.InputError, match="Did you mean glucose"):
        culture.steady_state(1, 1)


def test_an_edit_to_the_costs_takes_effect_and_medians_are_counted(textbook, run):
    settings = {"enzyme_costs": {"PGI": 1}, "enzyme_budget": 50, "maintenance": {"ATPM": 0}}
    culture = ms.Culture.from_cobra(textbook, {"glucose": 20}, **settings)
    before = culture.max_growth_rate
    assert "73 reactions at the median" in repr(culture)
    culture.enzyme_costs.update(dict.fromkeys(culture.enzyme_costs, 2))
    assert culture.max_growth_rate == pytest.approx(before / 2)
    assert "median" not in repr(culture)
    _, out, _ = run("sweep", ROOT / "examples" / "culture.toml", "--xi", 1, "--beta", "inf")
    assert "reactions have the median enzyme cost: ACALD" in out


def test_no_objective_is_needed_at_beta_zero(textbook, run):
    segment = ms.Polytope.from_matrices(A_eq=[[1, -1]], b_eq=[0], bounds=(0, 7))
    assert ms.maxent(segment).mean["x0"] == 3.5
    assert ms.crosscheck(segment).passed
    with pytest.raises(ms.InputError, match="no objective"):
        ms.maxent(segment, beta=1)
    expected = ms.maxent(textbook).mean.to_numpy()
    textbook.objective = {}
    assert ms.maxent(textbook).mean.to_numpy() == pytest.approx(expected)
    Path("p.toml").write_text('version = 1\nvariables = ["x"]\nconstraints = ["0 <= x <= 3"]')
    assert "x,1.5," in run("fluxes", "p.toml")[1]


@pytest.mark.parametrize("method", ["exact", "ep"])
def test_numpy_s_integers_are_numbers(method):
    third = Fraction(np.int64(10**10), np.int64(3 * 10**10 + 1))
    region = ms.Polytope.from_matrices([[third]], [third * np.int64(2)], bounds=(np.int8(0), None))
    assert ms.maxent(region, np.int64(0), third, method).mean["x0"] == pytest.approx(1)
    assert ms.derive(region, "x0").evaluate("x0", 0, digits=np.int64(20)) == 1
    assert len(ms.sweep(ms.models.toy(), third, third, method, n_jobs=np.int64(1))) == 1


def test_a_time_course_does_not_depend_on_the_unit_of_concentration():
    def course(k):
        toy = ms.models.toy()
        toy = replace(toy, medium={"glucose": 15 * k}, death={"lactate": toy.death["lactate"] / k})
        table = toy.time_course(0.01, 500, k / 100, 500, method="ep")
        return table.drop(columns=["time", "dilution_rate"]) / float(k)

    large, small = course(Fraction(100)), course(Fraction(1, 10**7))
    assert ((small - large).abs().max() / large.abs().max()).max() < 1e-3


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_a_reduction_does_not_depend_on_the_unit_of_flux(textbook, unit):
    expected = ms.Culture.from_cobra(textbook, {"glucose": 20}).reduce([1, 30]).reactions
    for reaction in textbook.reactions:
        reaction.bounds = [float(f"{bound * unit:g}") for bound in reaction.bounds]
    unlimited = dict.fromkeys(textbook.medium, math.inf) | {"EX_glc__D_e": f"{20 * unit:g}"}
    assert ms.Culture.from_cobra(textbook, unlimited).reduce([1, 30]).reactions == expected


@pytest.mark.slow
def test_no_plot_is_replaced_without_leave(run):
    for arguments, plot in [
        (("fluxes", "textbook", "--marginal", "PGI"), "marginals.png"),
        (("sweep", "toy", "--xi", "1,10", "--beta", 1), "states.png"),
    ]:
        assert run(*arguments, "--out", "o")[0] == run(*arguments, "--out", "o")[0] == 0
        Path("o", plot).write_bytes(b"mine")
        assert run(*arguments, "--out", "o")[0] == 2
        assert Path("o", plot).read_bytes() == b"mine"
        assert run(*arguments, "--out", "o", "--overwrite")[0] == 0
        assert Path("o", plot).read_bytes() != b"mine"


def test_every_import_is_declared():
    def plain(name):
        return re.sub(r"[-_.]", "-", re.match(r"[\w.-]+", name)[0].lower())

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = set(map(plain, project["dependencies"] + project["optional-dependencies"]["dask"]))
    imported = {
        name.partition(".")[0]
        for path in (ROOT / "maxent_sym").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and not node.level)
        for name in ([node.module] if hasattr(node, "module") else [a.name for a in node.names])
    }
    providers = packages_distributions()
    outside = imported - sys.stdlib_module_names
    assert {m for m in outside if declared.isdisjoint(map(plain, providers[m]))} == set()
