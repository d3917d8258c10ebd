"""A math font within the page. Without one, a browser cannot stretch integrals and brackets.

The shapes are those of STIX General, which comes with matplotlib and may be embedded.
"""

import unicodedata
from base64 import b64encode
from functools import cache
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import Any

from fontTools.fontBuilder import FontBuilder
from fontTools.otlLib.builder import buildMathTable
from fontTools.pens.transformPen import TransformPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont

_STRETCHY = [*map(ord, "()[]{}|"), 0x220F, 0x2211, 0x221A, 0x222B, 0x27E8, 0x27E9]
_SIGNS = [0xB7, 0xD7, 0x2026, 0x2032, 0x2033, 0x2212, 0x221E, 0x2248, 0x2260, 0x2264, 0x2265]
_UPRIGHT = {*range(0x20, 0x7F), *range(0x391, 0x3CA), *_SIGNS, 0x22C5, 0x22EF, *_STRETCHY}
_ITALIC = {*range(0x1D434, 0x1D468), 0x210E, *range(0x1D6E2, 0x1D71C)}
_STRETCHES = (1, 1.25, 1.5, 1.8, 2.1, 2.5, 3, 3.6, 4.4)

# In thousandths of an em, after TeX's.
_AXIS, _SLANT = 250, 30
_CONSTANTS = {
    "ScriptPercentScaleDown": 72,
    "ScriptScriptPercentScaleDown": 58,
    "AxisHeight": _AXIS,
    "DisplayOperatorMinHeight": 1900,
    "SubscriptShiftDown": 200,
    "SubscriptTopMax": 350,
    "SubscriptBaselineDropMin": 100,
    "SuperscriptShiftUp": 380,
    "SuperscriptShiftUpCramped": 300,
    "SuperscriptBottomMin": 110,
    "SuperscriptBaselineDropMax": 330,
    "SubSuperscriptGapMin": 160,
    "SpaceAfterScript": 50,
    "UpperLimitGapMin": 130,
    "LowerLimitGapMin": 130,
    "FractionNumeratorShiftUp": 400,
    "FractionNumeratorDisplayStyleShiftUp": 680,
    "FractionDenominatorShiftDown": 350,
    "FractionDenominatorDisplayStyleShiftDown": 690,
    "FractionNumeratorGapMin": 70,
    "FractionNumDisplayStyleGapMin": 130,
    "FractionDenominatorGapMin": 70,
    "FractionDenomDisplayStyleGapMin": 130,
    "FractionRuleThickness": 50,
    "RadicalVerticalGap": 70,
    "RadicalDisplayStyleVerticalGap": 150,
    "RadicalRuleThickness": 50,
}


@cache
def font_face() -> str:
    """CSS for the family "Page Math"."""
    upright, italic = _source("STIXGeneral"), _source("STIXGeneralItalic")
    shapes, codes, variants = {".notdef": _shape(upright, ord("?"))}, {}, {}
    for code in sorted(_UPRIGHT | _ITALIC):
        font = italic if code in _ITALIC else upright
        own = ord(unicodedata.normalize("NFKC", chr(code))) if code in _ITALIC else code
        if own in font.getBestCmap():
            codes[code] = f"u{code:X}"
            shapes[codes[code]] = _shape(font, own)
    for code in _STRETCHY:
        sizes = {f"u{code:X}.{k}": _shape(upright, code, s) for k, s in enumerate(_STRETCHES)}
        variants[codes[code]] = [(name, g.yMax - g.yMin) for name, (g, _) in sizes.items()]
        shapes |= sizes
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(shapes))
    builder.setupCharacterMap(codes)
    builder.setupGlyf({name: glyph for name, (glyph, _) in shapes.items()})
    builder.setupHorizontalMetrics({n: (width, g.xMin) for n, (g, width) in shapes.items()})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    notices = {"copyright": 0, "licenseDescription": 13}
    names = {key: upright["name"].getDebugName(number) for key, number in notices.items()}
    builder.setupNameTable({"familyName": "Page Math", "styleName": "Regular", **names}, mac=False)
    builder.setupOS2(usWinAscent=800, usWinDescent=200, fsType=0)
    builder.setupPost(keepGlyphNames=False)
    builder.updateHead(created=0, modified=0)
    # Browsers drop a table that has no italic corrections.
    slants = {codes[code]: _SLANT for code in _ITALIC if code in codes}
    buildMathTable(builder.font, _CONSTANTS, slants, vertGlyphVariants=variants)
    builder.font.flavor = "woff"
    builder.save(data := BytesIO())
    source = f"url(data:font/woff;base64,{b64encode(data.getvalue()).decode()})"
    return f'@font-face {{ font-family: "Page Math"; src: {source}; }}\n'


def _source(name: str) -> TTFont:
    # Importing matplotlib would take a second.
    package = find_spec("matplotlib")
    assert package is not None
    path = Path(str(package.origin)).parent / "mpl-data" / "fonts" / "ttf" / f"{name}.ttf"
    return TTFont(BytesIO(path.read_bytes()))


def _shape(font: TTFont, code: int, stretch: float = 1) -> tuple[Any, int]:
    """A glyph and its width. It grows about the axis, and a little in width."""
    outlines, widening = font.getGlyphSet(), stretch**0.35
    outline, pen = outlines[font.getBestCmap()[code]], TTGlyphPen(outlines)
    outline.draw(TransformPen(pen, (widening, 0, 0, stretch, 0, _AXIS * (1 - stretch))))
    glyph = pen.glyph()
    glyph.recalcBounds(font["glyf"])
    return glyph, max(round(outline.width * widening), glyph.xMax)
