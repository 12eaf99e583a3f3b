"""The steps from a table to its records, for a layout of columns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError, Mistake, flag
from sourceplan.data.names import fold, respelt
from sourceplan.data.phrases import row_list
from sourceplan.data.tables.cells.grid import Row, text_of
from sourceplan.data.tables.cells.numbers import MARK_NAMES, is_missing, is_numeric
from sourceplan.data.tables.cells.units import CURRENCIES, Units
from sourceplan.data.tables.columns.headings import Match, Matching, match_headings, meanings, recogniser
from sourceplan.data.tables.columns.input_tables import CURRENCY
from sourceplan.data.tables.columns.unread import remarks
from sourceplan.data.tables.figures.converting import convert
from sourceplan.data.tables.figures.decimal_mark import number_style
from sourceplan.data.tables.figures.values import read_column
from sourceplan.data.tables.formats.opening import read_grid
from sourceplan.data.tables.layout import MONTH, Column, Layout
from sourceplan.data.tables.options import ReadOptions, column_flag
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.rows.adjusting import as_percentages, default_cell, select_rows
from sourceplan.data.tables.rows.detection import find_table
from sourceplan.data.tables.rows.filling import filled_down, handed_down
from sourceplan.data.tables.rows.joining import joined
from sourceplan.data.tables.rows.totals import without_totals
from sourceplan.data.tables.table import Table


def open_table(source: Any, layout: Layout, options: ReadOptions) -> Table:
    """Find the table in a path, a `Workbook` or a DataFrame. Raises only where there is no table to speak of."""
    recognise = recogniser(layout, options)
    return find_table(read_grid(source, options, recognise, (layout.name, *layout.other_names)), recognise)


def records_of(
    table: Table,
    layout: Layout,
    options: ReadOptions,
    suppliers: Collection[str] = (),
    may_be_empty: bool = False,
    sides: Sequence[Table] = (),
) -> Records:
    """Read a table's cells, with the columns of `sides` joined. The same table may be read several times.

    `suppliers` are folded names known to be real, however much they look like the label of a total.
    """
    table = replace(table, notes=[*table.notes], warnings=[*table.warnings], problems=[*table.problems])
    if not table.headings and may_be_empty:
        text = f"is empty, so the case has no {layout.name}."
        empty = Mistake(Caution("empty-table", Weight.NOTE, text, "Fill it in, or remove it."), table.source)
        return Records(table.source, [], notes=table.notes, warnings=[empty] * (table.separator is not None))
    matching = match_headings(table, layout, options)
    _require_header(table, layout, matching)
    table = _data_rows(table, layout, matching, suppliers)
    for side in sides:
        table = joined(table, side, layout, options)
        matching = match_headings(table, layout, options)
    table, defaults = _with_defaults(table, layout, options, matching)
    _match_currencies(table, layout, matching)
    matches = {c.name: matching.matches[c.name] for c in layout.columns if c.name in matching.matches}
    table = _with_supplier_written_once(table, matches)
    find = partial(_position, table, layout, matches)
    carried = [m.index for m in matches.values() if m.column.carried_down and not m.column.unless]
    # A condition on blanks is about the cells as they are written.
    carried = [i for i in carried if not any(find(c.column) == i and not c.value for c in options.conditions)]
    table = select_rows(as_percentages(table, options, find), options, find, carried)
    for remark in remarks(table, layout, options, matching):
        (table.warnings if isinstance(remark.text, Caution) else table.problems).append(remark)
    records = read_matched(table, matches, options)
    records.ignored[:0] = matching.ignored.values()
    if not table.rows and not may_be_empty:
        records.problems.append(Mistake("has a header but no rows. Add them below it.", table.source))
    _check_titles(table, matches, records)
    matches = {name: match for name, match in matches.items() if name in records.values}
    _check_deviations(matches, records)
    _blank_spare_na(matches, records)
    for name in matches.keys() & {"item", "product", "parent" if layout.name == "bom" else "component"}:
        records.values[name] = respelt(records.values[name], options.items)
    for name, match in matches.items():
        _complete_column(name, match, records)
        if name in defaults:
            _apply_default(table, name, defaults[name], records)
        if match.column.required:
            _require_cells(name, match.column, records)
    for column in layout.columns:
        if column.required and not {column.name, column.unless} & matches.keys():
            records.values[column.name] = [None] * len(table.rows)
            records.unreadable.update((index, column.name) for index in range(len(table.rows)))
    item = next((name for name in ("component", "item", "product") if name in records.values), "")
    # An order that gives the units in its pack is multiplied out by its own reader.
    pairs = zip(records.cells(item), records.cells("units_per_pack"), strict=True)
    convert(records, layout.columns, [None if size else name for name, size in pairs], options)
    if not options.shared:
        records.problems.extend(options.unapplied())
    return records


def read_matched(table: Table, matches: Mapping[str, Match], options: ReadOptions) -> Records:
    """Read the cells of the columns that are matched, under the names that `matches` gives them."""
    numeric = [match.index for match in matches.values() if match.column.kind != "text"]
    fractions = [m.index for m in matches.values() if m.column.most == 1 and not m.units.found]
    style = number_style(table, numeric, options, fractions)
    records = Records(
        table.source,
        table.numbers,
        problems=[*table.problems],
        warnings=[*table.warnings, *filter(None, [style.warning])],
        notes=[*table.notes, *([f"decimal {MARK_NAMES[style.mark]}"] if style.mark else [])],
        qualifiers={n: by for n, m in matches.items() if (by := m.column.qualified_by) and by in matches},
        origins={name: table.origins[m.index] for name, m in matches.items() if m.index in table.origins},
        left_out=dict(table.left_out),
        style=style,
    )
    for name, match in matches.items():
        known = len(records.problems)
        read_column(table, name, match, records)
        if match.column.advisory and not options.typed and (faults := records.problems[known:]):
            caution = Caution("column-dropped", Weight.DOUBT, f"{faults[0].text} The column is not used.")
            records.warnings.append(replace(faults[0], text=caution))
            records.ignored.append(table.headings[match.index])
            del records.problems[known:], records.values[name], records.columns[name]
    return records


def _position(table: Table, layout: Layout, matches: dict[str, Match], name: str) -> int | None:
    """Find the column that an option names, by its heading or by its name in the layout."""
    name = name.removeprefix(f"{layout.name}.")
    named = (match.index for match in matches.values() if fold(name) == match.column.name)
    index = table.position(name)
    return next(named, None) if index is None else index


def _with_defaults(
    table: Table, layout: Layout, options: ReadOptions, matching: Matching
) -> tuple[Table, dict[str, Match]]:
    """Add a column for each default, and match it.

    Where the table has that column already, the default only fills its blanks. The second result has those
    defaults, under the name of the column that each fills.
    """
    fills, own = dict[str, Match](), dict(matching.matches)
    for written, value in options.default.items():
        name = written.removeprefix(f"{layout.name}.")
        index = table.position(name)
        found = [match for match in own.values() if match.index == index] or meanings(name, layout)
        if found and (options.binding or name != written or _takes_default(found[0].column, name, own)):
            match = Match(found[0].column, len(table.headings), found[0].units, rank=-1)
            (fills if match.column.target in own else matching.matches)[match.column.target] = match
            table = table.with_column(f"{flag('default')} {name}", [default_cell(value)] * len(table.rows))
            options.applied.add(("default", written))
    return table, fills


def _match_currencies(table: Table, layout: Layout, matching: Matching) -> None:
    """Take a column that holds nothing but currencies for the layout's, whatever its heading."""
    for index in [*matching.ignored] if CURRENCY in layout.columns else ():
        cells = {text_of(cell).lower() for cell in set(table.column(index)) if not is_missing(cell)}
        if (
            cells
            and cells <= CURRENCIES.keys()
            and CURRENCY.name not in {*matching.matches, *matching.refused}
        ):
            matching.matches[CURRENCY.name] = Match(CURRENCY, index, Units(()))
            del matching.ignored[index]


