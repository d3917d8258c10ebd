"""A MkDocs hook that sets formulas as MathML with a font, so that the site needs no script."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from maxent_sym.teaching.output.font import font_face

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_SPACING = {
    "<mi>ln</mi>": '<mo lspace="0.17em" rspace="0.17em">ln</mo>',
    "<mo>&#x0002F;</mo>": "<mi>/</mi>",
    "<mo>&#x0221E;</mo>": "<mn>&#x0221E;</mn>",
}


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the derivations' font, since many systems have none for mathematics."""
    files.append(File.generated(config, "font.css", content=font_face()))


def on_page_content(content: str, **_: object) -> str:
    """Replace each formula that pymdownx.arithmatex has marked."""
    return _FORMULA.sub(_mathml, content)


def _mathml(match: re.Match[str]) -> str:
    # The font's prime is raised already, so it must not become a superscript.
    latex = html.unescape(match[2]).replace("'", "\N{PRIME}")
    text = convert(latex, display="block" if match[1] == "div" else "inline")
    for plain, spaced in _SPACING.items():
        text = text.replace(plain, spaced)
    return text
