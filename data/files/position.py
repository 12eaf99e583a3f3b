"""Reading the stock and the open orders. An odd row is left out with a warning, and stops nothing."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Mistake, flag, shown
from sourceplan.data.files.position_rows import counted_rows
from sourceplan.data.names import fold, respelt
from sourceplan.data.periods.dates import is_undated
from sourceplan.data.periods.days import days_of
from sourceplan.data.phrases import row_list
from sourceplan.data.tables.cells.grid import Cell, text_of
from sourceplan.data.tables.cells.measures import is_piece
from sourceplan.data.tables.cells.numbers import is_missing
from sourceplan.data.tables.cells.units import tokens
from sourceplan.data.tables.columns.headings import identify, mapped_columns, match_headings
from sourceplan.data.tables.columns.input_tables import STOCK, STOCK_COLUMN
from sourceplan.data.tables.conversions import GIVE_THE_FACTOR
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.options import ReadOptions, column_flag
from sourceplan.data.tables.reading import records_of
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.rows.filling import filled_down
from sourceplan.data.tables.rows.sums import columns_adding_up
from sourceplan.data.tables.table import Table
from sourceplan.data.types.checks.position import about_items
from sourceplan.data.types.schema import MAX_WEEKS

_AMBIGUOUS = " could be "
"""The words of a number or date that can be read in two ways. All like it are in doubt, so it stops the run."""
_TOTAL = re.compile(r"(total|physical|gross)\b.*|quantity|qty|menge")
_GRAND_TOTAL = re.compile(r"(grand )?total( qty| quantity)?|sum|summe|gesamt")
_VENDOR_NUMBER = re.compile(r"^\[?[A-Z]{0,3}-?\d{3,}\]?[ :/-]+| [(\[][A-Z]{0,3}-?\d{3,}[)\]]$")


def position_records(
    table: Table, layout: Layout, options: ReadOptions, items: Collection[str], suppliers: Collection[str]
) -> Records:
    """Read either table. `items` and `suppliers` are the case's, as folded names."""
    options = _own_options(table, layout, options)
    options = _with_columns_shown(table, layout, options, items, suppliers)
    columns = match_headings(table, layout, options).positions
    table = counted_rows(table, layout, columns, items)
    if "due" in columns:
        table = _with_other_dates(table, layout, columns["due"])
    records = records_of(table, layout, options, items, may_be_empty=True)
    applied = {table.headings[index] for index in table.tested}
    records.ignored[:] = [heading for heading in records.ignored if heading not in applied]
    if table.rows and not records.rows and options.where:
        text = f"has no row that meets {flag('where')}, so none is used."
        records.warn(None, Caution("no-row-chosen", Weight.DECISION, text))
    if "supplier" in records.values:
        records.values["supplier"] = [n and _unnumbered(n, suppliers) for n in records.values["supplier"]]
    if "on_hand" in records.columns:
        _take_off_blocked(table, columns, records)
    elif layout is not STOCK and records.rows:
        named = mapped_columns(layout, options)
        if "quantity" in columns and {"open_quantity", "received"}.isdisjoint([*columns, *named]):
            _ask_what_is_open(table, columns, records)
        if "units_per_pack" in columns.keys() - named.keys():
            _ask_about_packs(records)
        _set_open_quantities(records)
    records = _without_unreadable(records)
    _read_due(records)
    return records


def with_stock_column(
    stock: Records | None, table: Table, kind: Layout, owner: Records, options: ReadOptions, items: set[str]
) -> Records | None:
    """Add what a table of another `kind` has on hand of the items that `stock` lacks. `owner` holds its other cells."""
    theirs = match_headings(table, kind, options).positions
    if (item := theirs.get("product", theirs.get("component"))) is None:
        return stock
    own = {n: h for n, h in options.columns.items() if n.endswith("on_hand") and h in ("", *table.headings)}
    options = replace(options, columns=own | {"item": table.headings[item]}, default={})
    found = match_headings(table, STOCK_COLUMN, options, {*theirs.values()} - {item}).positions
    if "on_hand" not in found:
        return stock
    table, heading = filled_down(table, [item]), table.headings[found["on_hand"]]
    owner.ignored[:] = [each for each in owner.ignored if each.partition(" [")[0] != heading]
    owner.warnings[:] = [w for w in owner.warnings if f"the column {shown(heading)} " not in w.text]
    blank = (n for n, cell in enumerate(table.column(found["on_hand"])) if is_missing(cell))
    table = table.without(blank, "left out as they give no stock")
    records = records_of(table, STOCK_COLUMN, options, items, may_be_empty=True)
    of_units = [w for w in records.warnings if Caution.of(w.text).code in ("unit-assumed", "unit-chosen")]
    records = _without_unreadable(replace(records, warnings=of_units, ignored=[]))
    records = _counted_once(records, stock, by_source="supplier" in theirs)
    if not stock:
        return records
    stock.problems.extend(records.problems)
    stock.warnings.extend(records.warnings)
    stock.notes.append(f"{len(records.rows):,} more rows from {shown(heading)} in another table")
    return stock.followed_by(records)


