"""No two files import each other at run time, not even inside a function."""

from graphlib import CycleError, TopologicalSorter

import pytest

grimp = pytest.importorskip("grimp")


def circle_in(package):
    graph = grimp.build_graph(package, exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_files_import_each_other():
    assert circle_in("maxent_sym") == []


def test_an_import_in_a_function_closes_a_circle_and_one_for_annotations_does_not(
    tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    openings = {
        "circular": "def later():",
        "annotated": "from typing import TYPE_CHECKING\nif TYPE_CHECKING:",
    }
    for package, opening in openings.items():
        (folder := tmp_path / package).mkdir()
        (folder / "__init__.py").touch()
        (folder / "upper.py").write_text("from . import lower\n")
        (folder / "lower.py").write_text(f"{opening}\n    from . import upper\n")
    assert set(circle_in("circular")) == {"circular.upper", "circular.lower"}
    assert circle_in("annotated") == []
