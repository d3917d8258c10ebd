"""Words and mathematics side by side, with the words kept as text in each format."""

import re
import unicodedata
from collections.abc import Callable
from itertools import groupby

from ..content import Text
from ..notation import GREEK_NAMES, latex, printable

_IN_LATEX = {
    **{character: rf"\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"$\sim$",
    '"': "''",
}
_LETTERS = dict(zip("ßæÆœŒøØłŁ", ("ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"), strict=True))
_ACCENTS = {
    unicodedata.lookup(f"COMBINING {name}"): command
    for name, command in {
        "GRAVE ACCENT": "`",
        "ACUTE ACCENT": "'",
        "CIRCUMFLEX ACCENT": "^",
        "TILDE": "~",
        "MACRON": "=",
        "BREVE": "u",
        "DOT ABOVE": ".",
        "DIAERESIS": '"',
        "RING ABOVE": "r",
        "DOUBLE ACUTE ACCENT": "H",
        "CARON": "v",
        "DOT BELOW": "d",
        "CEDILLA": "c",
    }.items()
}
_SIGNS = {
    unicodedata.lookup(name): source
    for name, source in {
        "EN DASH": "--",
        "EM DASH": "---",
        "LEFT SINGLE QUOTATION MARK": "`",
        "RIGHT SINGLE QUOTATION MARK": "'",
        "LEFT DOUBLE QUOTATION MARK": "``",
        "RIGHT DOUBLE QUOTATION MARK": "''",
        "MINUS SIGN": "$-$",
        "DEGREE SIGN": r"$^\circ$",
        "MIDDLE DOT": r"$\cdot$",
        "MULTIPLICATION SIGN": r"$\times$",
        "PLUS-MINUS SIGN": r"$\pm$",
        "LESS-THAN OR EQUAL TO": r"$\le$",
        "GREATER-THAN OR EQUAL TO": r"$\ge$",
        "RIGHTWARDS ARROW": r"$\to$",
    }.items()
}


def paragraph(text: Text, words: Callable[[str], str], mathematics: Callable[[str], str]) -> str:
    """Formulas that touch become one, since two dollar signs in a row start a display."""
    return "".join(
        words(printable("".join(run))) if is_words else mathematics(" ".join(map(latex, run)))
        for is_words, run in groupby(text.parts, lambda part: isinstance(part, str))
    )


def in_markdown(words: str) -> str:
    """Whatever could be markup becomes a character reference."""
    return re.sub(r"[^\w .,:;()/'=?-]|_", lambda found: f"&#{ord(found[0])};", printable(words))


def in_latex(words: str) -> str:
    """What lies beyond ASCII is left to `to_ascii`."""
    return "".join(_IN_LATEX.get(character, character) for character in printable(words))


def to_ascii(document: str) -> str:
    """LaTeX with commands for other characters, since pdflatex knows few of them."""
    return re.sub(
        r"[^\x00-\x7f]", lambda found: _spelled(found[0]), unicodedata.normalize("NFC", document)
    )


def _spelled(character: str) -> str:
    if character in _LETTERS:
        return rf"\{_LETTERS[character]}{{}}"
    plain = unicodedata.normalize("NFKD", character)
    base, marks = plain[0], plain[1:]
    if plain in GREEK_NAMES:
        return rf"\ensuremath{{\{GREEK_NAMES[plain]}}}"
    kind = unicodedata.decomposition(character).partition(" ")[0]
    if kind in ("<super>", "<sub>") and (plain.isascii() or plain in _SIGNS):
        return rf"\text{kind[1:-1]}script{{{_SIGNS.get(plain, in_latex(plain))}}}"
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        return "".join(rf"\{_ACCENTS[mark]}{{" for mark in marks[::-1]) + base + "}" * len(marks)
    return _SIGNS.get(character, rf"\foreign{{{ord(character):04X}}}")
