"""The order ceiling: no supplier is asked, month after month, for more than it makes on average."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import InputError
from sourceplan.data.types.schema import FINAL_ASSEMBLY, Supplier
from sourceplan.model.contracts import Contracts
from sourceplan.model.sources import Sources

SLACK = 1e-9


def share_ceilings(
    rows: Sequence[Supplier], sources: Sources, contracts: Contracts | None, enforced: bool = True
) -> tuple[Array, list[Caution]]:
    """Give the upper limit on each share, and a warning for each item whose ceilings had to be widened."""
    lowest = np.array([row.min_share for row in rows])
    highest = np.array([row.max_share for row in rows])
    warnings = []
    for j, own in enumerate(sources.items):
        name, capacity = name_in_messages(rows[own.start]), sources.mean_capacity[own]
        allows = partial(splits, contracts, j, lowest[own])
        if not allows(highest[own]):
            raise InputError(
                f"{name}: no split keeps min_share, max_share, min_order, min_suppliers and max_suppliers "
                "together. Relax one of them."
            )
        if not enforced or capacity.sum() == 0:
            continue
        ceiling = capacity / min(sources.use[j], capacity.sum())
        highest[own] = widen(ceiling, lowest[own], highest[own], allows)
        if np.any(highest[own] > ceiling + SLACK):
            rules = "the share limits and contract rules" if contracts else "min_share and max_share"
            finding = (
                f"{name}: {rules} force an order above a supplier's mean effective capacity, "
                "so its ceiling was widened."
            )
            remedy = "Expect lasting shortages there, or relax the limits."
            warnings.append(Caution("ceiling-widened", Weight.DECISION, finding, remedy))
    return highest, warnings


def name_in_messages(row: Supplier) -> str:
    """Name a row's item in a warning or an error. Every plant counts as final assembly, whatever it makes."""
    return FINAL_ASSEMBLY if row.is_plant else row.component


def splits(contracts: Contracts | None, item: int, lowest: Array, highest: Array) -> bool:
    """Check that some split of an item's orders keeps these limits and its contract rules."""
    if contracts is None:
        return bool(highest.sum() >= 1 - SLACK)
    return (
        contracts.nearest(item, highest, highest > 0, np.zeros(len(highest), int), lowest, highest)
        is not None
    )


def widen(ceiling: Array, lowest: Array, highest: Array, allows: Callable[[Array], bool]) -> Array:
    """Keep the ceilings within the user's limits, and raise them in proportion just enough to leave a split."""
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
