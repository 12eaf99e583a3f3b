"""Checks for slips that would make a history's totals wrong, though every cell can be read."""

import re
from difflib import SequenceMatcher
from itertools import combinations

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.columns import Columns, is_total
from sourceplan.data.history.deliveries import label_of
from sourceplan.data.history.entries import Entries
from sourceplan.data.history.findings import Findings
from sourceplan.data.history.headings import PART_WORDS, TELLING
from sourceplan.data.history.marks import are_telling, figures_in
from sourceplan.data.names import plain
from sourceplan.data.phrases import some
from sourceplan.data.tables.grid import Cell, text_of
from sourceplan.data.tables.numbers import is_missing, is_numeric
from sourceplan.data.tables.options import quoted_flag
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens

_SCALE_IN_TITLE = re.compile(r"\b(thousands?|millions?|000s|per (day|week))\b|'000", re.IGNORECASE)
_MOST_NAMES_COMPARED = 200


def check_repeats(entries: Entries, columns: Columns, period: str, found: Findings) -> None:
    """Check rows that have the same supplier and period.

    Such rows are added up, as for two plants or two shipments, but a copy of a row may be a mistake.
    """
    table, first, repeats = found.table, dict[tuple[int, int], int](), []
    time = entries.day[:, 0] if period != "month" else entries.axis.month(entries.day[:, 0])
    counts = (entries.quantity > 0).sum(axis=1).tolist()
    for position, key in enumerate(zip(entries.who[:, 0].tolist(), time.tolist(), strict=True)):
        if key in first and counts[position]:
            repeats.append((first[key], position))
        first.setdefault(key, position)
    if not repeats:
        return
    copies = [(one, other) for one, other in repeats if table.rows[one] == table.rows[other]]
    one, other = (copies or repeats)[0]
    passed_over = {*columns.values, *(index for role, index in columns.roles.items() if role != "date")}
    pairs = enumerate(zip(table.rows[one], table.rows[other], strict=True))
    differing = [index for index, (cell, twin) in pairs if cell != twin and index not in passed_over]
    same = f"has the same {columns.who} and period as row {table.numbers[one]}"
    expects_one_row = columns.who == "supplier" and period != "day"
    # Where nearly every period has one row, the table is no list of shipments.
    if expects_one_row and len(repeats) <= max(1, len(first) / 4) and not differing:
        found.fault(f"{same}, and nothing tells them apart. Remove one, or add them up in one row.", other)
    elif entries.numbered and (years := [i for i in differing if _is_year(table, i, (one, other))]):
        remedy = f"Pass {flag('year_column')} with {flag('month_column')}."
        found.fault(f"{same}, but another year. {remedy}", other, years[0])
    elif copies:
        text = f"is a copy of row {table.numbers[one]} ({len(copies):,} in all). Both were counted."
        remedy = "If they are not two shipments, remove one."
        found.warn(Caution("copied-row", Weight.DOUBT, text, remedy), other)
    elif expects_one_row:
        apart = f" They differ in {some([shown(table.headings[i]) for i in differing], 3)}." * bool(differing)
        supplier = label_of(entries.names, entries.who[one, 0])
        text = f"{same}, for {supplier}.{apart} Such rows were added up ({len(repeats):,} in all)."
        remedy = f"If they are different parts, pass {flag('component_column')}."
        found.warn(Caution("rows-added-up", Weight.DOUBT, text, remedy), other)


