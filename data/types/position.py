"""What a chain has on hand and on order today, by the case's stock and open orders tables.

The rows that are left out or read in some other way here are those that `checks/position.py` warns of.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.case_tables import CaseTables
from sourceplan.data.types.chain import bill_of, chain_of
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.schema import DAYS_PER_MONTH, OpenOrder

MOST_DAYS_OVERDUE = 365
MOST_DAYS_BEYOND = 730
"""An order that is due so long after the counted months and its lead time is taken for a slip."""
Contents = dict[int, float]
"""How many of each of `Chain.items`, by its position, one unit stands for."""


class Due(NamedTuple):
    """An open order that counts."""

    line: int
    """Its position in `case.open_orders`."""
    item: int
    """The position of its item in `Chain.items`."""
    quantity: float
    lead: float
    """The periods until it is due. It arrives like an order that is placed today with this lead time."""


def known_items(case: CaseTables) -> dict[str, Contents]:
    """Map each folded name that the two tables may use. A sub-assembly with no source stands for its parts."""
    items, rows = chain_of(case).items, case.rows
    known: dict[str, Contents] = {}
    for j, item in enumerate(items):
        known |= {name: {j: 1.0} for name in (fold(item.name), *(rows[n].key[0] for n in item.rows))}
    for name, parts in bill_of(case).items():
        if name not in known:
            known[name] = defaultdict(float)
            for part, quantity in parts.items():
                for j, count in known[part].items():
                    known[name][j] += quantity * count
    return known


def stock_totals(case: CaseTables) -> Array:
    """Add up the stock table for each of `Chain.items`. A total may be negative."""
    known, totals = known_items(case), np.zeros(len(chain_of(case).items))
    for row in case.stock:
        for j, count in known.get(fold(row.item), {}).items():
            totals[j] += count * row.on_hand
    return totals


def stock_on_hand(case: CaseTables) -> Array:
    """Give each item's stock. Below 0 it stands for customers who wait or, if they do not, it is 0."""
    waits = [item.backorder_cost is not None for item in chain_of(case).items]
    return np.maximum(stock_totals(case), np.where(waits, -np.inf, 0.0))


def orders_due(case: CaseTables) -> Iterator[Due]:
    """Yield the open orders of known items that have anything left, unless they are a year overdue or years ahead."""
    known, step, items = known_items(case), Calendar(0, period=case.period), chain_of(case).items
    for line, order in enumerate(case.open_orders):
        for j, count in known.get(fold(order.item), {}).items() if order.quantity > 0 else ():
            lead = (
                order.due - 1.0
                if isinstance(order.due, int)
                else step.in_periods(_days_until(case, order, j))
            )
            latest = case.months * DAYS_PER_MONTH + items[j].longest_lead_days + MOST_DAYS_BEYOND
            if step.in_periods(-MOST_DAYS_OVERDUE) <= lead <= step.in_periods(latest):
                yield Due(line, j, count * order.quantity, max(lead, 0.0))


def arrivals_due(case: CaseTables, periods: int = 0) -> Array:
    """Lay the open orders out as `[item, period of arrival]`, over so many periods at least."""
    orders = list(orders_due(case))
    last = int(max((order.lead for order in orders), default=0)) + 1
    due = np.zeros((len(chain_of(case).items), max(periods, last + 1)))
    for _, item, quantity, lead in orders:
        due[item, int(lead)] += quantity * (1 - lead % 1)
        due[item, int(lead) + 1] += quantity * (lead % 1)
    return due


def _days_until(case: CaseTables, order: OpenOrder, item: int) -> float:
    """An order with no date takes its lane's lead time or, if its supplier is not known, the item's longest."""
    if isinstance(order.due, date):
        today = first_day(case)
        assert today is not None
        return (order.due - today).days
    own = chain_of(case).items[item]
    for row in (case.rows[n] for n in own.rows):
        if row.key[1] == fold(order.supplier):
            is_fast = order.mode and fold(order.mode) == fold(row.expedite_mode)
            return row.fast_days if is_fast else row.lead_time_days
    return own.longest_lead_days
