from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "trapezoid.toml"


@pytest.mark.parametrize(
    ("format_", "start"),
    [("markdown", "# A triangle"), ("latex", r"\documentclass"), ("html", "<!DOCTYPE")],
)
def test_each_format(run, format_, start):
    status, out, _ = run("derive", EXAMPLE, "--format", format_)
    assert (status, out[: len(start)]) == (0, start)


def test_a_file_is_not_replaced_without_leave(run):
    assert run("derive", "toy", "--out", "d")[0] == 0
    assert r"\frac{200}{3}" in Path("d/derivation.md").read_text()
    assert run("derive", EXAMPLE, "--out", "d")[0] == 2
    assert run("derive", "toy", "--symbolic", "--out", "d", "--overwrite")[0] == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(run, encoding):
    Path("p.toml").write_text(EXAMPLE.read_text(), encoding, newline="\r\n")
    assert run("derive", "p.toml") == run("derive", EXAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "reads version 2 and earlier"),
        ('["U > 0"]', '["U > 0"]\n[meanings]\nu = "a supply"', "Unknown symbol under meanings"),
        ('["U > 0"]', '["U > 0"]\n[meanings]\n"y <= 0" = "a floor"', "not a constraint"),
        ("version = 1", "", "no version"),
        ("objective =", "objectiv =", "Did you mean objective"),
        ('"x + y"', "3", "make it text"),
        ("2*y", "x*y", "not linear"),
        ("2*y", "2y", "operator"),
        ('"y >= 0", "x + 2*y <= U"', '"x <= U"', "unbounded"),
        ('"x", "y"]', '"x", "y"', "not valid TOML"),
    ],
)
def test_bad_files(run, old, new, message):
    Path("p.toml").write_text(EXAMPLE.read_text().replace(old, new))
    status, out, errors = run("derive", "p.toml")
    assert (status, out) == (2, "")
    assert message in errors
