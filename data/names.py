"""How names are compared."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

Key = tuple[str, str]
"""A folded (component, supplier) pair: the identity of a row in every file and random stream."""


def fold(name: str) -> str:
    """The form in which two spellings of one name are equal: trimmed, NFC-normalised, case-folded."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFC", name.strip()).casefold())


def key_of(component: str, supplier: str) -> Key:
    return fold(component), fold(supplier)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, with a leading space, or nothing."""
    spellings = {fold(candidate): candidate for candidate in known}
    close = get_close_matches(fold(name), spellings, n=1)
    return f" Did you mean '{spellings[close[0]]}'?" if close else ""
