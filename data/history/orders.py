"""Orders and what came of them: each month's ordered and delivered quantities, lead times and rejects."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.history.deliveries import Tally
from sourceplan.data.history.marks import RowStatus
from sourceplan.data.history.months import Monthly, chosen_entries, four_week_weights
from sourceplan.data.history.options import HistoryOptions
from sourceplan.data.history.prices import unsigned_numbers
from sourceplan.data.history.rows import statuses
from sourceplan.data.history.sheet import Sheet
from sourceplan.data.limits import MAX_NUMBER
from sourceplan.data.names import fold
from sourceplan.data.periods.dates import is_dated
from sourceplan.data.phrases import counted
from sourceplan.data.tables.grid import text_of

_OVER_DELIVERY = 1.1
"""Rows that repeat one order's quantity are its receipts if they add up to no more than this times it."""
_LONGEST_WAIT = 180
"""With no due date and no lead time to go by, an order older than this many days is taken to be due."""
_LATE_DAYS = 15
"""Where no lead time can be fitted, a receipt that is later than this belongs to another month."""


@dataclass(frozen=True)
class Receipts:
    """What came, for each row of `sheet`. `line` is its order's row in the sheet of orders, or else -1."""

    sheet: Sheet
    line: Indices
    quantity: Array
    is_traced: bool = True
    """Whether each receipt's own order is known. One that was only matched by month shows no lead time."""

    @property
    def arrived(self) -> Array:
        return self.sheet.entries.dates_of("date")


def own_receipts(sheet: Sheet) -> tuple[Array, Receipts]:
    """The quantities ordered and the receipts, where both stand in the same rows."""
    columns, entries = sheet.columns, sheet.entries
    received, ordered = entries.quantity[:, 0], sheet.quantities("ordered")
    still_open = sheet.quantities("open")
    if not columns.has_orders:
        return received, Receipts(sheet, np.arange(len(received)), np.nan_to_num(received))
    if "ordered" not in columns.roles:
        ordered = np.nan_to_num(received) + np.nan_to_num(still_open)
    elif columns.roles["ordered"] in columns.values and "open" in columns.roles:
        received = ordered - np.minimum(np.nan_to_num(still_open), ordered)
    elif columns.roles["ordered"] in columns.values:
        waiting = statuses(columns, sheet.found) == RowStatus.OPEN
        undelivered = waiting if "status" in columns.roles else np.isnan(entries.dates_of("date"))
        received = np.where(undelivered, 0, ordered)
        text = "is the only quantity, so each line that came was counted as filled in full."
        remedy = f"Name any quantity received with {flag('value_column')}."
        sheet.found.warn(Caution("full-fill-assumed", Weight.DOUBT, text, remedy), column=columns.values[0])
    unknown = entries.unknown[:, 0] & np.isnan(entries.dates_of("order_date"))
    ordered = np.where(unknown, 0, np.nan_to_num(ordered))
    received, line = np.nan_to_num(received), np.arange(len(ordered))
    if "order" in columns.roles:
        groups = defaultdict(list)
        for row, key in enumerate(_keys(sheet, ["order", "line", "supplier", "component"])):
            if key[0] and received[row]:
                groups[key, ordered[row]].append(row)
        for (_, size), rows in groups.items():
            if len(rows) > 1 and received[rows].sum() <= _OVER_DELIVERY * size:
                line[rows], ordered[rows[1:]] = rows[0], 0
    # An order to send goods back asks nothing of the supplier, and a return is no further order.
    received = np.where(ordered < 0, 0, received)
    ordered = np.where((received < 0) & (line == np.arange(len(line))), 0, ordered.clip(0))
    return ordered, Receipts(sheet, line, received)


