"""The replenishment rules from today, for the conformance suite."""

from datetime import date, timedelta

import numpy as np

import sourceplan as sp
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.schema import OpenOrder, Stock
from support import dated_rules, replenishment_rules
from support.levers import random_levered
from support.replenishment_rules import (
    RARE_CONSTRAINTS,
    at_paid_prices,
    hold_trajectory,
    plain_books,
    plain_flows,
)

__all__ = [
    "RARE_CONSTRAINTS",
    "at_paid_prices",
    "hold_trajectory",
    "plain_books",
    "plain_flows",
    "random_case",
]


def random_case(seed):
    return planned_from_today((dated_rules if seed % 3 else replenishment_rules).random_case(seed), seed)


def planned_from_today(case, seed):
    """Give a case too much or too little of each item, with open orders. Some of its products end."""
    rng = np.random.default_rng([seed, 2])
    start = case.start or [None, date(2027, 2, 1)][rng.integers(2)]
    today = start and start + timedelta(int(rng.choice([0, 3, 17])))
    last = {product.product: rng.choice([1, 2, 9]) for product in case.products}
    forecast = [
        entry.replace(demand=entry.demand * (entry.month <= last[entry.product])) for entry in case.forecast
    ]
    case = case.replace(horizon="from-today", warm_up=None, start=start, today=today, forecast=forecast)
    stock, orders = [], []
    for item in chain_of(case).items:
        owed = item.backorder_cost is not None and rng.random() < 0.3
        stock.append(Stock(item=item.name, on_hand=item.mean_use * rng.choice([0, 0.3, 1, 4]) * (-1) ** owed))
        for row in (case.rows[n] for n in item.rows if rng.random() < 0.6):
            due = today + timedelta(int(rng.integers(100))) if today else int(rng.integers(1, 5))
            quantity = item.mean_use * rng.uniform(0.1, 1.5)
            orders.append(OpenOrder(item=item.name, supplier=row.supplier, quantity=quantity, due=due))
    return case.replace(stock=stock, open_orders=orders)


def levered_from_today(seed):
    """Give a case from today, and a plan with levers. An item that ends may aim below its safety stock."""
    case, plan = random_levered(seed)
    case = planned_from_today(case, seed)
    ending = {item.name for item in chain_of(case).items if item.ends}

    def lowered(row):
        return row.replace(ahead=[each - max(row.ahead) / 2 for each in row.ahead])

    rows = [lowered(row) if row.component in ending else row for row in plan.allocations]
    return case, sp.Plan(allocations=rows)
