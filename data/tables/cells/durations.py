"""Lengths of time as programs write them: `14 00:00:00`, `P2W`, `1M+2W`, or a spreadsheet's cell of time."""

import re
from collections.abc import Sequence
from datetime import time, timedelta
from fractions import Fraction

from sourceplan.data.tables.cells.grid import Cell
from sourceplan.data.tables.cells.units import DURATIONS
from sourceplan.data.tables.layout import Column

_CLOCK = re.compile(r"(?:(\d{1,5})(?: days?,? | ))?(\d{1,5}):(\d\d):(\d\d(?:\.\d{1,9})?)")
_FORMULA = re.compile(r"[<P]?(?:[+ ]?\d{1,4} ?[DWMQY]){1,5}>?", re.IGNORECASE)
_LETTERS = {word[0]: DURATIONS[word] for word in ("day", "week", "month", "quarter", "year")}


def durations(cells: Sequence[Cell], column: Column) -> dict[Cell, Fraction]:
    """Give the days of each cell that is written in such a way.

    `M` is a month in a lead time or a shelf life. In a time to repair, or beside hours, it may be a minute.
    """
    texts = {cell: str(cell) for cell in set(cells) if isinstance(cell, str | time | timedelta)}
    has_hours = any(re.search(r"\d ?h", text, re.IGNORECASE) for text in texts.values())
    takes_months = not has_hours and re.search("lead|expedite|owned|shelf", column.name)
    found: dict[Cell, Fraction] = {}
    for cell, text in texts.items():
        if clock := _CLOCK.fullmatch(text):
            days, hours, minutes, seconds = (Fraction(part or 0) for part in clock.groups())
            found[cell] = days + (hours + minutes / 60 + seconds / 3600) / 24
        elif _FORMULA.fullmatch(text) and (takes_months or "m" not in text.lower()):
            terms = re.findall(r"(\d+) ?(\w)", text.lower())
            found[cell] = sum((int(count) * _LETTERS[letter] for count, letter in terms), Fraction(0))
    return found
