"""One component as a case of its own, so that trying a change there takes no longer in a large case.

It leaves out only this: a shortage costs less in a month when another component is short as well.
"""

from sourceplan.data.names import fold
from sourceplan.data.types.case import Case
from sourceplan.data.types.checks.contracts import COUNT_KEYS, OVERALL
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.schema import FINAL_ASSEMBLY, Allocation, Supplier


def case_around(case: Case, row: Supplier, plan: Plan) -> Case:
    """Keep the row's component, with the plants held to their plan. A plant affects every part, so it keeps all."""
    planned = {allocation.key: allocation for allocation in plan.allocations}
    kept = tuple(
        _held(other, planned[other.key]) if other.is_plant else other
        for other in case.suppliers
        if other.is_plant or other.key[0] == row.key[0]
    )
    if row.is_plant or len(kept) == len(case.suppliers):
        return case
    keys = {other.key for other in kept}
    names = {OVERALL, fold(FINAL_ASSEMBLY), *(other.key[0] for other in kept)}
    limits = {
        key: {name: count for name, count in limit.items() if fold(name) in names}
        for key in COUNT_KEYS
        if isinstance(limit := getattr(case, key), dict)
    }
    return case.replace(
        suppliers=kept,
        hazards=tuple(hazard for hazard in case.hazards if any(map(hazard.strikes, kept))),
        discounts=tuple(tier for tier in case.discounts if tier.key in keys),
        **limits,
    )


def _held(plant: Supplier, planned: Allocation) -> Supplier:
    """Fix a plant at its planned share. Its planned stock becomes its limit and costs nothing, so it stays there."""
    share, stock = planned.share, planned.base_stock
    return plant.replace(min_share=share, max_share=share, max_stock=stock, holding_rate=0.0)
