"""Choosing the rows that count in an export of stock or open orders, before their cells are read."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.history.marks import is_ticked, word_of
from sourceplan.data.names import fold
from sourceplan.data.phrases import row_list
from sourceplan.data.tables.grid import text_of
from sourceplan.data.tables.headings import Match
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.numbers import is_numeric
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.totals import ends_in_sum, is_plain_total, is_total
from sourceplan.data.tables.units import tokens
from sourceplan.data.types.checks.position import about_items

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
    table = _filled_down(_without_totals(table, matches, items), matches)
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
        if marked := [n for n, row in enumerate(table.rows) if row[index] in marks]:
            named = about_items([text_of(table.rows[n][matches["item"].index]) for n in marked])
            text = f"is {shown(table.rows[marked[0]][index])}, and such rows are left out: {named}."
            caution = Caution("marked-rows", Weight.NOTE, text, "If they count, remove that column.")
            table.warnings.append(
                Mistake(caution, table.source, table.numbers[marked[0]], table.headings[index])
            )
            table = _without(table, marked)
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


def _without_totals(table: Table, matches: Mapping[str, Match], items: Collection[str]) -> Table:
    """A subtotal may name its item. Its row then has a star, or the word in some column that is not read."""
    item, read = matches["item"].index, {match.index for match in matches.values()}
    unread = [index for index in range(len(table.headings)) if index not in read]
    is_label = cache(lambda cell: is_plain_total(text_of(cell)))
    totals = [
        position
        for position, row in enumerate(table.rows)
        if re.fullmatch(r"\*+", text_of(next(filter(None, row), "")))
        or any(is_label(row[index]) for index in unread)
        or (is_total(text_of(row[item])) and fold(text_of(row[item])) not in items)
    ]
    amounts = [match.index for match in matches.values() if match.column.kind != "text"]
    if not totals and table.rows[-1][item] == "" and ends_in_sum(table, amounts):
        totals = [len(table.rows) - 1]
    if totals:
        table.notes.append(f"totals in {row_list([table.numbers[position] for position in totals])} left out")
    return _without(table, totals)


def _filled_down(table: Table, matches: Mapping[str, Match]) -> Table:
    """Repeat an item or an order that is written once, with whatever stands beside it to the left of its rows."""
    key = min(matches[name].index for name in ("item", "order") if name in matches)
    unit, rows = matches["unit"].index if "unit" in matches else None, table.rows[:1]
    for row in table.rows[1:]:
        first = next((index for index, cell in enumerate(row) if cell != ""), 0)
        continues = key < first != unit and not is_numeric(row[first])
        rows.append((*rows[-1][:first], *row[first:]) if continues else row)
    item = matches["item"].index
    if blanks := [n for n, row in enumerate(rows) if row[item] != table.rows[n][item]]:
        text = f"is blank, and was read as the one above: {about_items([text_of(rows[n][item]) for n in blanks])}."
        caution = Caution("item-repeated", Weight.NOTE, text)
        table.warnings.append(Mistake(caution, table.source, table.numbers[blanks[0]], table.headings[item]))
    return replace(table, rows=rows)


def _without(table: Table, positions: Collection[int]) -> Table:
    gone = {table.numbers[position] for position in positions}
    table = replace(table, problems=[problem for problem in table.problems if problem.row not in gone])
    return table.with_rows([position for position, number in enumerate(table.numbers) if number not in gone])
