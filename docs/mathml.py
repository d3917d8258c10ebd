"""A MkDocs hook that sets formulas as MathML, so that the site needs no script for them."""

import html
import re

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    """Replace each formula that pymdownx.arithmatex has marked."""
    return _FORMULA.sub(
        lambda match: convert(
            html.unescape(match[2]), display="block" if match[1] == "div" else "inline"
        ),
        content,
    )
