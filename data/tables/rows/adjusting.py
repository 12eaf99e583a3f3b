"""The options that change a table without editing its file: `where`, `default` and `percent`."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from decimal import Decimal

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.names import fold, suggestion, tidy
from sourceplan.data.tables.cells.grid import Broken, Cell, Percent, text_of
from sourceplan.data.tables.cells.numbers import is_no_name, is_numeric
from sourceplan.data.tables.options import Condition, ReadOptions
from sourceplan.data.tables.rows.filling import filled_down, with_heads_repeated
from sourceplan.data.tables.table import Table

Finder = Callable[[str], int | None]
"""A function that gives the position of the column that an option names, or None if there is none."""


def adjusted(table: Table, options: ReadOptions) -> Table:
    """Apply all three options, for a reader that knows its columns by their headings alone."""
    table = select_rows(as_percentages(table, options, table.position), options, table.position)
    for name, value in options.default.items():
        cell, index = default_cell(value), table.position(name)
        if index is None and options.binding:
            table = table.with_column(name, [cell] * len(table.rows))
        elif index is not None:
            table = table.with_cells(index, [cell if is_no_name(c) else c for c in table.column(index)])
        else:
            continue
        options.applied.add(("default", name))
        table.notes.append(f"{name} is {text_of(cell)} where the table gives none")
    return table


def default_cell(value: object) -> Cell:
    """Turn a default into a cell. Its decimal point holds whatever the file's own decimal mark is."""
    if isinstance(value, int | float):
        return value
    text = tidy(str(value))
    if number := re.fullmatch(r"(\d*\.\d+)( ?%)?", text, re.ASCII):
        return Percent(Decimal(number[1]) / 100) if number[2] else float(text)
    return text


def as_percentages(table: Table, options: ReadOptions, find: Finder) -> Table:
    for name in options.percent:
        if (index := _locate(table, "percent", name, options, find)) is not None:
            table = table.with_cells(index, [_percentage(cell) for cell in table.column(index)])
            table.notes.append(f"{shown(table.headings[index])} in percent")
    return table


def _percentage(cell: Cell) -> Cell:
    if isinstance(cell, Percent | bool) or not is_numeric(cell):
        return cell
    if isinstance(cell, str):
        return cell if "%" in cell else f"{cell}%"
    return Percent(Decimal(text_of(cell)) / 100)


def select_rows(
    table: Table, options: ReadOptions, find: Finder, carried: Collection[int] | None = None
) -> Table:
    """Keep the rows that meet the conditions. Several wanted values of one column are alternatives.

    A blank in a `carried` column stands for the cell above, even where that cell's row is left out.
    If `carried` is None, this holds for the blanks before a row's first filled cell, where that cell is text.
    """
    tests: dict[int, list[Condition]] = defaultdict(list)
    for condition in options.conditions:
        if (index := _locate(table, "where", condition.column, options, find)) is not None:
            tests[index].append(condition)
    if not tests:
        return table
    table = with_heads_repeated(table) if carried is None else filled_down(table, carried)
    table = replace(table, warnings=[*table.warnings], tested=table.tested.union(tests))
    passing = {index: _passing(table, index, tests[index], options) for index in tests}
    # A row with too few or too many cells has them in the wrong columns, so it stays to be reported.
    failing = [
        position
        for position, row in enumerate(table.rows)
        if any(row[index] not in cells for index, cells in passing.items())
        and table.numbers[position] not in table.misshapen
    ]
    if 0 < len(failing) == len(table.rows) and options.binding:
        doubts = [warning for warning in table.warnings if flag("where") in warning.text]
        text = f"has no row that meets {flag('where')}. Loosen it."
        raise InputError([Mistake(text, table.source), *doubts])
    return table.without(failing, f"left out by {flag('where')}")


def _locate(table: Table, option: str, name: str, options: ReadOptions, find: Finder) -> int | None:
    index = find(name)
    if index is None and not options.shared and table.headings:
        index = table.find(name)
    if index is not None:
        options.applied.add((option, name))
    return index


def _passing(table: Table, index: int, conditions: Sequence[Condition], options: ReadOptions) -> set[Cell]:
    """The distinct cells of one column that meet its conditions."""
    forms = {cell: _forms(cell) for cell in set(table.column(index))}
    heading = table.headings[index]
    if broken := next((cell for cell in forms if isinstance(cell, Broken)), None):
        raise InputError(Mistake(f"has a cell that {broken.text}", table.source, column=heading))
    wanted = {fold(condition.value) for condition in conditions if condition.equal}
    unwanted = {fold(condition.value) for condition in conditions if not condition.equal}
    if options.binding:
        texts = sorted(set(map(text_of, forms)))[:1000]
        for value in sorted((wanted | unwanted).difference([""], *forms.values())):
            hint = suggestion(value, texts) or f" It holds {', '.join(map(shown, texts[:8]))}."
            text = f"holds no {shown(value)}, which {flag('where')} names."
            caution = Caution("condition-matches-nothing", Weight.DOUBT, text, hint.removeprefix(" "))
            table.warnings.append(Mistake(caution, table.source, column=heading))
    elif wanted:
        wanted.add("")  # A hazard that names no supplier strikes the wanted ones too.
    return {cell for cell, own in forms.items() if (not wanted or own & wanted) and not own & unwanted}


def _forms(cell: Cell) -> set[str]:
    """The values that match a cell: `1` matches `1.00`, and an empty value matches `NULL`."""
    text = fold(text_of(cell))
    forms = {text, re.sub(r"(?<=\d)\.0{1,2}$| 00:00:00(\.0+)?$", "", text)}
    return forms | {""} if is_no_name(cell) else forms
