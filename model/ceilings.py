"""The order ceiling: no supplier is asked, month after month, for more than it makes on average."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.case import FINAL_ASSEMBLY, Case, Supplier
from sourceplan.data.scenarios import Array

SLACK = 1e-9


def share_ceilings(
    rows: Sequence[Supplier], stage_start: NDArray[np.int64], mean_capacity: Array, case: Case
) -> tuple[Array, list[str]]:
    """The upper limit on each share, and warnings about stages that are too small or too constrained."""
    lowest = np.array([row.min_share for row in rows])
    highest = np.array([row.max_share for row in rows])
    warnings = []
    for first, last in pairwise(stage_start):
        stage = slice(first, last)
        name = FINAL_ASSEMBLY if rows[first].is_plant else rows[first].component
        total = mean_capacity[stage].sum()
        if total < case.demand * (1 - SLACK):
            warnings.append(
                f"{name}: mean effective capacity is enough for {total:,.6g} products a month, below the "
                f"demand of {case.demand:,.6g}. No plan can meet demand: add capacity or a supplier."
            )
        if case.accounting != "balanced" or total == 0:
            continue
        ceiling = mean_capacity[stage] / min(case.demand, total)
        widened = _widen(ceiling, lowest[stage], highest[stage])
        if np.any(widened > ceiling + SLACK):
            warnings.append(
                f"{name}: min_share and max_share force an order above a supplier's mean effective "
                "capacity, so its ceiling was widened. Expect lasting shortages there, or relax the limits."
            )
        highest[stage] = widened
    return highest, warnings


def _widen(ceiling: Array, lowest: Array, highest: Array) -> Array:
    """The ceilings within the user's limits, raised in proportion just enough to leave a split."""
    limit = np.clip(ceiling, lowest, highest)
    # Suppliers with no capacity at all are raised only once the others have reached their limits.
    for growth in (ceiling, np.ones_like(ceiling)):
        base = ceiling if growth is ceiling else limit
        if limit.sum() >= 1 - SLACK:
            break
        low, high = 0.0, 1 / max(growth[growth > 0].min(), SLACK)
        for _ in range(100):
            middle = (low + high) / 2
            enough = np.clip(base + middle * growth, lowest, highest).sum() >= 1
            low, high = (low, middle) if enough else (middle, high)
        limit = np.clip(base + high * growth, lowest, highest)
    return limit
