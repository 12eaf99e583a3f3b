"""Which of a history's rows count, and what their status and their debit or credit marks say of them."""

from collections import Counter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag, shown
from sourceplan.data.history.columns import Columns, is_total
from sourceplan.data.history.findings import Findings
from sourceplan.data.history.marks import RowStatus, is_ticked, return_words, sign_words, status_of
from sourceplan.data.periods.dates import is_undated
from sourceplan.data.phrases import counted, row_list, some
from sourceplan.data.tables.grid import text_of
from sourceplan.data.tables.numbers import is_missing, is_no_name
from sourceplan.data.tables.options import quoted_flag
from sourceplan.data.tables.totals import without_totals


def keep_data_rows(columns: Columns, found: Findings) -> None:
    """Take totals and rows that cannot be placed out of `found.table`, and fill what is written once."""
    roles = columns.roles
    names = [roles[role] for role in (columns.who, "component") if role in roles]
    labels = names + [roles[role] for role in columns.time]
    name = roles.get(columns.who, labels[-1])
    found.table = without_totals(found.table, name, labels, columns.values)
    _drop_headings(columns, names, found)
    keys = [role for role in (columns.who, "component", *columns.time) if role in roles]
    _fill_down(columns, keys, found)
    for role in keys:
        is_blank = is_undated if role in columns.time else is_no_name
        table, noun = found.table, role.replace("_", " ")
        blank = [
            is_blank(cell) and number not in table.misshapen
            for cell, number in zip(table.column(roles[role]), table.numbers, strict=True)
        ]
        if sum(blank) > len(blank) / 2:
            leave = quoted_flag("where", f"{table.headings[roles[role]]}!=")
            text = f"has no value, like most rows. Write the {noun}, or leave such rows out with {leave}."
            found.fault(text, blank.index(True), roles[role])
            found.stop_if_faulty()
        _leave_out(np.array(blank, dtype=bool), f"with no {noun}", roles[role], found)
    if "deleted" in roles:
        ticked = np.array([*map(is_ticked, found.table.column(roles["deleted"]))], dtype=bool)
        _leave_out(ticked, "marked here", roles["deleted"], found)
    if "status" in roles:
        _apply_status(columns, found)


def _leave_out(unwanted: Mask, reason: str, column: int, found: Findings) -> None:
    if unwanted.any():
        numbers = [found.table.numbers[position] for position in np.flatnonzero(unwanted)]
        text = f"{counted(len(numbers), 'row')} {reason} left out: {row_list(numbers)}."
        found.warn(Caution("rows-left-out", Weight.NOTE, text), column=column)
        found.table = found.table.with_rows(np.flatnonzero(~unwanted).tolist())


def _drop_headings(columns: Columns, names: list[int], found: Findings) -> None:
    """Drop undated rows that are totals or have no quantity. One with no quantity may name the group below it."""
    table = found.table
    times = [columns.roles[role] for role in columns.time if role not in ("year", "day")]
    rows, empty = table.rows, []
    for position, row in enumerate(rows if times else ()):
        if not all(is_missing(row[index]) for index in times):
            continue
        has_no_quantity = all(is_missing(row[index]) for index in columns.quantities)
        if any(is_total(text_of(row[index])) for index in names):
            empty.append(position)
        elif has_no_quantity and table.numbers[position] not in table.misshapen:
            empty.append(position)
            for below in rows[position + 1 : position + 2]:
                rows[position + 1] = [row[i] if i in names and c == "" else c for i, c in enumerate(below)]
    if empty:
        found.notes.append(f"no quantities in {row_list([table.numbers[position] for position in empty])}")
        found.table = table.with_rows(sorted(set(range(len(rows))) - set(empty)))


