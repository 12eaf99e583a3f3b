"""What building ahead does to the forecasts that orders follow, and the way back for the gradient.

An item that is to end a period with more than it began it with must be ordered for that as well as for its use.
Its parts are then used that much sooner too.
"""

from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.replenishment.problem import Network, use_within


class Schedule(NamedTuple):
    """The tables by period that a plan's `ahead` enters. All but the last run over one cycle, which repeats."""

    ahead: Array
    """What each item is to hold above its safety stock at a period's end."""
    lead_use: Array
    """What is used and built ahead during each source's lead time after a period."""
    fast_use: Array
    """What is used during the lead time of each source's fast lane after a period."""
    due_per_share: Array
    """What a share of 1 has on order at the start, as `[source, period in which it arrives]`."""


def plain_schedule(network: Network) -> Schedule:
    nothing = np.zeros_like(network.forecast)
    return Schedule(nothing, network.lead_use, network.fast_use, network.due_per_share)


def schedule_of(network: Network, ahead: Array) -> Schedule:
    """Work the tables out for `ahead[item, period]`, which spans whole cycles of the forecast."""
    built, for_parents = ahead - np.roll(ahead, 1, axis=1), np.zeros_like(ahead)
    for parent, parts, quantity in reversed(network.bill.assemblies):
        for_parents[parts] += quantity * np.roll(for_parents[parent] + built[parent], -network.offset[parent])
    item_of, use = network.sources.item_of, network.forecast_over(ahead.shape[1]) + for_parents
    wanted = (use + built)[item_of]
    return Schedule(
        ahead,
        use_within(network.supply.lead, wanted),
        use_within(network.fast_lanes.lead, use[item_of]),
        network.opening.due_for(network.supply.lead, wanted),
    )


def slopes_by_ahead(network: Network, schedule: Schedule, slopes: Schedule) -> Array:
    """Undo `schedule_of`: turn the slopes by each of its tables into the slopes by `ahead`."""
    sources, cycle = network.sources, schedule.ahead.shape[1]
    by_wanted = use_within(network.supply.lead, slopes.lead_use, backwards=True)
    due_per_unit = network.opening.due_for(network.supply.lead, np.ones_like(by_wanted))
    by_due = slopes.due_per_share * (schedule.due_per_share > 0) * due_per_unit
    np.add.at(by_wanted.T, np.arange(by_due.shape[1]) % cycle, by_due.T)
    by_built = sources.item_totals(by_wanted)
    by_use = by_built + sources.item_totals(
        use_within(network.fast_lanes.lead, slopes.fast_use, backwards=True)
    )
    for parent, parts, quantity in network.bill.assemblies:
        by_parts = np.roll(np.sum(quantity * by_use[parts], axis=0), network.offset[parent])
        by_use[parent] += by_parts
        by_built[parent] += by_parts
    by_ahead: Array = slopes.ahead + by_built - np.roll(by_built, -1, axis=1)
    return by_ahead