def _counted_once(column: Records, stock: Records | None, by_source: bool) -> Records:
    """Keep the figures of the items that `stock` lacks. `by_source` is whether each source's row repeats one."""
    given: dict[str, float] = defaultdict(float)
    for line in map(stock.record, range(len(stock.rows))) if stock else ():
        given[fold(line.get("item", ""))] += line.get("on_hand", 0.0)
    repeated, differing = [], []
    for index, (name, amount) in enumerate(zip(column.values["item"], column.values["on_hand"], strict=True)):
        if (key := fold(name or "")) not in given:
            given |= {key: amount} if by_source else {}
        else:
            repeated.append(index)
            differing += [index] if amount and amount != given[key] else []
    text = "is not used, as another figure came first"
    _warn(column, differing, "on_hand", "stock-given-twice", text, "To add them, list both in a stock table.")
    return column.without(repeated, "left out as the item's stock is given already")


def _own_options(table: Table, layout: Layout, options: ReadOptions) -> ReadOptions:
    """Drop the headings and defaults that are meant for other tables."""
    headings = {"", *map(fold, table.headings)}
    own = {n: h for n, h in options.columns.items() if fold(h) in headings or n.startswith(f"{layout.name}.")}
    return replace(options, columns=own, default={n: v for n, v in options.default.items() if "." in n})


def _with_columns_shown(
    table: Table, layout: Layout, options: ReadOptions, items: Collection[str], suppliers: Collection[str]
) -> ReadOptions:
    """Name the columns that the cells show better than the headings do, unless the user has.

    The item and the supplier are where most of the case's names are. A total of other columns may be the stock.
    """
    found = match_headings(table, layout, options).positions
    spare = [index for index, heading in enumerate(table.headings) if heading and index not in found.values()]

    def holders(name: str, known: Collection[str]) -> list[int]:
        def count(index: int) -> int:
            names = [_unnumbered(text_of(cell), suppliers) for cell in set(table.column(index))]
            return sum(fold(name) in known for name in respelt(names, known) if name)

        counts = {} if name in found and count(found[name]) else {index: count(index) for index in spare}
        best = (index for index in counts if counts[index] == max(1, *counts.values()))
        return list({tuple(table.column(index)): index for index in best}.values())

    shown_by = {"item": holders("item", items)}
    if layout is not STOCK:
        shown_by["supplier"] = holders("supplier", suppliers)
    elif "on_hand" not in found:
        totals = (index for index in spare if _GRAND_TOTAL.fullmatch(fold(table.headings[index])))
        shown_by["on_hand"] = [index for index in totals if columns_adding_up(table, index, spare)]
    columns = {name: table.headings[each[0]] for name, each in shown_by.items() if len(each) == 1}
    return replace(options, columns=columns | dict(options.columns))


def _unnumbered(name: str, suppliers: Collection[str]) -> str:
    """Give a known supplier's name without the vendor's number that is written before or after it."""
    bare = _VENDOR_NUMBER.sub("", name[:200])
    return bare if fold(bare) in suppliers and fold(name) not in suppliers else name


def _with_other_dates(table: Table, layout: Layout, due: int) -> Table:
    """Fill a blank due date from another column of them, as a confirmed date gives way to the one asked for."""
    others = [n for n, h in enumerate(table.headings) if (found := identify(h, layout)) and found.dated]
    cells = [next((row[n] for n in (due, *others) if not is_undated(row[n])), "") for row in table.rows]
    return replace(table.with_cells(due, cells), tested=table.tested.union(others))


def _ask_what_is_open(table: Table, columns: Mapping[str, int], records: Records) -> None:
    """Refuse a quantity that is the sum of two unknown columns, since either may be what was received."""
    spare = set(range(len(table.headings))).difference(columns.values())
    parts = [table.headings[index] for index in columns_adding_up(table, columns["quantity"], spare)]
    if len(parts) == 2:
        one, other, none = (column_flag("open_orders.open_quantity", each) for each in (*parts, ""))
        text = f"is the sum of {shown(parts[0])} and {shown(parts[1])}. Name what is still to come with {one}"
        records.problems.append(records.problem(None, "quantity", f"{text} or {other}; if neither, {none}."))


