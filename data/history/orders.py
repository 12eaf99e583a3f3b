"""Orders and what came of them: each month's ordered and delivered quantities, lead times, rejects and returns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import flag
from sourceplan.data.history.deliveries import Tally
from sourceplan.data.history.months import Monthly, Months
from sourceplan.data.history.options import HistoryOptions
from sourceplan.data.history.sheet import Sheet
from sourceplan.data.names import fold
from sourceplan.data.phrases import counted
from sourceplan.data.tables.rows.marks import RowStatus, status_of

_OVER_DELIVERY = 1.1
"""Rows that repeat one order's quantity are its receipts if they add up to no more than this times it."""
_LONGEST_WAIT = 180
"""With no due date and no lead time to go by, an order older than this many days is taken to be due."""
_LATE_DAYS = 15
"""Where no lead time can be fitted, a receipt that is later than this belongs to another month."""
_REVERSED_WITHIN = 92
"""A negative quantity reverses an equal receipt that is at most this many days older."""
_LINE = ("order", "line", "supplier", "component")


@dataclass(frozen=True)
class Receipts:
    """What came, for each entry of `sheet`. `line` is its order's entry in the sheet of orders, or else -1."""

    sheet: Sheet
    line: Indices
    quantity: Array
    returned: Array
    """What went back to the supplier. It is not taken off the `quantity`, but counts as rejected."""
    is_traced: bool = True
    """Whether each receipt's own order is known. One that was only matched by month shows no lead time."""


def _receipts(sheet: Sheet, line: Indices, quantity: Array, back: Mask, is_traced: bool = True) -> Receipts:
    """Set apart the entries that went `back`, and net each reversal against its receipt."""
    if back.any():
        text = f"is a return to the supplier ({back.sum():,} in all). Returns lower the yield, and not the deliveries."
        sheet.warn(Caution("returns-as-rejects", Weight.NOTE, text), back.argmax())
    quantity = np.where(back, 0, quantity)
    if undone := [] if sheet.columns.is_wide else _reversed(sheet, quantity):
        sheet.records.notes.append(f"{counted(len(undone) / 2, 'receipt')} netted against a later reversal")
        quantity[undone], sheet.figures["price"][undone] = 0, np.nan
    return Receipts(sheet, line, quantity, np.where(back, -np.nan_to_num(sheet["quantity"]), 0), is_traced)


def _reversed(sheet: Sheet, quantity: Array) -> list[int]:
    """Pair each negative quantity with the last receipt of its size on its line, and give the entries of all pairs."""
    entries = np.flatnonzero(np.isin(np.abs(quantity), -quantity[quantity < 0]))
    day = np.where(np.isnan(sheet["date"]), sheet.day, sheet["date"])
    entries = entries[np.lexsort((quantity[entries] < 0, day[entries]))].tolist()
    standing, undone = defaultdict[object, list[int]](list), []
    for entry, key in zip(entries, _keys(sheet, _LINE, entries), strict=True):
        earlier = standing[key, abs(quantity[entry])]
        if quantity[entry] > 0:
            earlier.append(entry)
        elif earlier and day[entry] - day[earlier[-1]] <= _REVERSED_WITHIN:
            undone += [earlier.pop(), entry]
    return undone


def _keys(sheet: Sheet, roles: Sequence[str], entries: Sequence[int]) -> list[tuple[str, ...]]:
    columns = [sheet.records.values[role] for role in roles if role in sheet.records.values]
    return [tuple(fold(cells[entry] or "") for cells in columns) for entry in entries]


