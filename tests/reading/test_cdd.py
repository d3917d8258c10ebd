import gzip
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import maxent_sym as ms

TRIANGLE = """a triangle in space
* x + y + z = 3/2
H-representation
linearity 1 4
begin
 4 4 rational
 0 1 0 0
 0 0 1 0
 0 0 0 1
 3/2 -1 -1 -1
end
incidence
"""
CORNERS = "V-representation\nbegin\n3 4 real\n1 1.5 0 0\n1 0 15E-1 0\n2 0 0 3\nend\n"


def read(tmp_path, text, name="region.ine"):
    (tmp_path / name).write_text(text, "utf-8")
    return ms.Polytope.from_cdd(tmp_path / name)


def rows(path):
    lines = path.read_text().splitlines()
    return sorted(tuple(map(Fraction, r.split())) for r in lines[lines.index("begin") + 2 : -1])


@pytest.mark.parametrize(
    "text",
    [
        TRIANGLE,
        CORNERS,
        TRIANGLE.replace("linearity 1 4\n", "") + "equality 1\n4\n",
        TRIANGLE.replace(" 4 4 r", "***** 4 r").replace("1 0\n 0 0", "1\n0 0 0"),
        CORNERS.replace("V-representation\n", "") + "hull\n",
        "nonnegative\nlinearity 1 1\nbegin\n1 4 integer\n3 -2 -2 -2\nend",
    ],
)
def test_the_ways_to_state_a_triangle(tmp_path, text):
    region = read(tmp_path, text)
    assert ms.volume(region) == sp.Rational(9, 8)
    assert ms.maxent(region).mean.tolist() == [0.5] * 3


def test_the_vertices_that_are_written(tmp_path):
    read(tmp_path, TRIANGLE).to_cdd(tmp_path / "out.ext")
    assert rows(tmp_path / "out.ext") == [(1, 0, 0, 1.5), (1, 0, 1.5, 0), (1, 1.5, 0, 0)]


@pytest.mark.parametrize("suffix", [".ine", ".ext"])
@pytest.mark.parametrize("seed", range(5))
def test_there_and_back(tmp_path, suffix, seed):
    generator, names = np.random.default_rng(seed), ["a begin b", "\N{MICRO SIGN}", 'c"', "d"]
    A, equality = generator.integers(-5, 6, (4, 4)), generator.integers(1, 6, (seed % 2, 4))
    region = ms.Polytope.from_matrices(A, ["7/3"] * 4, equality, [0] * (seed % 2), (-1, 0.3), names)
    region.to_cdd(path := tmp_path / f"out{suffix}")
    again = ms.Polytope.from_cdd(path)
    assert (again.names, ms.volume(again)) == (region.names, ms.volume(region))
    assert ms.maxent(again, "d", 1).mean.equals(ms.maxent(region, "d", 1).mean)
    assert path.read_text().split().count("begin") == 1


def test_rays_and_lines(tmp_path):
    cone = read(tmp_path, "V-representation\nbegin\n2 3 integer\n0 1 0\n0 1 1\nend", "cone.ext")
    assert ms.integrate(cone, sp.exp(-cone.variables[0])) == 1
    text = "V-representation\nlinearity 1 3\nbegin\n3 3 integer\n1 0 0\n1 2 0\n0 0 1\nend"
    (strip := read(tmp_path, text)).to_cdd(tmp_path / "strip.ine")
    assert rows(tmp_path / "strip.ine") == [(0, 1, 0), (2, -1, 0)]
    strip.to_cdd(tmp_path / "strip.ext")
    assert rows(tmp_path / "strip.ext") == [(0, 0, 1), (1, 0, 0), (1, 2, 0)]
    assert "linearity 1 1\nbegin\n3 3 integer\n0 0 1" in (tmp_path / "strip.ext").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("begin", "", "No line says begin"),
        ("end\nincidence", "", "No line says end"),
        ("4 4 r", "5 4 r", "5 rows of 4 numbers, and has 16"),
        ("rational", "complex", "After begin"),
        ("3/2 -1", "1,5 -1", "line 10 is '1,5'"),
        ("3/2 -1", "3/0 -1", "not a number"),
        ("linearity 1 4", "linearity 1 5", "names row 5"),
        ("linearity 1 4", "linearity 1 3 4", "has 2 numbers"),
        ("linearity 1 4", "linearity 2 4", "has 1 numbers"),
        ("incidence", "project 2 1 2", "option 'project'"),
        ("incidence", "hull", "contradicts"),
        ("incidence", "maximize 1 2", "Give it 4"),
        ("incidence", TRIANGLE[20:], "option 'begin'"),
    ],
)
def test_bad_files(tmp_path, old, new, message):
    with pytest.raises(ms.InputError, match=message):
        read(tmp_path, TRIANGLE.replace(old, new))


def test_what_cannot_be_written_or_told(tmp_path, monkeypatch):
    monkeypatch.setattr("maxent_sym.reading.regions.cdd.MOST_CONVERTED", 100)
    x, a = sp.symbols("x a")
    for region, name, error, message in [
        (ms.Polytope([x >= 0, x <= a], [x]), "a.ine", ms.InputError, "rational numbers only"),
        (ms.Polytope([x >= 0]), "a.txt", ms.InputError, "End .* in .ine"),
        (ms.Polytope([x >= 1, x <= 0]), "a.ext", ms.InfeasibleError, "empty"),
        (ms.testing.case("cube", 30).polytope, "a.ext", ms.TooLargeError, "Use an .ine"),
    ]:
        with pytest.raises(error, match=message):
            region.to_cdd(tmp_path / name)
    assert not list(tmp_path.iterdir())
    with pytest.raises(ms.InputError, match="Add that line"):
        read(tmp_path, CORNERS.replace("V-representation", ""), "old.ext")


def test_the_commands_take_a_file_and_its_objective(run):
    Path("t.ine.gz").write_bytes(gzip.compress(f"{TRIANGLE}minimize\n0 1 0 0\n".encode()))
    Path("t.ext").write_text(CORNERS)
    assert run("fluxes", "t.ine.gz", "--beta", "inf")[1].splitlines()[1].startswith("x0,0")
    assert run("fluxes", "t.ext", "--beta", "inf", "--objective", "x0")[1].count("x0,1.5") == 1
    assert run("check", "t.ext")[0] == 0
    assert r"\frac{9}{8}" in run("derive", "t.ext")[1]
    with pytest.warns(UserWarning, match="maximise -x0"):
        ms.Polytope.from_cdd("t.ine.gz")


@pytest.mark.parametrize(
    "title",
    ["Hull of a square", "Nonnegative and negative parts", "a V-representation", "linearity: 1 1"],
)
def test_a_keyword_among_other_words_is_refused(title, tmp_path):
    (tmp_path / "s.ine").write_text(f"{title}\nbegin\n2 2 integer\n1 1\n1 -1\nend\n")
    with pytest.raises(ms.InputError, match="Line 1 mixes the keyword"):
        ms.Polytope.from_cdd(tmp_path / "s.ine")
