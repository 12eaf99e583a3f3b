"""What a thin history takes from the same firm's other parts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.data.history.deliveries import History, Tally
from sourceplan.data.names import fold

if TYPE_CHECKING:
    from sourceplan.fitting.estimate import Estimate

_LEAST_RECEIPTS = 3


def firms(history: History) -> list[list[int]]:
    """For each row, all the rows of its firm."""
    rows = defaultdict(list)
    for row, (_, supplier) in enumerate(history.names):
        rows[fold(supplier)].append(row)
    return [rows[fold(supplier)] for _, supplier in history.names]


def with_firms_reliability(own: "Estimate", firm: Sequence["Estimate"], months: Sequence[int]) -> "Estimate":
    """A part's own capacity, with the firm's variation and outages, averaged by months of orders."""
    rates = [1 / each.mtbf_months if each.mtbf_months else 0.0 for each in firm]
    days = [rate * (each.mttr_days or 0) for rate, each in zip(rates, firm, strict=True)]
    cv, rate, lost = np.average(
        [[each.capacity_cv for each in firm], rates, days], axis=1, weights=months
    ).tolist()
    return replace(
        own, capacity_cv=cv, mtbf_months=1 / rate if rate else None, mttr_days=lost / rate if rate else None
    )


def pooled(tally: Tally | None, row: int, firm: Sequence[int]) -> tuple[tuple[float, float] | None, bool]:
    """A row's mean and deviation, or the firm's if it has few receipts; and whether they are the firm's."""
    if tally is None:
        return None, False
    own = tally.count([row])
    borrows = own < _LEAST_RECEIPTS and tally.count(firm) > own
    return tally.mean_and_deviation(firm if borrows else [row]), borrows
