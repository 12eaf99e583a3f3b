"""One supplier's effective capacity: nominal capacity less outages and scrap (thesis 5.1)."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.limits import UNLIMITED
from sourceplan.data.names import Key, fold
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import capacity_left
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import FailureModel, Hazard, Supplier
from sourceplan.scenarios.capacity.causes import hazard_identity, outage_calendar
from sourceplan.scenarios.capacity.expected import mean_uptime
from sourceplan.scenarios.capacity.outages import uptime
from sourceplan.scenarios.capacity.rare_events import NO_RARE_EVENTS, Rare
from sourceplan.scenarios.distributions import CAPACITY
from sourceplan.scenarios.streams import Draws

LARGEST_NORMAL_CV = 0.2
_NO_TIME = 1e-12
"""A period in which a source works no more than this fraction of the time is lost in full."""


def draw_capacity(
    supplier: Supplier,
    hazards: Sequence[Hazard],
    model: FailureModel,
    draws: Draws,
    rare: Rare = NO_RARE_EVENTS,
    left: Array | None = None,
) -> Array:
    """Draw one batch of effective capacities, in the item's own unit. `left` is a row of `capacity_left`."""
    calendar = draws.calendar
    if outage_calendar(calendar, model) == calendar:
        working = uptime(supplier, hazards, model, draws, rare)
    else:
        by_month = uptime(supplier, hazards, model, draws.monthly, rare)
        working = calendar.repeated(np.broadcast_to(by_month, draws.monthly.shape))
    if left is not None and np.any(left != 1):
        working = working * left[:, None]
    if supplier.capacity_mean is None:
        return np.where(working > _NO_TIME, UNLIMITED, np.zeros(draws.shape))
    mean = supplier.capacity_mean / calendar.periods_per_month
    capacity = calendar.repeated(_nominal(supplier, mean, draws.monthly))
    capacity *= working
    if supplier.yield_ < 1:
        from sourceplan.scenarios.capacity.binomial import scrap

        scrap(capacity.reshape(-1), supplier.yield_, draws.word("yield"))
    return capacity


def _nominal(supplier: Supplier, mean: float, draws: Draws) -> Array:
    """Draw each month's capacity before outages and scrap."""
    cv = supplier.capacity_cv
    if cv == 0:
        return np.full(draws.shape, float(mean))
    name = supplier.capacity_distribution or ("normal" if cv <= LARGEST_NORMAL_CV else "gamma")
    nominal = CAPACITY[name](draws.normal("nominal"), cv, draws)
    nominal *= mean
    return nominal


def capacity_key(case: Case, row: Supplier) -> Key:
    """Give the key of the random numbers for a row's capacity: its own, or that of the line that it shares."""
    # Folded names hold no capitals, so no row has the key of a line.
    return ("LINE", fold(row.line)) if row.line and supports(case).shared_lines else row.key


def hazards_by_supplier(case: Case) -> dict[Key, tuple[Hazard, ...]]:
    """Gather each row's hazards, with those of its firm, regions and line. A row with none gets an empty tuple."""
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
    # What stops one row of a line stops them all. A hazard that is written on several of the rows counts once.
    for keys in lines.values():
        if len(keys) > 1:
            distinct = {hazard_identity(hazard): hazard for key in sorted(keys) for hazard in grouped[key]}
            grouped.update(dict.fromkeys(keys, tuple(distinct.values())))
    return grouped


def mean_capacities(case: Case) -> Array:
    """Work out the mean effective capacity of each of `case.rows`, in its own unit a month, without sampling."""
    hazards, calendar = hazards_by_supplier(case), calendar_of(case)
    of_outages = outage_calendar(calendar, case.failure_model)

    def mean(row: Supplier, left: float) -> float:
        working = mean_uptime(row, hazards[row.key], case.failure_model, of_outages) * left
        if row.capacity_mean is None:
            return UNLIMITED if working > _NO_TIME else 0.0
        return row.capacity_mean * row.yield_ * working

    left = capacity_left(case, calendar)[:, calendar.warm_up :].mean(axis=1)
    return np.array(list(map(mean, case.rows, left)))