def _fill_down(columns: Columns, keys: list[str], found: Findings) -> None:
    """Fill the blanks that repeat the cell above: those of a pivot table, and of the further lines of an order."""
    roles = columns.roles
    cells = {role: found.table.column(roles[role]) for role in (*keys, "order") if role in roles}
    blank = {role: np.array([cell == "" for cell in own], dtype=bool) for role, own in cells.items()}
    # A row with no key at all is an unlabelled total.
    keyed = ~np.logical_and.reduce([blank[role] for role in keys])
    of_order = [role for role in blank if role not in ("component", "year")]
    further = np.logical_and.reduce([blank[role] for role in of_order]) & (len(of_order) > 1)
    for role, own in cells.items():
        fillable = blank[role] & keyed
        if not fillable.any() or own[0] == "":
            continue
        given = [cell for cell in own if cell != ""]
        grouped = all(above != below for above, below in pairwise(given))
        # In a list of orders, a line with no date has not come, and one with no part is free text.
        pivot = grouped and not ({"status", "order"} & roles.keys() and role != columns.who)
        names = {*cells.get(columns.who, ()), *cells.get("component", ())}
        if role in ("date", "due_date") and len(names) < 2:
            pivot = False
        # A part that heads a group may have one supplier only, but it heads no second group.
        each_part_once = role == "component" and len(set(given)) == len(given)
        heads_groups = len(given) <= 0.75 * len(own) or each_part_once
        if not (pivot and heads_groups and not _are_subtotals(fillable, role, keys, columns, found)):
            fillable &= further & (role in of_order)
        if fillable.any():
            found.notes.append(f"a blank {role.replace('_', ' ')} repeats the one above")
            for position in np.flatnonzero(fillable):
                own[position] = own[position - 1]
            found.table = found.table.with_cells(roles[role], own)


def _are_subtotals(blank: Mask, role: str, keys: list[str], columns: Columns, found: Findings) -> bool:
    """Whether most blanks would make their row a second one for the keys of the row above, as a subtotal's do."""
    others = [columns.roles[key] for key in keys if key != role]
    rows = found.table.rows
    repeats = [
        all(rows[position][i] in ("", rows[position - 1][i]) for i in others)
        for position in np.flatnonzero(blank)
    ]
    return sum(repeats) > len(repeats) / 2


def statuses(columns: Columns, found: Findings) -> NDArray[np.str_]:
    """Read each row's `RowStatus`. With no column of statuses, all rows are done."""
    if "status" not in columns.roles:
        return np.array([RowStatus.DONE] * len(found.table.rows))
    cells = found.table.column(columns.roles["status"])
    kinds = {cell: status_of(cell) for cell in set(cells)}
    return np.array([kinds[cell] for cell in cells])


def _apply_status(columns: Columns, found: Findings) -> None:
    """Leave out what never came, unless the table's quantities or due dates say more than its status does."""
    column, roles = columns.roles["status"], columns.roles
    kinds, cells = statuses(columns, found), found.table.column(column)

    def named(rows: Mask) -> list[str]:
        """The statuses of these rows, from the rarest."""
        counts = Counter(text_of(cells[position]) for position in np.flatnonzero(rows))
        return sorted(counts, key=counts.__getitem__)

    doubtful = (kinds == RowStatus.UNKNOWN) | ((kinds == RowStatus.PARTIAL) & (not columns.says_received))
    if names := named(doubtful):
        text = f"{counted(doubtful.sum(), 'row')} marked {some([*map(shown, names)])} counted as written."
        option = quoted_flag("where", f"{found.table.headings[column]}!={names[0]}")
        remedy = f"To leave such rows out, pass {option}."
        found.warn(Caution("unclear-status", Weight.DOUBT, text, remedy), column=column)
    unwanted = kinds == RowStatus.CANCELLED
    if columns.who == "supplier" and not (columns.says_received or "due_date" in roles):
        unwanted |= kinds == RowStatus.OPEN
    _leave_out(unwanted, f"marked {some([*map(shown, named(unwanted))])}", column, found)


def returned_rows(columns: Columns, found: Findings) -> Mask:
    """The rows that a mark makes a return."""
    returned = np.zeros(len(found.table.rows), dtype=bool)
    for column in columns.signs:
        words = sign_words(found.table.column(column))
        returns, unknown = return_words(words, columns.who == "supplier")
        returned |= np.array([word in returns for word in words], dtype=bool)
        if unknown and len(set(words)) > 1:
            text = f"holds {some([*map(shown, unknown)])}, whose rows were counted as written."
            remedy = f"If some are returns, leave them out with {flag('where')}."
            found.warn(Caution("unclear-sign", Weight.DOUBT, text, remedy), column=column)
    if returned.any():
        found.notes.append(f"{counted(int(returned.sum()), 'row')} marked as returns")
    return returned
