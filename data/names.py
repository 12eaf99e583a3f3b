"""How names are compared."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache

from sourceplan.data.errors import shown

Key = tuple[str, str]
"""A folded (component, supplier) pair: the identity of a row in every file and random stream."""
IMPLIED_PLANT = ("Final Assembly", "Assembly")
REGION_SEPARATOR = re.compile("[;,|]")

_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff")) | {
    code: "\ufffd" for code in (*range(0x20), *range(0x7F, 0xA0)) if not chr(code).isspace()
}
_LABEL = re.compile(r"\[([^\]]+)\] ?(.+)")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def tidy(text: str) -> str:
    """Normalise text to NFC, without stray spaces, invisible marks, terminal colours or control codes."""
    if not text.isprintable():
        text = _COLOURS.sub("", text).strip("\x00").translate(_INVISIBLE)
    return unicodedata.normalize("NFC", " ".join(text.split()))


@lru_cache(maxsize=2**17)
def fold(name: str) -> str:
    """The form in which two spellings of one name are equal: tidied, NFC-normalised, case-folded."""
    return unicodedata.normalize("NFC", tidy(name).translate(_FULL_WIDTH).casefold())


def plain(text: str) -> str:
    """The text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def key_of(component: str, supplier: str) -> Key:
    return fold(component), fold(supplier)


def respelt(names: Sequence[str | None], known: Collection[str]) -> list[str | None]:
    """Write each name as it is known, where just one of the two is a label like `[T-10] Tyre`, or both have its code.

    A name stays as it is if it could stand for two known ones, or if another of `names` stands for the same.
    """
    taken, given = set(map(fold, known)), {fold(name) for name in names if name}
    if not any(name.startswith("[") for name in taken | given):
        return list(names)
    meanings, rivals = defaultdict(set), defaultdict(set)
    for name in known:
        label = _LABEL.fullmatch(fold(name))
        for form in (*label.groups(), f"[{label[1]}]") if label else (f"[{fold(name)}]",):
            meanings[form].add(name)
    for name in given - taken:
        label = _LABEL.fullmatch(name)
        found = meanings[name] if not label else meanings[f"[{label[1]}]"] or meanings[f"[{label[2]}]"]
        if len(set(map(fold, found))) == 1 and fold(min(found)) not in given:
            rivals[min(found)].add(name)
    spellings = {own.pop(): meant for meant, own in rivals.items() if len(own) == 1}
    return [spellings.get(fold(name or ""), name) for name in names]


def suggestion(name: str, known: Iterable[str]) -> str:
    """Offer the nearest known name in a sentence with a leading space. Give "" if none is near."""
    spellings = {fold(candidate): candidate for candidate in known}
    close = get_close_matches(fold(name[:200]), spellings, n=1)
    return f" Did you mean {shown(spellings[close[0]])}?" if close else ""


class Roster:
    """A case's (component, supplier) names, for looking up the names in another table."""

    def __init__(self, names: Iterable[tuple[str, str]]) -> None:
        self.index: dict[Key, int] = {}
        self._components: dict[str, str] = {}
        self._suppliers: dict[str, list[str]] = {}
        self._first_component: dict[str, str] = {}
        # Each suggestion scans the names, so a file of nothing but unknown ones would take quadratic time.
        self._suggestions_left = 20
        for position, (component, supplier) in enumerate(names):
            self.index[key_of(component, supplier)] = position
            self._components.setdefault(fold(component), component)
            self._first_component.setdefault(fold(supplier), component)
            self._suppliers.setdefault(fold(component), []).append(supplier)

    def unknown(self, component: str, supplier: str) -> tuple[str, str]:
        """Give the column at fault, and what to tell the user, for a pair that is not in the case."""
        if fold(component) in self._suppliers:
            column, name, known = "supplier", supplier, self._suppliers[fold(component)]
            text = f"{shown(supplier)} is not a supplier of {shown(component)} in the case."
            hint = self.hint(name, known)
            if not hint and (its := self._first_component.get(fold(supplier))):
                hint = f" The suppliers table lists it under {shown(its)}."
        else:
            column, text = "component", f"{shown(component)} is not a component in the case."
            hint = self.hint(component, self._components.values())
        return column, text + (hint or " Use the name that the suppliers table gives.")

    def unknown_firm(self, supplier: str) -> tuple[str, str] | None:
        """Give the column at fault and the message if no component has this supplier, and otherwise None."""
        if fold(supplier) in self._first_component:
            return None
        hint = self.hint(supplier, (name for names in self._suppliers.values() for name in names))
        text = f"{shown(supplier)} is not a supplier in the case."
        return "supplier", text + (hint or " Use the name that the suppliers table gives.")

    def hint(self, name: str, known: Iterable[str]) -> str:
        self._suggestions_left -= 1
        return suggestion(name, known) if self._suggestions_left >= 0 else ""
