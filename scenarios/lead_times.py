"""The lead time of each month's order from one source, in days."""

from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import Supplier
from sourceplan.scenarios.distributions import gamma
from sourceplan.scenarios.streams import Draws

MOST_DEVIATIONS = 5
"""No lead time is more than this many standard deviations above its mean."""


def draw_lead_time(supplier: Supplier, draws: Draws) -> Array:
    """One batch of lead times, from a gamma distribution whose far tail is cut off."""
    mean, deviation = supplier.lead_time_days, supplier.lead_time_sd_days
    if deviation == 0:
        return np.full(draws.shape, mean)
    # Folded names hold no capitals, so this key shares no random number with any capacity.
    own = replace(draws, key=(draws.key[0], f"LEAD TIME {draws.key[1]}"))
    days = mean * gamma(own.normal("lead time"), deviation / mean, own)
    return np.minimum(days, mean + MOST_DEVIATIONS * deviation)