def check_unnamed_columns(sheet: Sheet) -> None:
    """Point out a spare column that looks like the orders, or like the dates of their receipts."""
    columns, found, came = sheet.columns, sheet.found, sheet.entries.quantity[:, 0]
    spare = [] if columns.is_wide else columns.spare(found.table)
    if not columns.has_orders:
        # A heading such as Order may stand for a quantity, though it was taken for a number.
        for column in spare + [index for role, index in columns.roles.items() if role == "order"]:
            numbers = unsigned_numbers(column, sheet.style, found)
            if np.mean(numbers >= came) > 0.9 and np.mean(numbers <= 1.5 * came) > 0.5:
                text = "is what was delivered or a little more, and was not used."
                remedy = f"If it is what was ordered, pass {flag('ordered_column')}."
                found.warn(Caution("possible-orders-unread", Weight.DOUBT, text, remedy), column=column)
    elif "order_date" in columns.roles and "date" not in columns.roles:
        for column in spare:
            if any(map(is_dated, found.table.column(column)[:100])):
                remedy = f"If it dates the receipts, pass {flag('date_column')} for a lead time."
                found.warn(Caution("dates-unread", Weight.DOUBT, "was not read.", remedy), column=column)


def _keys(sheet: Sheet, roles: list[str]) -> list[tuple[str, ...]]:
    columns = [sheet.columns.roles[role] for role in roles if role in sheet.columns.roles]
    return [tuple(fold(text_of(row[column])) for column in columns) for row in sheet.found.table.rows]


def matched_receipts(orders: Sheet, receipts: Sheet) -> tuple[Array, Receipts]:
    """Give each receipt to its order: by number or, with none, by supplier, part and month."""
    shared = orders.columns.roles.keys() & receipts.columns.roles.keys()
    numbered = "order" in shared
    wanted = ["order", "line", "component"] if numbered else ["supplier", "component"]
    roles = [role for role in wanted if role in shared]

    def keys(sheet: Sheet) -> list[object]:
        due = sheet.entries.dates_of("due_date")
        day = np.where(np.isnan(due), sheet.entries.day[:, 0], due).astype(np.int64)
        months = sheet.entries.axis.month(day) * (not numbered)
        return list(zip(_keys(sheet, roles), months.tolist(), strict=True))

    if not numbered:
        text = "shares no order number with the orders, so each receipt went to the orders of its own month."
        remedy = f"If both sheets have one, name it with {flag('order_column')}."
        receipts.found.warn(Caution("receipts-matched-by-month", Weight.DOUBT, text, remedy))
    ordered, quantity = (np.nan_to_num(sheet.entries.quantity[:, 0]) for sheet in (orders, receipts))
    rows, left, line = defaultdict(list), ordered.copy(), np.full(len(quantity), -1)
    for row, key in enumerate(keys(orders)):
        rows[key].append(row)
    for position, key in enumerate(keys(receipts)):
        if own := rows.get(key):
            line[position] = next((row for row in own if left[row] > 0), own[-1])
            left[line[position]] -= quantity[position]
    if len(strays := np.flatnonzero(line < 0)):
        report = receipts.found.fault if len(strays) == len(line) else receipts.found.warn
        text = f"matches no order, and cannot be used ({len(strays):,} in all)."
        report(Caution("receipt-without-order", Weight.DOUBT, text, "Check its number and part."), strays[0])
    is_traced = numbered or "due_date" in orders.columns.roles
    return ordered, Receipts(receipts, line, np.where(line < 0, 0, quantity), is_traced)


def lead_times(orders: Sheet, receipts: Receipts, chosen: Mask) -> Tally:
    """Tally the days from order to receipt, weighted by quantity."""
    days = receipts.arrived - orders.entries.dates_of("order_date")[receipts.line]
    weight = receipts.quantity * chosen[receipts.line] * receipts.is_traced
    if len(early := np.flatnonzero((days < 0) & (weight > 0))):
        text = f"came before it was ordered, so it gives no lead time ({len(early):,} in all)."
        caution = Caution("receipt-before-order", Weight.DOUBT, text, "Check its dates.")
        receipts.sheet.found.warn(caution, early[0])
    who = orders.entries.who[receipts.line, 0]
    return Tally.of(who, np.where(days < 0, np.nan, days), weight, len(orders.entries.names))


def yields(orders: Sheet, receipts: Receipts, chosen: Mask) -> Tally:
    """Tally the fraction of each receipt that was good. A blank among the rejects means none."""
    sheet, quantity = receipts.sheet, receipts.quantity
    rates = sheet.reject_rates()
    rejected = np.abs(np.nan_to_num(sheet.quantities("rejected"))) if rates is None else rates * quantity
    for row in np.flatnonzero((rejected > quantity) & (quantity > 0))[:1]:
        text = "is more than the quantity received, so all of that was counted as rejected."
        caution = Caution("too-many-rejects", Weight.DOUBT, text)
        sheet.found.warn(caution, row, sheet.columns.roles["rejected"])
    good = 1 - np.minimum(rejected, quantity) / np.where(quantity > 0, quantity, 1)
    weight = quantity * chosen[receipts.line] * ("rejected" in sheet.columns.roles)
    return Tally.of(orders.entries.who[receipts.line, 0], good, weight, len(orders.entries.names))


