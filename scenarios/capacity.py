"""One supplier's effective capacity: nominal capacity less outages and scrap (thesis 5.1)."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sourceplan.data.case import Case, FailureModel, Hazard, Supplier
from sourceplan.data.names import Key
from sourceplan.data.scenarios import Array
from sourceplan.scenarios.outages import failure_causes, hazard_causes, load, uptime
from sourceplan.scenarios.streams import Draws, Stream, block_size

LARGEST_NORMAL_CV = 0.2
PILOT_MONTHS = 200_000
MOST_TRIALS = 1e15


def draw_capacity(supplier: Supplier, hazards: Sequence[Hazard], model: FailureModel, draws: Draws) -> Array:
    """One block of effective capacities, in the component's own unit."""
    working = _nominal(supplier, draws) * uptime(supplier, hazards, model, draws)
    if supplier.yield_ == 1:
        return working
    trials = np.clip(np.rint(working), 1, MOST_TRIALS)
    good: Array = working * draws("yield").binomial(trials.astype(np.int64), supplier.yield_) / trials
    return good


def _nominal(supplier: Supplier, draws: Draws) -> Array:
    mean, cv = supplier.capacity_mean, supplier.capacity_cv
    if cv == 0:
        return np.full(draws.shape, mean)
    if cv <= LARGEST_NORMAL_CV:
        return np.maximum(draws("nominal").normal(mean, cv * mean, draws.shape), 0)
    return draws("nominal").gamma(cv**-2, mean * cv**2, draws.shape)


def hazards_by_supplier(case: Case) -> dict[Key, tuple[Hazard, ...]]:
    """Each supplier's hazards; a supplier with none gets an empty tuple."""
    grouped: dict[Key, tuple[Hazard, ...]] = defaultdict(tuple)
    for hazard in case.hazards:
        grouped[hazard.key] += (hazard,)
    return grouped


def mean_capacities(case: Case) -> Array:
    """Mean effective capacity of each of `case.rows`, in its own unit. It depends on no sample or seed."""
    hazards = hazards_by_supplier(case)
    return np.array(
        [
            row.capacity_mean
            * row.yield_
            * _mean_uptime(row, hazards[row.key], case.failure_model, case.months)
            for row in case.rows
        ]
    )


@lru_cache(maxsize=4096)
def _mean_uptime(supplier: Supplier, hazards: tuple[Hazard, ...], model: FailureModel, months: int) -> float:
    if model == "poisson":
        return max(0.0, 1 - load(failure_causes(supplier) + hazard_causes(hazards)))
    blocks = range(-(-PILOT_MONTHS // (months * block_size(months))))
    pilot = (Draws(Stream(0, "pilot"), supplier.key, block, months) for block in blocks)
    return float(np.mean([np.mean(uptime(supplier, hazards, model, draws)) for draws in pilot]))
