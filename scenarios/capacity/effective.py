"""One supplier's effective capacity: nominal capacity less outages and scrap (thesis 5.1)."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.names import Key, fold
from sourceplan.data.types.case import Case, FailureModel, Hazard, Supplier
from sourceplan.scenarios.capacity.expected import mean_uptime
from sourceplan.scenarios.capacity.outages import uptime
from sourceplan.scenarios.capacity.rare_events import NO_RARE_EVENTS, Rare
from sourceplan.scenarios.distributions import CAPACITY
from sourceplan.scenarios.streams import Draws

LARGEST_NORMAL_CV = 0.2
_NO_TIME = 1e-12
"""A month with no more than this fraction of it left is lost in full."""


def draw_capacity(
    supplier: Supplier,
    hazards: Sequence[Hazard],
    model: FailureModel,
    draws: Draws,
    rare: Rare = NO_RARE_EVENTS,
) -> Array:
    """One batch of effective capacities, in the component's own unit."""
    if supplier.capacity_mean is None:
        return np.where(
            uptime(supplier, hazards, model, draws, rare) > _NO_TIME, UNLIMITED, np.zeros(draws.shape)
        )
    capacity = _nominal(supplier, supplier.capacity_mean, draws)
    capacity *= uptime(supplier, hazards, model, draws, rare)
    if supplier.yield_ < 1:
        from sourceplan.scenarios.capacity.binomial import scrap

        scrap(capacity.reshape(-1), supplier.yield_, draws.word("yield"))
    return capacity


def _nominal(supplier: Supplier, mean: float, draws: Draws) -> Array:
    cv = supplier.capacity_cv
    if cv == 0:
        return np.full(draws.shape, float(mean))
    name = supplier.capacity_distribution or ("normal" if cv <= LARGEST_NORMAL_CV else "gamma")
    nominal = CAPACITY[name](draws.normal("nominal"), cv, draws)
    nominal *= mean
    return nominal


def capacity_key(case: Case, row: Supplier) -> Key:
    """Whose random numbers a row's capacity is drawn from: its own, or those of the line that it shares."""
    # Folded names hold no capitals, so no row has the key of a line.
    return ("LINE", fold(row.line)) if row.line and case.monthly_rules == "replenishment" else row.key


def hazards_by_supplier(case: Case) -> dict[Key, tuple[Hazard, ...]]:
    """Each row's hazards, with those of its firm, regions and line. A row with none gets an empty tuple."""
    grouped: dict[Key, tuple[Hazard, ...]] = defaultdict(tuple)
    regional: dict[str, tuple[Hazard, ...]] = defaultdict(tuple)
    of_firm: dict[str, tuple[Hazard, ...]] = defaultdict(tuple)
    for hazard in case.hazards:
        if hazard.region:
            regional[fold(hazard.region)] += (hazard,)
        elif hazard.component:
            grouped[hazard.key] += (hazard,)
        else:
            of_firm[hazard.key[1]] += (hazard,)
    lines: dict[Key, list[Key]] = defaultdict(list)
    for row in case.suppliers if case.hazards else ():
        grouped[row.key] += sum((regional[fold(region)] for region in row.regions), of_firm[row.key[1]])
        lines[capacity_key(case, row)].append(row.key)
    for keys in lines.values():
        if len(keys) > 1:
            grouped.update(dict.fromkeys(keys, _of_line([h for key in sorted(keys) for h in grouped[key]])))
    return grouped


def _of_line(hazards: Sequence[Hazard]) -> tuple[Hazard, ...]:
    """What stops one row of a line stops them all. A hazard that is written on several of them is one."""
    return tuple(
        {(h.scope, fold(h.category), h.per_year, h.mean_days, h.severity): h for h in hazards}.values()
    )


def mean_capacities(case: Case) -> Array:
    """Mean effective capacity of each of `case.rows`, in its own unit. It depends on no sample or seed."""
    hazards, months = hazards_by_supplier(case), case.simulated_months

    def mean(row: Supplier) -> float:
        working = mean_uptime(row, hazards[row.key], case.failure_model, months)
        if row.capacity_mean is None:
            return UNLIMITED if working > _NO_TIME else 0.0
        return row.capacity_mean * row.yield_ * working

    return np.array([mean(row) for row in case.rows])