def _is_year(table: Table, column: int, positions: tuple[int, int]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d", text_of(table.rows[p][column])) for p in positions)


def check_surroundings(columns: Columns, found: Findings) -> None:
    """Warn of a unit above the header, and of numbers among the periods that were not read."""
    table = found.table
    for row in table.titles.values():
        if unit := _SCALE_IN_TITLE.search(" ".join(map(text_of, row))):
            text = f"says {shown(unit[0])} above the header, which was not applied to the quantities."
            found.warn(Caution("unit-above-header", Weight.DECISION, text))
    strays = [
        shown(table.headings[index])
        for index in (columns.spare(table) if columns.periods else ())
        if index >= columns.values[0] - 1 and not is_total(table.headings[index])
        if any(map(is_numeric, table.column(index)))
    ]
    if strays:
        text = f"has numbers under {some(strays)}, which were ignored."
        remedy = "If they are quantities, write the heading like those of the other periods."
        found.warn(Caution("numbers-ignored", Weight.DOUBT, text, remedy))


def check_spare_columns(columns: Columns, found: Findings) -> None:
    """Check that no column which is not read names a part, or changes what the other columns mean."""
    table = found.table
    spare = columns.spare(table)
    for index in spare + columns.signs:
        if len(figures := figures_in(set(table.column(index)))) > 1:
            keep = " or ".join(quoted_flag("where", f"{table.headings[index]}={each}") for each in figures)
            text = f"tells apart {' and '.join(map(shown, figures))}, whose quantities cannot be added up."
            found.fault(f"{text} Keep one kind, with {keep}.", column=index)
    telling = [
        shown(table.headings[index])
        for index in spare
        if _is_telling(table.headings[index], set(table.column(index)), index in columns.rivals)
    ]
    if telling:
        text = f"{some(telling, 10)} may change what the quantities or prices mean, but was not applied."
        remedy = f"Name the right columns, or leave rows out with {flag('where')}."
        found.warn(Caution("column-not-applied", Weight.DOUBT, text, remedy))
    if columns.suppliers == ["Supplier"] and columns.roles.keys() & {"order", "component"}:
        text = "names no supplier, so all rows were read as one's."
        found.warn(Caution("no-supplier", Weight.DOUBT, text, f"If it does, pass {flag('supplier_column')}."))
    parts = [shown(table.headings[i]) for i in spare if PART_WORDS & set(tokens(table.headings[i]))]
    if parts and columns.who == "supplier" and "component" not in columns.roles:
        text = "names no component, so all that a supplier delivered was added up."
        remedy = f"If {some(parts)} tells parts apart, pass {flag('component_column')}."
        found.warn(Caution("no-component", Weight.DOUBT, text, remedy))


def _is_telling(heading: str, cells: set[Cell], is_rival: bool) -> bool:
    if all(is_missing(cell) or cell in (0, "0") for cell in cells):
        return False
    return is_rival or bool(TELLING.search(" ".join(tokens(heading)))) or are_telling(cells)


def check_spellings(names: list[tuple[str, str]], delivered: Array, found: Findings) -> None:
    """Warn of a name that is spelt in two ways. That splits its deliveries, and each half seems to have outages."""
    letters = [re.sub(r"[\W_]", "", plain(" ".join(name)))[:200] for name in names]
    first: dict[str, int] = {}
    pairs = [(first[key], row) for row, key in enumerate(letters) if first.setdefault(key, row) != row]
    for one, other in combinations(first.values() if len(first) <= _MOST_NAMES_COMPARED else (), 2):
        delivering = delivered[[one, other]] > 0
        takes_turns = delivering.any(axis=1).all() and not delivering.all(axis=0).any()
        if takes_turns and all(map(_alike, names[one], names[other])):
            pairs.append((one, other))
    for one, other in pairs:
        differs = int(names[one][0] == names[other][0])
        text = f"{shown(names[one][differs])} and {shown(names[other][differs])} were read as two names."
        found.warn(Caution("two-spellings", Weight.DOUBT, text, "If they are one, spell them alike."))


def _alike(one: str, other: str) -> bool:
    """Whether two names may be one. Those that differ in a number or short code, as Plant A and Plant B, are not."""
    one, other = plain(one)[:100], plain(other)[:100]
    codes = [re.findall(r"\d+|\b[^\W\d]{1,2}\b", name) for name in (one, other)]
    return codes[0] == codes[1] and SequenceMatcher(None, one, other).ratio() >= 0.8
