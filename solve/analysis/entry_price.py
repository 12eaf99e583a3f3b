"""The price at which a supplier that has no share would win one."""

from sourceplan.data.case import Frozen, Supplier
from sourceplan.data.edits import apply_edits
from sourceplan.data.plan import Plan
from sourceplan.data.selection import target_of
from sourceplan.solve.analysis.replanning import Baseline, fitting

LEAST_SHARE = 0.01
PRECISION = 2e-3
"""Of the price that is found. It errs on the low side, where the share is won."""
NEARLY_FREE = 1e-3


class EntryPrice(Frozen):
    """At `price` a unit, the re-optimised plan gives it `share`. `None`: it wins none even for free."""

    component: str
    supplier: str
    unit_cost: float
    price: float | None = None
    price_cut: float | None = None
    """As a fraction of `unit_cost`. It is 0 for a supplier that the best plan already uses."""
    share: float | None = None


def share_of(row: Supplier, plan: Plan) -> float:
    return next(allocation.share for allocation in plan.allocations if allocation.key == row.key)


def entry_price(base: Baseline, row: Supplier) -> EntryPrice:
    """Bisect on a factor of its price, re-optimising at each."""
    fit, entry = base.fit, EntryPrice(component=row.component, supplier=row.supplier, unit_cost=row.unit_cost)
    ceiling = fit.network.max_share[fit.network.names.index((row.component, row.supplier))]
    if not (wanted := min(LEAST_SHARE, ceiling / 2)):
        return entry

    def share_at(factor: float) -> float:
        offer = apply_edits(fit.case, [f"{target_of(row)}:unit_cost*={factor!r}"])
        return share_of(row, fitting(offer, fit.settings).searched(base.best))

    wins, loses, share = 1.0, 1.0, share_of(row, base.best)
    for lower in (0.75, 0.25, NEARLY_FREE):
        if share < wanted:
            wins, loses, share = lower, wins, share_at(lower)
    if share < wanted:
        return entry
    while loses > wins * (1 + PRECISION):
        middle = (wins + loses) / 2
        if (won := share_at(middle)) >= wanted:
            wins, share = middle, won
        else:
            loses = middle
    return entry.replace(price=row.unit_cost * wins, price_cut=1 - wins, share=share)