def own_receipts(sheet: Sheet) -> tuple[Array, Receipts]:
    """Give the quantities ordered and the receipts, where both stand in the same rows."""
    roles, own = sheet.columns.roles, np.arange(len(sheet.who))
    received, ordered = sheet["quantity"], sheet["ordered"]
    if not sheet.columns.has_orders:
        return ordered, _receipts(sheet, own, received, sheet.sent_back)
    if "ordered" not in roles:
        ordered = np.nan_to_num(received) + np.nan_to_num(sheet["open"])
    elif roles["ordered"] in sheet.columns.values and "open" in roles:
        ordered, received = received, received - np.minimum(np.nan_to_num(sheet["open"]), received)
    elif roles["ordered"] in sheet.columns.values:
        waiting = np.isnan(sheet["date"])
        if "status" in roles:
            statuses = map(status_of, sheet.table.column(roles["status"]))
            waiting = np.array([status is RowStatus.OPEN for status in statuses])
        ordered, received = received, np.where(waiting, 0, received)
        text = "is the only quantity, so each line that came was counted as filled in full."
        remedy = f"Name any quantity received with {flag('value_column')}."
        sheet.warn(Caution("full-fill-assumed", Weight.DOUBT, text, remedy), role="quantity")
    ordered = np.where(sheet.unknown & np.isnan(sheet["order_date"]), 0, np.nan_to_num(ordered))
    received, line, groups = np.nan_to_num(received), own.copy(), defaultdict(list)
    came = np.flatnonzero(received).tolist() if "order" in roles else []
    for entry, key in zip(came, _keys(sheet, _LINE, came), strict=True):
        groups[key, ordered[entry]].append(entry)
    for (key, size), entries in groups.items():
        if key[0] and len(entries) > 1 and received[entries].sum() <= _OVER_DELIVERY * size:
            line[entries], ordered[entries[1:]] = entries[0], 0
    # An order to send goods back asks nothing of the supplier, and a reversal is no further order.
    receipts = _receipts(sheet, line, received, sheet.sent_back | (ordered < 0))
    return np.where((received < 0) & (line == own), 0, ordered.clip(0)), receipts


def matched_receipts(orders: Sheet, receipts: Sheet) -> tuple[Array, Receipts]:
    """Give each receipt to its order: by number or, with none, by supplier, part and month."""
    shared = orders.records.values.keys() & receipts.records.values.keys()
    numbered = "order" in shared
    wanted = ["order", "line", "component"] if numbered else ["supplier", "component"]

    def keys(sheet: Sheet) -> list[object]:
        day = np.where(np.isnan(sheet["due_date"]), sheet.day, sheet["due_date"]).astype(np.int64)
        names = _keys(sheet, [role for role in wanted if role in shared], range(len(day)))
        return list(zip(names, (sheet.axis.month(day) * (not numbered)).tolist(), strict=True))

    if not numbered:
        text = "shares no order number with the orders, so each receipt went to the orders of its own month."
        remedy = f"If both sheets have one, name it with {flag('order_column')}."
        receipts.warn(Caution("receipts-matched-by-month", Weight.DOUBT, text, remedy))
    ordered, quantity = (np.nan_to_num(sheet["quantity"]) for sheet in (orders, receipts))
    rows, left, line = defaultdict(list), ordered.copy(), np.full(len(quantity), -1)
    for row, key in enumerate(keys(orders)):
        rows[key].append(row)
    for position, key in enumerate(keys(receipts)):
        if own := rows.get(key):
            line[position] = next((row for row in own if left[row] > 0), own[-1])
            left[line[position]] -= quantity[position]
    if (strays := line < 0).any():
        text = f"matches no order, and cannot be used ({strays.sum():,} in all)."
        caution = Caution("receipt-without-order", Weight.DOUBT, text, "Check its number and part.")
        (receipts.stop if strays.all() else receipts.warn)(caution, strays.argmax())
        receipts.leave_out(strays, "left out with no order")
    is_traced = numbered or "due_date" in orders.columns.roles
    return ordered, _receipts(receipts, line, quantity * ~strays, receipts.sent_back & ~strays, is_traced)


def lead_times(orders: Sheet, receipts: Receipts) -> Tally:
    """Tally the days from order to receipt, weighted by quantity."""
    days = receipts.sheet["date"] - orders["order_date"][receipts.line]
    weight = receipts.quantity * receipts.sheet.used * receipts.is_traced
    if len(early := np.flatnonzero((days < 0) & (weight > 0))):
        text = f"came before it was ordered, so it gives no lead time ({len(early):,} in all)."
        receipts.sheet.warn(Caution("receipt-before-order", Weight.DOUBT, text, "Check its dates."), early[0])
    return Tally.of(orders.who[receipts.line], np.where(days < 0, np.nan, days), weight, len(orders.names))


