"""Whether any split of an item's orders meets its limits on shares, orders and the number of suppliers."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from heapq import nlargest
from typing import NamedTuple

from sourceplan.data.errors import shown
from sourceplan.data.types.schema import Supplier

LIMITS = ("min_order", "min_share", "max_share", "min_suppliers", "max_suppliers")
_SLACK = 1e-9
_INFEASIBLE = 2
"""The status with which `scipy.optimize.milp` reports a proof that there is no solution."""
_MOST_NODES = 200
"""Finding a split is as hard as subset sum, so a case still in doubt after this many nodes is accepted."""


class Use(NamedTuple):
    """One way to use a supplier: its range of shares, and which limits on suppliers it counts towards."""

    least_share: float
    most_share: float
    towards_most: bool
    towards_fewest: bool


_LEFT_OUT = Use(0.0, 0.0, False, False)


def is_split(uses: Sequence[Use], fewest: int, most: int) -> bool:
    """Whether suppliers used in these ways can take all the orders, and are neither too few nor too many."""
    low, high, used, counted = map(sum, zip(*uses, strict=True))
    return bool(low <= 1 + _SLACK and high >= 1 - _SLACK and used <= most and counted >= fewest)


def cheapest_split(
    options: Sequence[Sequence[Use]],
    fewest: int,
    most: int,
    costs: Sequence[Sequence[float]] | None = None,
    node_limit: int | None = None,
) -> list[int] | None:
    """Choose one use for each supplier, by its position, so that `is_split` holds at the least total cost.

    Returns None if there is no split, and raises TimeoutError if `node_limit` leaves the question open.
    """
    import numpy as np
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import csc_array

    owner, position = np.array([(n, m) for n, uses in enumerate(options) for m in range(len(uses))]).T
    weights = np.array([use for uses in options for use in uses], dtype=float).T
    lower, upper = np.array([0, 1, 0, fewest]), np.array([1, np.inf, most, np.inf])
    found = milp(
        np.zeros(len(owner)) if costs is None else np.concatenate(costs),
        constraints=[
            # The rows are scaled up, so that the solver's tolerance is no wider than ours.
            LinearConstraint(1e4 * weights, 1e4 * lower - 1e-6, 1e4 * upper + 1e-6),
            LinearConstraint(csc_array((np.ones(len(owner)), (owner, np.arange(len(owner))))), 1, 1),
        ],
        integrality=1,
        bounds=(0, 1),
        options={"node_limit": node_limit},
    )
    if found.x is None and node_limit and found.status != _INFEASIBLE:
        raise TimeoutError
    return None if found.x is None else [int(m) for m in position[found.x > 0.5]]


@dataclass(frozen=True)
class ItemLimits:
    """The sources of one item, with the least and the most of them that may be used."""

    rows: Sequence[Supplier]
    use: float
    """The units of the item that are needed each month."""
    least: int
    most: int
    least_share: float


def conflict(item: ItemLimits) -> tuple[str, ...]:
    """Find a minimal set of limits that cannot all hold. The set is empty if a split exists."""
    if not _impossible(item, LIMITS):
        return ()
    limits: tuple[str, ...] = LIMITS
    for limit in LIMITS:
        if _impossible(item, fewer := tuple(kept for kept in limits if kept != limit)):
            limits = fewer
    return limits


def describe(item: ItemLimits, limits: Collection[str]) -> Iterator[str]:
    """Word each limit, with its values, for a message."""
    for limit in limits:
        if limit == "min_suppliers":
            yield f"min_suppliers ({item.least}, each with a least_share of {shown(item.least_share)})"
        elif limit == "max_suppliers":
            yield f"max_suppliers ({item.most})"
        else:
            values = [shown(getattr(row, limit)) for row in item.rows[:6]] + ["..."] * (len(item.rows) > 6)
            total = f", of {shown(item.use)} a month" if limit == "min_order" else ""
            yield f"{limit} ({'; '.join(values)}{total})"


def _impossible(item: ItemLimits, limits: Collection[str]) -> bool:
    fewest = item.least if "min_suppliers" in limits else 0
    most = item.most if "max_suppliers" in limits else len(item.rows)
    options = [_uses(row, item, limits) for row in item.rows]
    if not all(options) or sum(nlargest(most, (uses[-1].most_share for uses in options))) < 1 - _SLACK:
        return True
    if _has_obvious_split(options, fewest, most):
        return False
    try:
        return cheapest_split(options, fewest, most, node_limit=_MOST_NODES) is None
    except TimeoutError:
        return False


def _uses(row: Supplier, item: ItemLimits, limits: Collection[str]) -> list[Use]:
    """List the ways to use a supplier under these limits alone, from the least use to the most."""
    forced = row.min_share if "min_share" in limits else 0.0
    lower = max(forced, row.min_order / item.use if "min_order" in limits else 0.0)
    upper = row.max_share if "max_share" in limits else 1.0
    used = [Use(lower, upper, True, False)]
    if item.least and "min_suppliers" in limits:
        used.append(Use(max(lower, item.least_share), upper, True, True))
    return ([] if forced else [_LEFT_OUT]) + [use for use in used if use.least_share <= upper + _SLACK]


def _has_obvious_split(options: list[list[Use]], fewest: int, most: int) -> bool:
    """Try the fewest suppliers that could do, the largest first. This settles most cases without SciPy."""
    ranked = sorted(
        options, key=lambda uses: (uses[0] == _LEFT_OUT, -uses[-1].most_share, uses[-1].least_share)
    )
    chosen, reach = [], 0.0
    for n, uses in enumerate(ranked):
        chosen.append(uses[-1] if n < fewest or reach < 1 - _SLACK else uses[0])
        reach += chosen[-1].most_share
    return is_split(chosen, fewest, most)
