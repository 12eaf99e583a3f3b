"""Choosing the rows that count in an export of stock or open orders, before their cells are read."""

import re
from collections.abc import Collection, Mapping
from itertools import islice, takewhile

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import fold
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.numbers import is_numeric
from sourceplan.data.tables.cells.units import tokens
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.rows.filling import with_heads_repeated
from sourceplan.data.tables.rows.marks import is_ticked, without_marked, word_of
from sourceplan.data.tables.rows.totals import without_totals
from sourceplan.data.tables.table import Table

_MARKS = {
    "stock": (
        r"(is )?(blocked|quarantined?|on hold|gesperrt|non ?nettable)|installed in|belongs to|customer",
        r"status|state|type|category|location|warehouse|\bbin\b|lager",
        r"(?<!not )\b(blocked|quarantin|on hold|hold$|inspection(?! (tool|equip|gauge|kit))|restricted|"
        r"rejected|scrap(ped)?\b|damaged|destroyed|expired|lost$|gesperrt|partners?( locations)?/|"
        r"virtual locations/)",
    ),
    "open_orders": (
        r"(is )?(deleted|del(etion)? (ind|indicator|flag)|cancell?ed|closed|delivery completed)",
        r"status|state|^(line )?type$",
        r"^(cancel|void|delet|storn|annul|anulad|draft|rfq|rejected|closed|completed?$|g/l|charge|fixed asset|"
        r"(fully )?(received|delivered)$)",
    ),
}
"""How each table marks a row that does not count: by a tick under one kind of heading, or under another by a word."""
_MOST_REPEATS = 20


def counted_rows(table: Table, layout: Layout, columns: Mapping[str, int], items: Collection[str]) -> Table:
    """Give the table without its totals, blocked stock and cancelled orders. `items` are folded names."""
    _refuse_pasted_twice(table)
    if "item" not in columns:
        return table
    item, unit = columns["item"], columns.get("unit")
    amounts = [columns[c.name] for c in layout.columns if c.kind != "text" and c.name in columns]
    table = without_totals(table, item, {columns.get("supplier", item)} - {item}, amounts, items)
    table = table if unit is None else _without_totals_by_unit(table, item, unit)
    table = with_heads_repeated(table, min(item, columns.get("order", item)), unit, amounts)
    listed = table
    ticks, states, words = _MARKS[layout.name]
    for index, heading in enumerate(" ".join(tokens(heading)) for heading in table.headings):
        if index not in columns.values() and re.fullmatch(ticks, heading):
            table = without_marked(table, index, is_ticked)
        elif index not in columns.values() and re.search(states, heading):
            table = without_marked(table, index, lambda cell: re.search(words, word_of(cell)))
    gone = set(map(str, listed.column(item))).difference(map(str, table.column(item)))
    if layout.name == "stock" and (names := sorted(shown(name) for name in gone if fold(name) in items)):
        text = f"marks all the stock of {some(names)} as unusable. If it can be used, remove the mark."
        table.warnings.append(Mistake(Caution("all-stock-marked", Weight.DECISION, text), table.source))
    return table


def _without_totals_by_unit(table: Table, item: int, unit: int) -> Table:
    """Leave out the closing rows that hold only numbers and a unit, if there is one for each of several units."""

    def is_bare(position: int) -> bool:
        row = table.rows[position]
        return row[item] == "" and all(c == "" or is_numeric(c) for c in (*row[:unit], *row[unit + 1 :]))

    last = list(takewhile(is_bare, reversed(range(len(table.rows)))))
    is_one_each = len({table.rows[position][unit] for position in last}) == len(last) > 1
    return table.without(last if is_one_each else (), "left out as totals")


def _refuse_pasted_twice(table: Table) -> None:
    """Refuse a run of rows that comes again from the top. Rows that are merely alike may be real."""
    rows, numbers = table.rows, table.numbers
    for length in islice((n for n in range(1, len(rows) // 2 + 1) if rows[n] == rows[0]), _MOST_REPEATS):
        stands_out = numbers[length] > numbers[length - 1] + 1 or len(set(rows[:length])) > 1
        copies = 2 if length > 2 else -(-len(rows) // length)
        if stands_out and rows[: copies * length] == rows[:length] * copies:
            text = f"repeats the rows from {numbers[0]} on, as if the export were pasted twice."
            raise InputError(Mistake(f"{text} Remove the copy.", table.source, numbers[length]))
