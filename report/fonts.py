"""Fonts for names in scripts that Matplotlib's own font lacks, such as Chinese, Japanese and Korean."""

import warnings
from collections.abc import Sequence
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from sourceplan.data.errors import shown


def lend_fonts(texts: Sequence[Text]) -> None:
    """Give each text installed fonts for the letters that its own lacks, and warn of any that none has."""
    boxed = []
    for text in texts:
        letters = {ord(letter) for letter in text.get_text() if letter.isprintable() and not letter.isascii()}
        missing = letters and letters - _letters_in(font_manager.findfont(text.get_fontproperties()))
        families = list(text.get_fontfamily())
        for font in font_manager.fontManager.ttflist if missing else ():
            # The last resort has a box for every letter.
            if (
                missing
                and not font.name.replace(" ", "").lstrip(".").startswith("LastResort")
                and missing & _letters_in(font.fname)
            ):
                families.append(font.name)
                missing -= _letters_in(font.fname)
        text.set_fontfamily(families)
        if missing:
            boxed.append(text.get_text())
    if boxed:
        warnings.warn(
            f"No installed font has the letters of {shown(boxed[0])}, so the plot shows boxes. Install one, such as "
            "Noto Sans for that script, and delete Matplotlib's font cache. Or save the plot as SVG from Python.",
            stacklevel=3,
        )


@cache
def _letters_in(font_file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(font_file).get_charmap())
    except (OSError, RuntimeError):  # It was removed since Matplotlib listed it, or cannot be read.
        return frozenset()