def _takes_default(column: Column, name: str, matched: Collection[str]) -> bool:
    """Whether a default that may be meant for another table applies here: `region` must not reach the hazards."""
    needed = column.required and not column.unless and column.name not in matched
    return fold(name) == column.name and (column.kind != "text" or needed)


def _blank_spare_na(matches: dict[str, Match], records: Records) -> None:
    """Blank an `NA` in a row that fills both a column and its alternative, since R writes `NA` for a blank."""
    for name, match in matches.items():
        if match.column.unless in matches:
            own, other = records.values[name], records.values[match.column.unless]
            for index, pair in enumerate(zip(own, other, strict=True)):
                if None not in pair and "NA" in pair:
                    (own if pair[0] == "NA" else other)[index] = None


def _require_header(table: Table, layout: Layout, matching: Matching) -> None:
    needed = ", ".join(column.name for column in layout.columns if column.required)
    if not table.headings:
        raise InputError(Mistake(f"is empty. It needs the columns {needed}.", table.source))
    if not matching.matches:
        option = column_flag(layout.named("NAME"))
        remedy = f"Name them with {option}, or rename them."
        if ", sheet " in table.source:
            remedy = f"Choose another sheet with {flag('sheet')}, or name them with {option}."
        elif len(table.headings) == 1:
            remedy = "Separate the cells with commas, semicolons, tabs or pipes."
        elif any(map(is_numeric, table.header)):
            remedy = "Add a header row."
        text = f"has none of the columns {needed}. Its header reads {table.listed_headings()}. {remedy}"
        raise InputError(Mistake(text, table.source))