def yields(orders: Sheet, receipts: Receipts) -> Tally:
    """Tally the fraction of each receipt that was good. A blank among the rejects means none.

    A supplier's returns are taken to include its rejects. The rest of them are spread over its receipts.
    """
    sheet, who, count = receipts.sheet, orders.who[receipts.line], len(orders.names)
    quantity = np.nan_to_num(receipts.quantity).clip(0) * sheet.used
    stated = np.fmax(np.abs(sheet["rejected"]), sheet["reject_rate"] * quantity)
    rejected = np.nan_to_num(stated) * (quantity > 0)
    for entry in np.flatnonzero(rejected > quantity)[:1]:
        text = "is more than the quantity received, so all of that was counted as rejected."
        sheet.warn(Caution("too-many-rejects", Weight.DOUBT, text), entry, "rejected")
    good = (quantity - rejected).clip(0)
    kept = np.bincount(who, good, count)
    net = np.bincount(who, quantity, count) - np.bincount(who, receipts.returned * sheet.used, count)
    good *= (net / np.where(kept > 0, kept, 1)).clip(0, 1)[who]
    is_stated = "rejected" in sheet.columns.roles or receipts.returned.any()
    return Tally.of(who, good / np.where(quantity > 0, quantity, 1), quantity * is_stated, count)


def monthly_orders(orders: Sheet, ordered: Array, receipts: Receipts, options: HistoryOptions) -> Monthly:
    """Add up each month's orders, and what they brought however late. A month with no order is unknown."""
    months, quantity = Months(orders, orders.axis, options), receipts.quantity
    receipts.sheet.leave_out(~orders.used[receipts.line], "left out with their orders")
    late = receipts.sheet["date"] - orders["due_date"][receipts.line] > _LATE_DAYS
    if late.any() and "order_date" not in orders.figures:
        quantity, count = np.where(late, 0, quantity), counted(int(late.sum()), "receipt")
        text = f"has no order dates, so {count} over {_LATE_DAYS} days late counted as shortfalls."
        remedy = f"To count them as lead time, pass {flag('order_date_column')}."
        orders.warn(Caution("delays-as-shortfalls", Weight.DOUBT, text, remedy))
    received = np.bincount(np.maximum(receipts.line, 0), quantity, len(ordered)).astype(float)
    waiting = (received < ordered) & _not_yet_due(orders, receipts, received)
    if waiting.any():
        orders.records.notes.append(f"{counted(int(waiting.sum()), 'open order')} not yet due")
    asked, came = (months.add_up(each).clip(0) for each in (np.where(waiting, received, ordered), received))
    if (surplus := (came - asked).clip(0).sum()) > 0.05 * came.sum():
        text = f"has deliveries beyond their month's orders ({surplus / came.sum():.0%} of all)."
        remedy = "If they fill earlier orders, delays were fitted as shortfalls: "
        remedy += "give each receipt the date of its order."
        orders.warn(Caution("deliveries-beyond-orders", Weight.DOUBT, text, remedy))
    came[asked == 0] = asked[asked == 0] = np.nan
    orders.add_total("ordered", ordered)
    return Monthly(tuple(months.labels), months.first, came, came, asked, months.in_four_weeks(received))


def _not_yet_due(orders: Sheet, receipts: Receipts, received: Array) -> Mask:
    """Find the orders that may still come, on the last day on which the history records anything."""
    who, day, placed = orders.who, orders.day, orders["order_date"]
    arrived = np.where(receipts.quantity > 0, receipts.sheet["date"], np.nan)
    today = np.fmax.reduce(np.concatenate([placed, arrived, day[received > 0]]))
    longest, last_served = np.full(len(orders.names), np.nan), np.full(len(orders.names), -np.inf)
    np.fmax.at(longest, who[receipts.line], arrived - placed[receipts.line])
    np.maximum.at(last_served, who[received > 0], day[received > 0])
    due = np.fmax(orders["due_date"] + 1, placed + longest[who])
    # In a plain table of months, a delivery of 0 is final, and is no order that is still open.
    may_wait = ~np.isnan(placed) | np.isnan(orders["quantity"]) | ("open" in orders.columns.roles)
    recent = may_wait & (day > last_served[who]) & (day > today - _LONGEST_WAIT)
    waiting: Mask = np.where(np.isnan(due), recent | (placed > today - 30) | (day > today), due > today)
    return waiting
