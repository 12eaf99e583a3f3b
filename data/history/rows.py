"""Which of a history's rows count: not its totals, nor those that are cancelled or cannot be placed."""

from collections import Counter

from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Mistake, shown
from sourceplan.data.history.columns import Columns
from sourceplan.data.periods.dates import is_undated
from sourceplan.data.phrases import counted, row_list, some
from sourceplan.data.tables.building import refuse
from sourceplan.data.tables.cells.grid import text_of
from sourceplan.data.tables.cells.numbers import is_no_name
from sourceplan.data.tables.options import quoted_flag
from sourceplan.data.tables.rows.filling import filled_down, is_written_once, without_group_headings
from sourceplan.data.tables.rows.marks import RowStatus, is_ticked, status_of, without_marked
from sourceplan.data.tables.rows.totals import without_totals
from sourceplan.data.tables.table import Table


def data_rows(table: Table, columns: Columns) -> Table:
    """Give the rows that count, with what is written once for several of them filled in."""
    roles = columns.roles
    keys = {role: roles[role] for role in (columns.who, "component", *columns.time) if role in roles}
    times = [roles[role] for role in columns.time]
    table = without_totals(table, keys.get(columns.who, max(keys.values())), keys.values(), columns.values)
    if times:
        table = without_group_headings(table, {*keys.values()} - {*times}, [times[-1], *columns.quantities])
    table = _filled(table, columns, keys)
    for role, index in keys.items():
        table = _without_blanks(table, role, index, is_time=index in times)
    if "deleted" in roles:
        table = without_marked(table, roles["deleted"], is_ticked)
    return _by_status(table, columns) if "status" in roles else table


def _filled(table: Table, columns: Columns, keys: dict[str, int]) -> Table:
    """Fill the blanks of a pivot table, and those in the further lines of an order. A row with no key is a total."""
    roles = columns.roles
    head = [roles[role] for role in {*keys, "order"} - {"component", "year"} if role in roles]
    if len(head) > 1 and "component" in roles:
        part = roles["component"]
        table = filled_down(table, head, lambda row: row[part] != "" and all(row[i] == "" for i in head))
    names = {cell for role in keys.keys() & {columns.who, "component"} for cell in table.column(roles[role])}
    for role, index in keys.items():
        # In a list of orders, a line with no date has not come, and one with no part is free text.
        is_meant = bool(roles.keys() & {"status", "order"}) and role != columns.who
        if is_meant or (role in ("date", "due_date") and len(names) < 2) or "" not in table.column(index):
            continue
        if is_written_once(table, index, {*keys.values()} - {index}):
            table = filled_down(table, [index], lambda row: any(row[i] != "" for i in keys.values()))
    return table


def _without_blanks(table: Table, role: str, index: int, *, is_time: bool) -> Table:
    cells, noun, heading = table.column(index), role.replace("_", " "), table.headings[index]
    blanks = set(filter(is_undated if is_time else is_no_name, set(cells)))
    gone = [n for n, cell in enumerate(cells) if cell in blanks and table.numbers[n] not in table.misshapen]
    if not gone:
        return table
    if len(gone) > len(cells) / 2:
        leave = quoted_flag("where", f"{heading}!=")
        text = f"has no value, like most rows. Write the {noun}, or leave such rows out with {leave}."
        refuse([*table.problems, Mistake(text, table.source, table.numbers[gone[0]], heading)])
    rows = row_list([table.numbers[n] for n in gone])
    text = f"{counted(len(gone), 'row')} with no {noun} left out: {rows}."
    table = table.warned(Caution("rows-left-out", Weight.NOTE, text), column=index)
    return table.without(gone, f"left out with no {noun}")


def _by_status(table: Table, columns: Columns) -> Table:
    """Leave out what never came, unless the table's quantities or due dates say more than its status does."""
    index = columns.roles["status"]
    unclear = {RowStatus.UNKNOWN} if columns.says_received else {RowStatus.UNKNOWN, RowStatus.PARTIAL}
    counts = Counter(map(text_of, table.column(index)))
    if names := sorted((name for name in counts if status_of(name) in unclear), key=counts.__getitem__):
        rows = counted(sum(counts[name] for name in names), "row")
        text = f"{rows} marked {some([*map(shown, names)])} counted as written."
        option = quoted_flag("where", f"{table.headings[index]}!={names[0]}")
        caution = Caution("unclear-status", Weight.DOUBT, text, f"To leave such rows out, pass {option}.")
        table = table.warned(caution, column=index)
    keeps_open = columns.who != "supplier" or columns.says_received or "due_date" in columns.roles
    unwanted = {RowStatus.CANCELLED} if keeps_open else {RowStatus.CANCELLED, RowStatus.OPEN}
    return without_marked(table, index, lambda cell: status_of(cell) in unwanted)
