"""The README, the manual and the lessons, run as a reader would."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib as mpl
import pytest

import maxent_sym as ms

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if "```" in page.read_text("utf-8")
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_every_code_block(page, run, tmp_path, capsys):
    """A `text` block is what the Python before it prints. .ci/run runs the installing commands."""
    mpl.use("agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "examples" / "made_up.csv", tmp_path)  # A start has its reader save this.
    examples = [path.read_text("utf-8") for path in (ROOT / "examples").iterdir() if path.is_file()]
    namespace, printed = {}, ""
    for language, code in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    ):
        if language == "python":
            exec(code, namespace)
            printed = capsys.readouterr().out
        elif language == "text":
            assert printed == code
        elif language == "sh" and code.startswith("maxent-sym"):
            for line in code.splitlines():
                assert run(*shlex.split(line, comments=True)[1:])[0] == 0, line
        elif language == "sh":
            assert page.name == "README.md"
        else:
            assert code in examples


@pytest.mark.parametrize(
    "lesson", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.stem
)
@pytest.mark.slow
def test_the_lessons_run(lesson, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(lesson, as_version=4)
    # The site shows the stored output.
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()


def test_every_public_name_loads_and_is_in_the_manual():
    listed = set(
        re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE)
    )
    assert set(ms.__all__) <= listed
    assert all(getattr(ms, name).__doc__ for name in ms.__all__)
