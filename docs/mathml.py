"""A MkDocs hook that sets formulas as MathML with a font, so that the site needs no script."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from maxent_sym.teaching.output.font import font_face

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the derivations' font, for readers whose system has none for mathematics."""
    files.append(File.generated(config, "font.css", content=font_face()))


def on_page_content(content: str, **_: object) -> str:
    """Replace each formula that pymdownx.arithmatex has marked."""
    return _FORMULA.sub(
        lambda match: convert(
            html.unescape(match[2]), display="block" if match[1] == "div" else "inline"
        ),
        content,
    )
