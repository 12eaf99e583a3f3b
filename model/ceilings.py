"""The order ceiling: no supplier is asked, month after month, for more than it makes on average."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError
from sourceplan.data.types.case import FINAL_ASSEMBLY, Supplier
from sourceplan.model.contracts import Contracts

SLACK = 1e-9


def share_ceilings(
    rows: Sequence[Supplier],
    stage_start: NDArray[np.int64],
    mean_capacity: Array,
    use: Array,
    contracts: Contracts | None,
    enforced: bool = True,
) -> tuple[Array, list[str]]:
    """The upper limit on each share, and warnings about stages that are too constrained."""
    lowest = np.array([row.min_share for row in rows])
    highest = np.array([row.max_share for row in rows])
    warnings = []
    for j, (first, last) in enumerate(pairwise(stage_start)):
        stage = slice(first, last)
        name = item_name(rows[first])
        total = mean_capacity[stage].sum()
        allows = partial(splits, contracts, j, lowest[stage])
        if not allows(highest[stage]):
            raise InputError(
                f"{name}: no split keeps min_share, max_share, min_order, min_suppliers and max_suppliers "
                "together. Relax one of them."
            )
        if not enforced or total == 0:
            continue
        ceiling = mean_capacity[stage] / min(use[j], total)
        widened = widen(ceiling, lowest[stage], highest[stage], allows)
        if np.any(widened > ceiling + SLACK):
            rules = "the share limits and contract rules" if contracts else "min_share and max_share"
            warnings.append(
                f"{name}: {rules} force an order above a supplier's mean effective "
                "capacity, so its ceiling was widened. Expect lasting shortages there, or relax the limits."
            )
        highest[stage] = widened
    return highest, warnings


def item_name(row: Supplier) -> str:
    return FINAL_ASSEMBLY if row.is_plant else row.component


def splits(contracts: Contracts | None, stage: int, lowest: Array, highest: Array) -> bool:
    """Whether some split of a stage's orders keeps these limits and its contract rules."""
    if contracts is None:
        return bool(highest.sum() >= 1 - SLACK)
    return contracts.nearest(stage, highest, highest > 0, lowest, highest) is not None


def widen(ceiling: Array, lowest: Array, highest: Array, allows: Callable[[Array], bool]) -> Array:
    """The ceilings within the user's limits, raised in proportion just enough to leave a split."""
    limit = np.clip(ceiling, lowest, highest)
    # Suppliers with no capacity at all are raised only once the others have reached their limits.
    for growth in (ceiling, np.ones_like(ceiling)):
        base = ceiling if growth is ceiling else limit
        if allows(limit):
            break
        low, high = 0.0, 1 / max(min(growth[growth > 0], default=1.0), SLACK)
        for _ in range(70):
            middle = (low + high) / 2
            trial = np.clip(base + middle * growth, lowest, highest)
            enough = trial.sum() >= 1 and allows(trial)
            low, high = (low, middle) if enough else (middle, high)
        limit = np.clip(base + high * growth, lowest, highest)
    return limit
