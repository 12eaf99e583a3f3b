"""Numbers as people write them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import Mistake, flag, shown
from sourceplan.data.tables.cells.grid import Broken, Cell, Percent
from sourceplan.data.tables.cells.units import CURRENCIES

UNKNOWN = frozenset({"#n/a", "#nv", "?", "??", "???", "tbd", "tbc", "unknown", "missing"})
"""Blanks that stand for a value which exists but was not found."""
_NONE_WORDS = {"n/a", "na", "n.a.", "n.a", "n/d", "k.a.", "null", "none", "not applicable", "not available"}
_NONE_SIGNS = {"", ".", "-", "--", "---", "\u2013", "\u2014", "(null)", "<na>", "\\n", "(blank)"}
MISSING = UNKNOWN | _NONE_WORDS | _NONE_SIGNS
MARK_NAMES = {".": "point", ",": "comma"}

_CURRENCY_SIGNS = [re.escape(sign) + r"\.?" for sign in sorted(CURRENCIES, key=len, reverse=True)]
_CURRENCY = "|".join([r"(?:us|ca?|au?|nz|hk|mx|r|s)\$", *_CURRENCY_SIGNS])
_WRITTEN = re.compile(
    rf"'?(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:e(?P<power>[-+]?\d{1,4}))?"
    r"(?:(?<=[.,])-{1,2}|(?P<trailing> ?-))?"
    rf" ?(?:(?P<percent>%)|(?P<after>{_CURRENCY}))?"
    r"(?:(?P<per> ?/ ?| ?per )?(?<![%$])(?P<unit>(?:us )?[a-z]+|m[23])\.?)??",
    re.ASCII,
)
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}) ?-|- ?({_CURRENCY})")
_LOOKALIKES = str.maketrans(
    "\u2212\u2013\u2019\uff05\uff0e\uff0c\uffe5\uff10\uff11\uff12\uff13\uff14\uff15\uff16\uff17\uff18\uff19",
    "--'%.,¥0123456789",
)
# Digits with no groups, in threes, or grouped as in India, and then the decimals.
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*"
        rf"|[1-9]\d?(?:{indian}\d\d)+{indian}\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, group, indian in ((".", ",", ","), (",", ".", "_"))
}
PLAINLY_POINT = re.compile(r"\d+\.(?:\d\d?|\d{4,})", re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity|∞)")


class Number(NamedTuple):
    value: float
    """The number itself. A percentage has already been divided by 100."""
    percent: bool = False
    currency: str | None = None
    unit: str | None = None
    """The word after the number, with `per` before it in a price such as `3.40/kg`."""


@dataclass(frozen=True)
class NumberStyle:
    """A file's decimal mark, or None if nothing shows it, and the reason to give for it."""

    mark: str | None
    reason: str = ""
    warning: Mistake | None = None


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_no_name(cell: Cell) -> bool:
    """Whether a cell in a column of names is blank. There, `NA` is North America or somebody's initials."""
    return is_missing(cell) and str(cell).casefold() != "na"


def is_numeric(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, str):
        written = match_number(cell)
        return bool(written and not written["unit"] and possible_marks(written["digits"]))
    return isinstance(cell, int | float)


def parse_number(cell: Cell, style: NumberStyle) -> Number | None:
    """Read a cell's finite number, or None for a blank. Anything else raises ValueError, worded for the user."""
    if isinstance(cell, Broken):
        raise ValueError(cell.text)
    if isinstance(cell, str):
        if is_missing(cell):
            return None
        number = _from_text(cell, style)
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        number = Number(float(cell) if abs(cell) < 1e308 else math.inf, isinstance(cell, Percent))
    elif isinstance(cell, bool):
        raise ValueError(f"{cell} is not a number. Write one.")
    else:
        raise ValueError(f"{cell} is a date or a time. Format the cell as a number, and type it again.")
    if not math.isfinite(number.value):
        raise ValueError(f"{shown(cell)} is not a finite number. Write an ordinary number.")
    return number


def number_or_none(cell: Cell, style: NumberStyle) -> Number | None:
    """Read a cell's number, or None for a cell that is blank or unreadable."""
    try:
        return parse_number(cell, style)
    except ValueError:
        return None


def numbers_in(cells: Sequence[Cell], style: NumberStyle) -> Array:
    """Read a column as an array, with NaN for a cell that is blank or unreadable."""
    numbers = {cell: number.value for cell in set(cells) if (number := number_or_none(cell, style))}
    return np.array([numbers.get(cell, np.nan) for cell in cells])


@lru_cache(maxsize=1 << 14)
def match_number(text: str) -> re.Match[str] | None:
    if len(text) > 400:
        return None
    text = text.lower() if text.isascii() else text.lower().translate(_LOOKALIKES)
    return _WRITTEN.fullmatch(f"-{text[1:-1].strip()}" if text[:1] == "(" and text[-1:] == ")" else text)


def possible_marks(digits: str) -> str:
    """The decimal marks under which these digits make sense."""
    return "".join(mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits))


def _from_text(text: str, style: NumberStyle) -> Number:
    if style.mark != "," and PLAINLY_POINT.fullmatch(text):
        return Number(float(text))
    written = match_number(text)
    marks = possible_marks(written["digits"]) if written else ""
    if not written or not marks or len(signs := _signs(written)) > 1:
        if _ACCOUNTING_ZERO.fullmatch(text.lower()):
            return Number(0.0)
        if _NOT_FINITE.fullmatch(text.lower()):
            raise ValueError(f"{shown(text)} is not a finite number. Write an ordinary number, or nothing.")
        if text.startswith(("=", "#")):
            raise ValueError(f"{shown(text)} is a formula or its error. Replace it with a number.")
        raise ValueError(f"{shown(text)} is not a number. Write one number, such as 1200 or 0.5.")
    digits, mark = written["digits"], style.mark or marks[0]
    if style.mark is None and is_ambiguous(digits, marks):
        whole, fraction = re.sub("[.,]", "", digits), shown(float(digits.replace(",", ".")))
        remedy = f"Name the decimal mark with {flag('decimal', 'point')} or {flag('decimal', 'comma')}."
        raise ValueError(
            f"{shown(text)} could be {whole} or {fraction}, and no other number shows which. {remedy}"
        )
    if mark not in marks:
        remedy = f"Write all numbers in one style, or pass {flag('decimal', MARK_NAMES[marks])}."
        raise ValueError(
            f"{shown(text)} does not fit the decimal {MARK_NAMES[mark]} {style.reason}. {remedy}"
        )
    plain = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
    # Shifting the exponent keeps 97.3% exactly equal to 0.973.
    power = int(written["power"] or 0) - (2 if written["percent"] else 0)
    value = float(f"{signs}{plain}e{power}") + 0.0
    sign = (written["before"] or written["after"] or "").rstrip(".")
    unit = written["unit"] and "per " * bool(written["per"]) + written["unit"]
    return Number(value, bool(written["percent"]), CURRENCIES.get(sign, sign.upper()) or None, unit)


def _signs(written: re.Match[str]) -> str:
    """The signs before and after a currency, and after the digits, where ERP systems put a minus."""
    return "".join(written[place] or "" for place in ("sign", "inner", "trailing")).replace(" ", "")


def is_ambiguous(digits: str, marks: str) -> bool:
    return len(marks) == 2 and ("." in digits or "," in digits)
