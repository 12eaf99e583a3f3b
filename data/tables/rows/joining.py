"""Bringing in columns from a table that is keyed by part, by supplier or by both."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, shown
from sourceplan.data.names import fold
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.grid import text_of
from sourceplan.data.tables.columns.headings import Matching, match_headings
from sourceplan.data.tables.layout import Column, Layout
from sourceplan.data.tables.options import ReadOptions, column_flag
from sourceplan.data.tables.rows.adjusting import select_rows
from sourceplan.data.tables.rows.filling import filled_down
from sourceplan.data.tables.table import Origin, Table

KEYS = ("component", "supplier")


def joined(table: Table, side: Table, layout: Layout, options: ReadOptions) -> Table:
    """Add the columns of `side` that the table lacks. Keys that find no match get a warning."""
    hints = options.as_hints()
    own, theirs = match_headings(table, layout, hints), match_headings(side, layout, hints)
    keys = _key_columns(table, side, own, theirs)
    wanted = _keys(table, [pair[0] for pair in keys.values()])
    offered = _keys(side, [pair[1] for pair in keys.values()])
    table = replace(table, warnings=table.warnings + side.warnings, problems=table.problems + side.problems)
    columns = _new_columns(table, side, own, theirs, {pair[1] for pair in keys.values()})
    read = {match.index: match.column for match in theirs.matches.values() if match.index in columns}
    found = _row_of_each_key(table, side, offered, read, hints)
    table.warnings.extend(_unmatched(wanted, offered, side.source))
    positions = [found.get(fold(key)) for key in wanted]
    numbers = {n: side.numbers[p] for n, p in zip(table.numbers, positions, strict=True) if p is not None}
    origin = Origin(side.source, numbers, tuple(keys))
    for index in columns:
        cells = ["" if position is None else side.rows[position][index] for position in positions]
        origins = {**table.origins, len(table.headings): origin}
        table = replace(table.with_column(side.label(index), cells), origins=origins)
    if len(set(numbers.values())) < len(numbers) and len(keys) == 1:
        for match in theirs.matches.values():
            if match.index in columns and match.column.divisible:
                text = f"is given by {next(iter(keys))}, and goes whole to each row."
                caution = Caution("joined-amount-repeated", Weight.DOUBT, text, "Divide it if they share it.")
                table.warnings.append(Mistake(caution, side.source, column=side.headings[match.index]))
    table.notes.append(f"joined by {' and '.join(keys)} to {origin.name}")
    return table


def _key_columns(table: Table, side: Table, own: Matching, theirs: Matching) -> dict[str, tuple[int, int]]:
    """Find each key's position in both tables.

    Where a supplier has both a number and a name, the key is the one that has the same heading in both.
    """
    keys = {}
    for name in KEYS:
        if name in own.matches:
            index = own.matches[name].index
            alike = side.position(table.headings[index])
            if alike is not None or name in theirs.matches:
                keys[name] = index, theirs.matches[name].index if alike is None else alike
    if not keys:
        text = f"has no column of parts or suppliers to join by. Name it with {column_flag('NAME')}."
        raise InputError(Mistake(text, side.source))
    return keys


def _keys(table: Table, columns: Sequence[int]) -> list[str]:
    """Each row's names, as in `Fan / Acme`, where a blank repeats the one above."""
    filled = filled_down(replace(table, notes=[]), columns)
    return [" / ".join(text_of(row[index]) for index in columns) for row in filled.rows]


def _new_columns(table: Table, side: Table, own: Matching, theirs: Matching, keys: set[int]) -> list[int]:
    """The side table's columns, except those that the table already has."""
    repeated = {match.index: name for name, match in theirs.matches.items() if name in own.matches}
    for index, name in repeated.items():
        if name not in KEYS:
            text = f"is not read, as the suppliers table gives {name} itself."
            caution = Caution("joined-column-not-read", Weight.NOTE, text)
            table.warnings.append(Mistake(caution, side.source, column=side.headings[index]))
    taken = {fold(heading) for heading in ("", *table.headings)}
    spare = (index for index, heading in enumerate(side.headings) if fold(heading) not in taken)
    return [index for index in spare if index not in keys and index not in repeated]


def _row_of_each_key(
    table: Table, side: Table, keys: Sequence[str], read: Mapping[int, Column], options: ReadOptions
) -> dict[str, int]:
    """Find the side table's row for each key.

    Several rows with one key must agree in the columns that are `read`, unless `where` leaves just one.
    """
    chosen, found = set(select_rows(side, options, side.position, ()).numbers), dict[str, int]()
    for position in sorted(range(len(keys)), key=lambda position: side.numbers[position] not in chosen):
        first, row = found.setdefault(fold(keys[position]), position), side.rows[position]
        unlike = [read[index] for index in read if row[index] not in ("", side.rows[first][index])]
        if unlike and side.numbers[position] in chosen:
            text = f"repeats {shown(keys[position])} of row {side.numbers[first]}, with other values."
            said = table.warnings if all(column.code for column in unlike) else table.problems
            caution = Caution("two-codes", Weight.DOUBT, text, "Keep one.")
            said.append(Mistake(caution, side.source, side.numbers[position]))
    return found


def _unmatched(wanted: Sequence[str], offered: Sequence[str], side: str) -> Iterator[Mistake]:
    def lacking(keys: Sequence[str], among: Sequence[str]) -> str:
        known = set(map(fold, among))
        return some([shown(key) for key in dict.fromkeys(keys) if fold(key) not in known])

    if names := lacking(wanted, offered):
        text = f"has no row for {names}, so its columns are blank there."
        yield Mistake(Caution("joined-row-missing", Weight.DOUBT, text, "Spell names alike."), side)
    if names := lacking(offered, wanted):
        text = f"lists {names}, which the suppliers table lacks. Those rows are not used."
        yield Mistake(Caution("joined-row-unused", Weight.NOTE, text), side)
