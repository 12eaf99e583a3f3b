"""Changing a plan by hand, so that it stays a whole plan. Rows are positions in `case.rows`."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sourceplan as sp
from sourceplan.data.types.case_tables import rows_by_item

ROUNDING = 1e-9


def equal_split(case: sp.Case) -> sp.Plan:
    """Make a plan that splits each item's orders equally, and holds no stock."""
    return carried(sp.Plan(allocations=()), case, {})


def with_share(
    plan: sp.Plan, row: int, share: float, item: Sequence[int], locked: Collection[int], typed: Sequence[int]
) -> sp.Plan:
    """Set one share. The item's rows that are neither locked nor typed take the rest.

    If they cannot, the typed rows give way one by one, the earliest first.
    """
    fixed = {n: plan.allocations[n].share for n in locked if n != row}
    room = 1 - math.fsum(fixed.values())
    if share > room + ROUNDING:
        remedy = "Give at most 100%." if room == 1 else f"The locked shares leave {room:.1%}. Unlock one."
        raise sp.InputError(f"{share:.1%} is too much. {remedy}")
    for first in range(len(typed) + 1):
        shares = (
            {n: plan.allocations[n].share for n in typed[first:]} | fixed | {row: min(share, max(room, 0))}
        )
        rest = 1 - math.fsum(shares.values())
        if abs(rest) <= ROUNDING or (rest > 0 and len(shares) < len(item)):
            return with_shares_fixed(plan, item, shares)
    raise sp.InputError("No other supplier is free to take the rest. Unlock one.")


def with_shares_fixed(plan: sp.Plan, item: Sequence[int], shares: Mapping[int, float]) -> sp.Plan:
    """Set some of an item's shares. Its other rows take the rest, in their present proportions."""
    rows, free = plan.allocations, [n for n in item if n not in shares]
    if all(rows[n].share == share for n, share in shares.items()):
        return plan
    weights = [rows[n].share for n in free]
    if sum(weights) <= ROUNDING:
        weights = [float(rows[n].backup) for n in free]
    rest = 1 - math.fsum(shares.values())
    taken = _split(rest if rest > ROUNDING else 0.0, weights)
    return _with_shares(plan, {**shares, **dict(zip(free, taken, strict=True))})


def with_stock(plan: sp.Plan, rows: Sequence[int], units: float) -> sp.Plan:
    """Set the stock that these rows hold together. It is spread by their shares, as in a plan's file."""
    stocks = _split(units, [plan.allocations[n].share for n in rows])
    return with_cells(plan, {n: {"base_stock": stock} for n, stock in zip(rows, stocks, strict=True)})


def carried(plan: sp.Plan, case: sp.Case, moves: Mapping[int, int], locked: Collection[int] = ()) -> sp.Plan:
    """Carry a plan over to an edited case.

    A new row gets nothing. The orders of a row that was removed go to its item's other sources, and to
    those whose shares are `locked` only if there is no other.
    """
    rows = case.rows
    allocations = [sp.Allocation(component=row.component, supplier=row.supplier, share=0) for row in rows]
    for old, new in moves.items():
        names = {"component": rows[new].component, "supplier": rows[new].supplier}
        allocations[new] = plan.allocations[old].model_copy(update=names)
    shares: dict[int, float] = {}
    for item in rows_by_item(case, rows).values():
        if abs(missing := 1 - math.fsum(allocations[n].share for n in item)) > ROUNDING:
            free = [n for n in item if n not in locked] or item
            weights = [allocations[n].share for n in free]
            shares |= zip(free, _split(math.fsum(weights) + missing, weights), strict=True)
    return _with_shares(sp.Plan(allocations=tuple(allocations)), shares)


def _with_shares(plan: sp.Plan, shares: Mapping[int, float]) -> sp.Plan:
    """Set these rows' shares. A source that gets its first orders also begins to stand by."""
    rows = plan.allocations
    cells = {n: {"share": s, "backup": rows[n].backup or s > rows[n].share == 0} for n, s in shares.items()}
    return with_cells(plan, cells)


def _split(total: float, weights: Sequence[float]) -> list[float]:
    """Split a total in proportion to the weights, or equally if they are all 0."""
    whole = math.fsum(weights)
    return [total * (weight / whole) if whole else total / len(weights) for weight in weights]


def with_cells(plan: sp.Plan, changes: Mapping[int, Mapping[str, Any]]) -> sp.Plan:
    """Copy a plan with some cells changed. `changes` gives the new values by row, and then by column."""
    rows = enumerate(plan.allocations)
    return sp.Plan(allocations=tuple(row.replace(**changes[n]) if n in changes else row for n, row in rows))