def _ask_about_packs(records: Records) -> None:
    """Refuse a size of packs beside quantities that look like pieces: by their unit, or as they fill whole packs."""
    heading, lines = records.columns["units_per_pack"].heading, map(records.record, range(len(records.rows)))
    in_pieces = [
        is_piece(line.get("unit", "")) or line.get("quantity", line.get("open_quantity", 0)) % size == 0
        for line in lines
        if (size := line.get("units_per_pack", 1)) > 1
    ]
    if 2 * sum(in_pieces) >= len(in_pieces) > 0 and tokens(heading) != tokens("units_per_pack"):
        one, none = (column_flag("open_orders.units_per_pack", each) for each in (heading, ""))
        text = f"has quantities that may count packs or pieces. If packs, pass {one}; if pieces, {none}."
        records.problems.append(Mistake(text, records.source))


def _take_off_blocked(table: Table, columns: Mapping[str, int], records: Records) -> None:
    """Take blocked stock off a quantity that holds it, as its heading or the sum of other columns shows."""
    values, heading = records.values, records.columns["on_hand"].heading
    blocked = [index for index, amount in enumerate(values.get("blocked", ())) if amount]
    parts = columns_adding_up(table, columns["on_hand"], range(len(table.headings))) if blocked else []
    is_shown = columns.get("blocked") in parts
    text = f"is not counted, and was taken to be no part of {shown(heading)}"
    remedy = "If it is, head that 'Total stock'."
    if is_shown or _TOTAL.fullmatch(" ".join(tokens(heading))):
        for index in blocked:
            values["on_hand"][index] = (values["on_hand"][index] or 0.0) - values["blocked"][index]
        text = f"was taken off {shown(heading)}"
        remedy = "If it is no part of that, head that 'Unrestricted'."
    if is_shown:
        records.note("on_hand", "less what is blocked")
    elif not re.search("unrestricted|available|frei", fold(heading)):
        _warn(records, blocked, "blocked", "blocked-stock", text, remedy)


def _set_open_quantities(records: Records) -> None:
    """Make `quantity` what is still to come: the open quantity, or else what was ordered less what was received."""
    quantities = []
    for index in range(len(records.rows)):
        line = records.record(index)
        if "open_quantity" in records.columns and not line.keys() & {"open_quantity", "received"}:
            records.fault(index, "open_quantity", "has no value.")
        due = line.get("open_quantity", line.get("quantity", 0.0) - line.get("received", 0.0))
        quantities.append(due * line.get("units_per_pack", 1.0))
    records.values["quantity"] = quantities
    if "units_per_pack" in records.columns:
        records.note("units_per_pack", "multiplies the quantity")


def _without_unreadable(records: Records) -> Records:
    """Leave out the rows that have a faulty cell, unless all have."""
    numbers = set(records.rows)
    odd = [problem for problem in records.problems if problem.row in numbers]
    gone = {problem.row for problem in odd}
    if not odd or gone == numbers or any(_AMBIGUOUS in p.text or GIVE_THE_FACTOR in p.text for p in odd):
        return records
    names = {n: name for n, name in zip(records.rows, records.values["item"], strict=True) if n in gone}
    named = f", with {about_items(known)}" if (known := list(filter(None, names.values()))) else ""
    text = f"{odd[0].text} Until then, the run is without {row_list(list(names))}{named}."
    records.warnings.append(replace(odd[0], text=Caution("unreadable-rows", Weight.DECISION, text)))
    return records.without((n for n, row in enumerate(records.rows) if row in gone), "left out as unreadable")


def _read_due(records: Records) -> None:
    """Turn each cell into a date or a period. One that is neither is a blank."""
    cells = records.values.get("due", [])
    given = dict.fromkeys(cell for cell in cells if cell is not None)
    periods = {c: int(c) for c in given if re.fullmatch(r"[0-9]{1,4}", str(c)) and 0 < int(c) <= MAX_WEEKS}
    odd = {cell for cell in given if cell not in periods and _is_no_day(cell)}
    found = days_of(cell for cell in given if cell not in periods and cell not in odd)
    if unread := [index for index, cell in enumerate(cells) if cell in odd]:
        text = f"{shown(cells[unread[0]])} is no date or period, and was read as a blank"
        _warn(records, unread, "due", "unreadable-due", text, "Write it like 2027-04-01.")
    for index, cell in enumerate(cells):
        days, cells[index] = found.get(cell), periods.get(cell)
        if days and isinstance(days, str):
            records.fault(index, "due", days)
        elif days:
            cells[index] = days.first


def _is_no_day(cell: Cell) -> bool:
    days = days_of([cell]).get(cell)
    return _AMBIGUOUS not in days if isinstance(days, str) else bool(days and days.yearly)


def _warn(records: Records, indices: Sequence[int], column: str, code: str, text: str, remedy: str) -> None:
    """Warn once of some rows, at the first, and name their items."""
    if indices:
        items = about_items([records.values["item"][index] or "" for index in indices])
        records.warn(column, Caution(code, Weight.DOUBT, f"{text}: {items}.", remedy), indices[0])
