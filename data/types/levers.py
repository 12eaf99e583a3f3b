"""The four levers: what a plan may hold beyond shares, safety stocks and backups."""

import re
from enum import StrEnum
from typing import Annotated, Any

from pydantic import BeforeValidator

from sourceplan.data.errors import shown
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


_COLUMNS = dict(zip(Lever, ("expedite_below", "max_order", "backup_after", "ahead"), strict=True))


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
