"""The replenishment rules under weeks and a calendar table, for the conformance suite."""

from datetime import date, timedelta

import numpy as np

from sourceplan.data.types.schema import CalendarRow
from support import replenishment_rules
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
    return dated(replenishment_rules.random_case(seed), seed)


def dated(case, seed):
    """Give a case duties, freight and a calendar table, or weeks, or all of these."""
    rng, weekly = np.random.default_rng([seed, 1]), seed % 7 < 3
    if weekly:
        case = case.replace(period="week", months=min(case.months, 2), warm_up=min(case.warm_up, 1))
    if seed % 7 == 0:
        return case
    start = date(2027, int(rng.choice([1, 2, 11, 12])), 1)
    rows = [
        row.replace(duty_rate=rng.choice([0, 0.25]), freight_per_unit=rng.choice([0, 2]))
        for row in case.suppliers
    ]

    def entry(terms):
        row = rows[rng.integers(len(rows))]
        first = start + timedelta(int(rng.integers(-20, 50)))
        last = first + timedelta(int(rng.choice([0, 10, 45, 70])))
        days = [(first, last), (f"{first:%m-%d}", f"{last:%m-%d}"), (first, None)][rng.choice([0, 1, 1, 2])]
        component = row.component if rng.random() < 0.6 else ""
        return CalendarRow(supplier=row.supplier, component=component, from_=days[0], to=days[1], **terms)

    kinds = [{}, {"capacity_factor": 0.5}, {"price_factor": 0.6}, {"price_factor": 1.3}, {"duty_rate": 0.1}]
    kinds += [{"duty_rate": 0.5}, {"freight_per_unit": 5}, {"expedite_premium": 0.8}]
    calendar = [entry(terms) for terms in kinds if not terms or rng.random() < 0.6]
    return case.replace(start=start, suppliers=rows, calendar=calendar)