def _data_rows(table: Table, layout: Layout, matching: Matching, suppliers: Collection[str]) -> Table:
    """The table without its totals, and without rows that only head a group."""
    matches = matching.matches
    # In a bill, a quantity of 2 above two of 1 is no sum. Stock and orders, with an `item`, have lost theirs already.
    numeric = [m.index for m in matches.values() if m.column.kind != "text" and layout.name != "bom"]
    labels = [match.index for match in matches.values() if match.column.kind == "text"]
    names = ("component",) if layout.name == "bom" else ("supplier", "region", "product")
    if "item" not in matches and (named := next((matches[n] for n in names if n in matches), None)):
        other = matches.get(named.column.unless or "")
        table = without_totals(table, named.index, labels, numeric, suppliers, other.index if other else None)
    group = matches.get("parent") or matches.get("component")
    return _without_group_headings(table, group.index) if group else table


def _with_supplier_written_once(table: Table, matches: dict[str, Match]) -> Table:
    """Repeat a supplier that stands to the left of its parts, or above price breaks that have no names."""
    supplier, component, least = (matches.get(name) for name in ("supplier", "component", "min_order"))
    if not supplier or not component or supplier.column.unless or supplier.column.carried_down:
        return table

    def continues(row: Row) -> bool:
        if row[component.index] != "":
            return supplier.index < component.index
        return least is not None and row[least.index] != ""

    filled = filled_down(table, [supplier.index], continues)
    repeated = [n for n, old, new in zip(table.numbers, table.rows, filled.rows, strict=True) if old != new]
    if not repeated:
        return table
    text = f"is blank in {row_list(repeated)}, and was read as the one above."
    return filled.warned(Caution("supplier-repeated", Weight.NOTE, text), column=supplier.index)


def _without_group_headings(table: Table, column: int) -> Table:
    """Fold a row that holds nothing but a component's name into the row below it, if that has none."""
    pairs, blanks = enumerate(pairwise(table.rows)), len(table.headings) - 1
    heads = [n for n, (row, below) in pairs if row[column] != "" == below[column] and row.count("") == blanks]
    return handed_down(table, heads, [column]).without(heads, "read as headings of groups")


