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
    """List, for each row of the history, all the rows of its firm."""
    rows = defaultdict(list)
    for row, (_, supplier) in enumerate(history.names):
        rows[fold(supplier)].append(row)
    return [rows[fold(supplier)] for _, supplier in history.names]


def with_firms_reliability(own: "Estimate", firm: Sequence["Estimate"], months: Sequence[int]) -> "Estimate":
    """Keep a part's own capacity, but take the firm's variation and outages, averaged by months of orders."""
    rates = [1 / each.mtbf_months if each.mtbf_months else 0.0 for each in firm]
    days = [rate * (each.mttr_days or 0) for rate, each in zip(rates, firm, strict=True)]
    cvs = [each.capacity_cv for each in firm]
    cv, rate, lost = np.average([cvs, rates, days], axis=1, weights=months).tolist()
    mtbf_months, mttr_days = (1 / rate, lost / rate) if rate else (None, None)
    return replace(own, capacity_cv=cv, mtbf_months=mtbf_months, mttr_days=mttr_days)


def pooled(tally: Tally | None, row: int, firm: Sequence[int]) -> tuple[tuple[float, float] | None, bool]:
    """Estimate a row's mean and deviation, or its firm's if the row has few receipts. Also say if it borrowed."""
    if tally is None:
        return None, False
    own = tally.count([row])
    borrows = own < _LEAST_RECEIPTS and tally.count(firm) > own
    return tally.mean_and_deviation(firm if borrows else [row]), borrows
