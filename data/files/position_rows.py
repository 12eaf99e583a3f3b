"""Choosing the rows that count in an export of stock or open orders, before their cells are read."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.tables.filling import with_heads_repeated
from sourceplan.data.tables.headings import Match
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.marks import is_ticked, without_marked, word_of
from sourceplan.data.tables.numbers import is_numeric
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.totals import without_totals
from sourceplan.data.tables.units import tokens

_MARKS = {
    "stock": (
        r"(is )?(blocked|quarantined?|on hold|gesperrt)|installed in|belongs to|customer",
        r"status|state|type|category|location|warehouse|\bbin\b|lager",
        r"(?<!not )\b(blocked|quarantin|on hold|hold$|inspection|restricted|rejected|scrap|damaged|destroyed|"
        r"expired|lost$|gesperrt|partners/|virtual locations/)",
    ),
    "open_orders": (
        r"(is )?(deleted|deletion (indicator|flag)|cancell?ed|closed|delivery completed)",
        r"status|state",
        r"^(cancel|void|delet|storn|draft|rfq|rejected|closed|completed?$)",
    ),
}
"""How each table marks a row that does not count: by a tick under one kind of heading, or under another by a word."""


def counted_rows(table: Table, layout: Layout, matches: Mapping[str, Match], items: Collection[str]) -> Table:
    """Give the table without its totals, blocked stock and cancelled orders. `items` are folded names."""
    _refuse_pasted_twice(table)
    if "item" not in matches or not table.rows:
        return table
    money = {index for index, heading in enumerate(table.headings) if "value" in tokens(heading)}
    table = replace(table, notes=[*table.notes], warnings=[*table.warnings], tested=frozenset(money))
    amounts = [match.index for match in matches.values() if match.column.kind != "text"]
    table = without_totals(table, matches["item"].index, (), amounts, items)
    table = with_heads_repeated(
        table, min(matches[name].index for name in ("item", "order") if name in matches)
    )
    ticks, states, words = _MARKS[layout.name]
    names = {matches[name].index for name in matches if name != "blocked"}
    for index, heading in enumerate(" ".join(tokens(heading)) for heading in table.headings):
        cells = set() if index in names else set(table.column(index))
        if re.fullmatch(ticks, heading):
            marks = {
                cell for cell in cells if is_ticked(cell) and not (is_numeric(cell) and "blocked" in matches)
            }
        else:
            marks = {cell for cell in cells if re.search(states, heading) and re.search(words, word_of(cell))}
        table = without_marked(table, index, marks.__contains__)
    return table


def _refuse_pasted_twice(table: Table) -> None:
    """Refuse a run of rows that comes again from the top. Rows that are merely alike may be real."""
    rows, numbers = table.rows, table.numbers
    for length in (n for n in range(1, len(rows) // 2 + 1) if rows[n] == rows[0]):
        is_set_off = numbers[length] > numbers[length - 1] + 1
        is_whole = length > 2 or (len(rows) % length == 0 and rows == rows[:length] * (len(rows) // length))
        if (
            rows[:length] == rows[length : 2 * length]
            and is_whole
            and (is_set_off or len(set(rows[:length])) > 1)
        ):
            text = (
                f"repeats the rows from {numbers[0]} on, as if the export were pasted twice. Remove the copy."
            )
            raise InputError(Mistake(text, table.source, numbers[length]))
