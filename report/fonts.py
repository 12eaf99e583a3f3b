"""Fonts for names in scripts that Matplotlib's own font lacks, such as Chinese, Japanese and Korean."""

import warnings
from collections.abc import Sequence
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import shown

_REMEDY = (
    "Install one, such as Noto Sans for that script, and delete Matplotlib's font cache. "
    "Or save the plot as SVG from Python."
)


def lend_fonts(texts: Sequence[Text]) -> None:
    """Add installed fonts to each text whose own font lacks some letters. Warn of letters that no font has."""
    boxed = []
    for text in texts:
        letters = {ord(letter) for letter in text.get_text() if letter.isprintable() and not letter.isascii()}
        missing = letters and letters - _letters_in(font_manager.findfont(text.get_fontproperties()))
        families = list(text.get_fontfamily())
        for font in font_manager.fontManager.ttflist:
            if not missing:
                break
            # Matplotlib's font of last resort claims every letter, and draws each as a box.
            is_last_resort = font.name.replace(" ", "").lstrip(".").startswith("LastResort")
            if not is_last_resort and missing & _letters_in(font.fname):
                families.append(font.name)
                missing -= _letters_in(font.fname)
        text.set_fontfamily(families)
        if missing:
            boxed.append(text.get_text())
    if boxed:
        finding = f"No installed font has the letters of {shown(boxed[0])}, so the plot shows boxes."
        warnings.warn(Caution("missing-font", Weight.NOTE, finding, _REMEDY), stacklevel=3)


@cache
def _letters_in(font_file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(font_file).get_charmap())
    except (OSError, RuntimeError):  # The file cannot be read, or has gone since Matplotlib listed it.
        return frozenset()