def _check_titles(table: Table, matches: dict[str, Match], records: Records) -> None:
    """Refuse a row above the header that looks like data, since such rows are passed over."""
    required = [m for m in matches.values() if m.column.required and not m.column.carried_down]
    for number, row in table.titles.items():
        cells = [(m.column.kind, row[m.index] if m.index < len(row) else "") for m in required]
        if len(cells) > 1 and all(cell != "" if kind == "text" else is_numeric(cell) for kind, cell in cells):
            text = "looks like data, but stands above the header. Move it below, or remove it."
            records.problems.append(Mistake(text, table.source, number))


def _check_deviations(matches: dict[str, Match], records: Records) -> None:
    """Warn of a standard deviation that has no mean beside it, or that may be for another period than a month.

    A deviation does not grow in step with its period, so it cannot be converted as a mean is.
    """
    spread, demand = matches.get("demand_cv"), matches.get("demand")
    period = (spread.units.per or demand.units.per) if spread and spread.column.stand_in and demand else None
    if period and period != MONTH:
        text = "was read as that of a month's demand."
        remedy = "If it is another period's, give a month's demand_cv."
        records.warn("demand_cv", Caution("deviation-read-as-monthly", Weight.DOUBT, text, remedy))
    spread = matches.get("capacity_cv")
    if spread and spread.column.stand_in and "capacity_mean" not in matches:
        option = column_flag("lead_time_sd_days", records.columns["capacity_cv"].heading)
        text = "is not used, as the table gives no capacity."
        remedy = f"If it is the lead time's, pass {option}."
        records.warn("capacity_cv", Caution("deviation-without-mean", Weight.DOUBT, text, remedy))


def _complete_column(name: str, match: Match, records: Records) -> None:
    """Fill the blanks that stand for a value written elsewhere."""
    column, cells = match.column, records.values[name]
    if column.stand_in:
        records.note(name, column.stand_in.formula)
        for index, cell in enumerate(cells):
            try:
                cells[index] = None if cell is None else column.stand_in.convert(cell, records.record(index))
            except ValueError as error:
                cells[index] = None
                records.fault(index, name, str(error))
    blanks = [i for i, cell in enumerate(cells) if cell is None and (i, name) not in records.unreadable]
    if column.unless in records.values:
        blanks = [index for index in blanks if records.values[column.unless][index] is None]
    if column.follows_component:
        blanks = [index for index in blanks if (index, "component") in records.carried]
    if (column.carried_down or column.follows_component) and blanks:
        records.note(name, "blanks repeat the cell above")
        for index in filter(None, blanks):
            cells[index] = cells[index - 1]
            records.carried.add((index, name))
            if (index - 1, name) in records.unreadable:
                records.unreadable.add((index, name))
    if column.per_component and blanks and "component" in records.values:
        components = [fold(component or "") for component in records.values["component"]]
        given = {key: cell for key, cell in zip(components, cells, strict=True) if cell is not None}
        for index in blanks:
            cells[index] = given.get(components[index])
        if any(cells[index] is not None for index in blanks):
            records.note(name, "blanks take their component's value")


def _apply_default(table: Table, name: str, match: Match, records: Records) -> None:
    """Fill a column's blanks from the column that holds its default, which may be in another unit."""
    given = Records(table.source, table.numbers, dict(records.values), style=records.style)
    read_column(table, name, match, given)
    _complete_column(name, match, given)
    records.problems.extend(replace(problem, row=None) for problem in given.problems[:1])
    cells = zip(records.values[name], given.values[name], strict=True)
    records.values[name] = [default if cell is None else cell for cell, default in cells]
    records.note(name, f"blanks take {flag('default')}")


def _require_cells(name: str, column: Column, records: Records) -> None:
    """Report the blanks of a required column. A price break, which repeats the names above it, needs no capacity."""
    names = list(zip(records.cells("component"), records.cells("supplier"), strict=True))
    has_breaks = name == "capacity_mean" and "min_order" in records.values
    for index, cells in enumerate(zip(records.values[name], records.cells(column.unless or ""), strict=True)):
        if cells == (None, None) and not (has_breaks and index and names[index] == names[index - 1]):
            records.fault(index, name, f"has no value. Fill it in: {column.phrase}")
