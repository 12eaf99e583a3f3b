"""Telling the headings of a safety stock from those of the stock on hand."""

import re
from collections.abc import Iterator, Sequence

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import shown
from sourceplan.data.tables.layout import Column
from sourceplan.data.tables.options import column_flag
from sourceplan.data.tables.units import tokens, units_of

_ON_HAND = re.compile(
    r"\b(on ?hand|in (hand|stock|store)|soh|physical|unrestricted|available|opening|closing|lagerbestand)\b"
)
_SAFETY = re.compile(r"safety|base|buffer|target|sicherheit")
_STOCK = {"stock", "stocks", "inventory", "bestand", "lagerbestand", "hand", "onhand", "soh"}
_IDLE_WORDS = {"current", "actual", "total", "today", "now", "level", "qty", "quantity", "on"}


def says_on_hand(heading: str) -> bool:
    """Whether the heading of a stock plainly means what lies in the store."""
    return bool(_ON_HAND.search(" ".join(tokens(heading))))


def says_safety_stock(heading: str) -> bool:
    """Whether the heading of a stock plainly means the level that is kept."""
    return bool(_SAFETY.search(" ".join(tokens(heading)))) and not says_on_hand(heading)


def about_read_stock(column: Column, heading: str, chosen: bool) -> Iterator[Caution]:
    """Warn of a safety stock whose heading may mean stock on hand, or does. `chosen` is whether the user named it."""
    settled = chosen or says_safety_stock(heading) or heading == column.name
    if says_on_hand(heading) or not settled:
        finding = f"the column {shown(heading)} was read as the safety stock in force, not as stock on hand."
        remedy = (
            "If it is what lies in the store today, head it 'On hand', and give the level that you keep as "
            "'Safety stock'. If it is that level, head it so."
        )
        yield Caution("read-as-safety-stock", Weight.DECISION, finding, remedy)


def about_ignored_stock(column: Column, headings: Sequence[str]) -> Iterator[Caution]:
    """Warn of the first of these ignored headings that names a stock, in a table that gives no safety stock."""
    for heading in filter(_names_a_stock, headings):
        finding = f"the column {shown(heading)} was taken for stock on hand, and is not used."
        remedy = f"If it is the safety stock in force, pass {column_flag(column.name, heading)}."
        yield Caution("taken-for-stock-on-hand", Weight.DOUBT, finding, remedy)
        return


def _names_a_stock(heading: str) -> bool:
    units = units_of(heading)
    if units.lasts or units.per or units.currency or units.percent or _STOCK.isdisjoint(units.words):
        return False
    return says_on_hand(heading) or set(units.words) <= _STOCK | _IDLE_WORDS
