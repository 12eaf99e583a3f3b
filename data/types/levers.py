"""The four levers: what a plan may hold beyond shares, safety stocks and backups."""

import re
from collections.abc import Mapping
from enum import StrEnum
from typing import Annotated, Any

from pydantic import BeforeValidator

from sourceplan.data.errors import shown
from sourceplan.data.limits import MAX_MONTHS
from sourceplan.data.names import fold, suggestion


class Lever(StrEnum):
    EXPEDITE = "expedite"
    CAP = "cap"
    WAIT = "wait"
    AHEAD = "ahead"

    @property
    def column(self) -> str:
        """The field of `Allocation` and of `Lock` that holds the lever."""
        return _COLUMNS[self]

    def is_set(self, row: object) -> bool:
        """Tell whether an allocation or a lock has a value for the lever."""
        return getattr(row, self.column) not in (None, ())


_COLUMNS = dict(zip(Lever, ("expedite_below", "max_order", "backup_after", "ahead"), strict=True))


def month_ahead(heading: str) -> int | None:
    """Give the month that a heading such as `ahead_3` is for, or None if it is some other heading."""
    found = re.fullmatch(r"ahead[ _]?(\d{1,9})", fold(heading))
    if found and not 1 <= int(found[1]) <= MAX_MONTHS:
        raise ValueError(f"{shown(heading)} names no month. Count them from 1, up to {MAX_MONTHS:,}.")
    return int(found[1]) if found else None


def with_ahead_gathered(cells: Any, blank: float | None) -> Any:
    """Turn the cells `ahead_1`, `ahead_2`, ... of a record into its `ahead`, with `blank` for a missing month."""
    if not isinstance(cells, Mapping) or "ahead" in cells:
        return cells
    months = {month: name for name in cells if (month := month_ahead(str(name)))}
    given = {month: cells[name] for month, name in months.items() if cells[name] is not None}
    ahead = {"ahead": [given.get(month + 1, blank) for month in range(max(months))]} if given else {}
    return {name: cell for name, cell in cells.items() if name not in months.values()} | ahead


def _levers(value: Any) -> Any:
    """Read `all`, `none`, or the names of some levers, from a list or from one text with separators."""
    if value is None:
        return None
    texts = value if isinstance(value, list | tuple | set | frozenset) else [value]
    words = {word for text in texts for word in re.split(r"[\s,;]+", fold(str(text))) if word}
    if words in ({"all"}, {"none"}):
        return tuple(Lever) if words == {"all"} else ()
    known = [lever.value for lever in Lever]
    if unknown := sorted(words.difference(known)):
        remedy = f"Write all, none, or some of {', '.join(known)}."
        raise ValueError(f"{shown(unknown[0])} is not a lever.{suggestion(unknown[0], known)} {remedy}")
    return tuple(lever for lever in Lever if lever in words)


Levers = Annotated[tuple[Lever, ...] | None, BeforeValidator(_levers)]
