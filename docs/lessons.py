"""A MkDocs hook that makes a page of each notebook in examples/, with the output that it stores."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

_LESSONS = sorted(Path(__file__).parents[1].glob("examples/*.ipynb"))


def on_config(config: MkDocsConfig) -> None:
    """Fill the navigation's section of lessons."""
    section = next(entry for entry in config.nav if "Lessons" in entry)
    section["Lessons"] = [{_title(lesson): f"lessons/{lesson.stem}.md"} for lesson in _LESSONS]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add each lesson's page, its pictures, and the notebook itself."""
    for lesson in _LESSONS:
        text, resources = MarkdownExporter().from_filename(lesson, {"unique_key": lesson.stem})
        text = re.sub(r"\]\((\w+)\.ipynb", r"](\1.md", text).replace("](../docs/", "](../")
        title, body = text.lstrip().split("\n", 1)
        contents = {
            f"{lesson.stem}.md": f"{title}\n\n[Download the notebook]({lesson.name})\n{body}",
            lesson.name: lesson.read_bytes(),
            **resources["outputs"],
        }
        for name, content in contents.items():
            files.append(File.generated(config, f"lessons/{name}", content=content))


def _title(lesson: Path) -> str:
    """From the file's name, since a heading may hold mathematics, which a menu cannot set."""
    number, *words = lesson.stem.split("_")
    return f"{number}. {' '.join(words).capitalize()}"
