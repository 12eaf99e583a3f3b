"""One supplier's effective capacity: nominal capacity less outages and scrap (thesis 5.1)."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case, FailureModel, Hazard, Supplier
from sourceplan.data.names import Key, fold
from sourceplan.scenarios.capacity.expected import mean_uptime
from sourceplan.scenarios.capacity.outages import uptime
from sourceplan.scenarios.distributions import CAPACITY
from sourceplan.scenarios.streams import Draws

LARGEST_NORMAL_CV = 0.2


def draw_capacity(supplier: Supplier, hazards: Sequence[Hazard], model: FailureModel, draws: Draws) -> Array:
    """One block of effective capacities, in the component's own unit."""
    capacity = _nominal(supplier, draws)
    capacity *= uptime(supplier, hazards, model, draws)
    if supplier.yield_ < 1:
        from sourceplan.scenarios.capacity.binomial import scrap

        scrap(capacity.reshape(-1), supplier.yield_, draws.word("yield"))
    return capacity


def _nominal(supplier: Supplier, draws: Draws) -> Array:
    mean, cv = supplier.capacity_mean, supplier.capacity_cv
    if cv == 0:
        return np.full(draws.shape, float(mean))
    name = supplier.capacity_distribution or ("normal" if cv <= LARGEST_NORMAL_CV else "gamma")
    nominal = CAPACITY[name](draws.normal("nominal"), cv, draws)
    nominal *= mean
    return nominal


def hazards_by_supplier(case: Case) -> dict[Key, tuple[Hazard, ...]]:
    """Each supplier's hazards, those of its regions included; a supplier with none gets an empty tuple."""
    grouped: dict[Key, tuple[Hazard, ...]] = defaultdict(tuple)
    regional: dict[str, tuple[Hazard, ...]] = defaultdict(tuple)
    for hazard in case.hazards:
        if hazard.region:
            regional[fold(hazard.region)] += (hazard,)
        else:
            grouped[hazard.key] += (hazard,)
    for row in case.suppliers if regional else ():
        for region in row.regions:
            grouped[row.key] += regional[fold(region)]
    return grouped


def mean_capacities(case: Case) -> Array:
    """Mean effective capacity of each of `case.rows`, in its own unit. It depends on no sample or seed."""
    hazards = hazards_by_supplier(case)
    return np.array(
        [
            row.capacity_mean
            * row.yield_
            * mean_uptime(row, hazards[row.key], case.failure_model, case.months)
            for row in case.rows
        ]
    )