def monthly_orders(orders: Sheet, ordered: Array, receipts: Receipts, options: HistoryOptions) -> Monthly:
    """Each month's orders, and what they brought however late. A month with no order is unknown."""
    entries, found = orders.entries, orders.found
    month, quantity = entries.axis.month(entries.day), receipts.quantity
    chosen, _, _ = chosen_entries(entries, entries.axis, month, options, found)
    if "order_date" not in entries.dates:
        late = receipts.arrived - entries.dates_of("due_date")[receipts.line] > _LATE_DAYS
        quantity = np.where(late, 0, quantity)
        if late.any():
            count = counted(int(late.sum()), "receipt")
            text = f"has no order dates, so {count} over {_LATE_DAYS} days late counted as shortfalls."
            remedy = f"To count them as lead time, pass {flag('order_date_column')}."
            found.warn(Caution("delays-as-shortfalls", Weight.DOUBT, text, remedy))
    received = np.bincount(np.maximum(receipts.line, 0), quantity, len(ordered)).astype(float)
    waiting = (received < ordered) & _not_yet_due(orders, receipts, received)
    if waiting.any():
        found.notes.append(f"{counted(int(waiting.sum()), 'open order')} not yet due")
    first, used = int(month[chosen].min()), chosen[:, 0]
    shape = (len(entries.names), int(month[chosen].max()) - first + 1)
    cells = (entries.who * shape[1] + month - first)[chosen]
    weighed = received * four_week_weights(entries.day[:, 0], entries.axis)
    asked, came, four_weekly = (
        np.bincount(cells, values[used], shape[0] * shape[1]).reshape(shape).clip(0)
        for values in (np.where(waiting, received, ordered), received, weighed)
    )
    if max(asked.max(), came.max()) > MAX_NUMBER:
        found.fault(f"has a month past the limit of {MAX_NUMBER:.0e}. Use a larger unit.")
    if (surplus := (came - asked).clip(0).sum()) > 0.05 * came.sum():
        text = f"has deliveries beyond their month's orders ({surplus / came.sum():.0%} of all)."
        remedy = (
            "If they fill earlier orders, delays were fitted as shortfalls: "
            "give each receipt the date of its order."
        )
        found.warn(Caution("deliveries-beyond-orders", Weight.DOUBT, text, remedy))
    came[asked == 0] = asked[asked == 0] = np.nan
    labels = tuple(entries.axis.label(first + index) for index in range(shape[1]))
    return Monthly(labels, came, chosen, asked, four_weekly=None if orders.period == "month" else four_weekly)


def _not_yet_due(orders: Sheet, receipts: Receipts, received: Array) -> Mask:
    """The orders that may still come, on the last day on which the history records anything."""
    entries = orders.entries
    who, day = entries.who[:, 0], entries.day[:, 0]
    placed = entries.dates_of("order_date")
    arrived = np.where(receipts.quantity > 0, receipts.arrived, np.nan)
    today = np.fmax.reduce(np.concatenate([placed, arrived, day[received > 0]]))
    longest, last_served = np.full(len(entries.names), np.nan), np.full(len(entries.names), -np.inf)
    np.fmax.at(longest, who[receipts.line], arrived - placed[receipts.line])
    np.maximum.at(last_served, who[received > 0], day[received > 0])
    due = np.fmax(entries.dates_of("due_date") + 1, placed + longest[who])
    # In a plain table of months, a delivery of 0 is final, and is no order that is still open.
    may_wait = ~np.isnan(placed) | np.isnan(entries.quantity[:, 0]) | ("open" in orders.columns.roles)
    recent = may_wait & (day > last_served[who]) & (day > today - _LONGEST_WAIT)
    waiting: Mask = np.where(np.isnan(due), recent | (placed > today - 30) | (day > today), due > today)
    return waiting
