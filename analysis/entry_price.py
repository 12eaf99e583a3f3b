"""The price at which a supplier that has no share would win one."""

from pydantic import Field

from sourceplan.analysis.effort import Effort
from sourceplan.analysis.replanning import Baseline
from sourceplan.data.edits.apply import apply_edits
from sourceplan.data.edits.selection import target_of
from sourceplan.data.types.frozen import Frozen
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import Supplier

LEAST_SHARE = 0.01
PRECISION = 2e-3
"""The relative precision of the price that is found. The price errs on the low side, where the share is won."""
NEARLY_FREE = 1e-3


class EntryPrice(Frozen):
    """The price at which the re-optimised plan takes on a supplier that is not used."""

    component: str = Field(description="The item that it supplies.")
    supplier: str = Field(description="The name of the supplier or plant.")
    unit_cost: float = Field(description="Its price today.")
    price: float | None = Field(
        default=None,
        description="The price at which it wins 1% or more. None if it wins nothing even at a thousandth of today's.",
    )
    price_cut: float | None = Field(
        default=None,
        description="The cut to that price, as a fraction. It is 0 if a given plan should use it already.",
    )
    share: float | None = Field(default=None, description="The share that it then wins.")


def share_of(row: Supplier, plan: Plan) -> float:
    return next(allocation.share for allocation in plan.allocations if allocation.key == row.key)


def entry_price(base: Baseline, row: Supplier, left_out: bool = False) -> EntryPrice:
    """Find the price at which the supplier wins a share, by bisection, re-optimising at each price.

    `left_out` says that a solve has settled that the supplier wins nothing at today's price.
    """
    planner, space = base.planner, base.planner.problem.space
    entry = EntryPrice(component=row.component, supplier=row.supplier, unit_cost=row.unit_cost)
    ceiling = space.max_share[space.sources.names.index((row.component, row.supplier))]
    if not (wanted := min(LEAST_SHARE, ceiling / 2)):
        return entry

    def plan_at(factor: float, start: Plan) -> Plan:
        offer = planner.for_case(apply_edits(planner.case, [f"{target_of(row)}:unit_cost*={factor!r}"]))
        offer = offer.with_room_for(base.given)
        return min([base.best, offer.searched(start)], key=offer.cost)

    wins, loses, winner = 1.0, 1.0, base.best
    for lower in (*Effort.price_probes, NEARLY_FREE):
        if share_of(row, winner) < wanted or (left_out and wins == 1):
            wins, loses, winner = lower, wins, plan_at(lower, base.best)
    if share_of(row, winner) < wanted:
        return entry
    while loses > wins * (1 + PRECISION):
        # Near the price a search stalls on whichever side it starts, so both sides are costed.
        middle = (wins + loses) / 2
        if share_of(row, plan := plan_at(middle, winner)) >= wanted:
            wins, winner = middle, plan
        else:
            loses = middle
    return entry.replace(price=row.unit_cost * wins, price_cut=1 - wins, share=share_of(row, winner))
