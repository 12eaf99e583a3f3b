"""A product's demand: its forecast, times an error for each year and an independent one for each period."""

import math
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.chain import Item
from sourceplan.data.types.distributions import DEMAND
from sourceplan.scenarios.distributions import CAPACITY, gamma
from sourceplan.scenarios.streams import Draws

LARGEST_TABULATED_MEAN = 1e6


def draw_demand(product: Item, draws: Draws) -> Array:
    """Draw one batch of demands. A busy period stays busy when the forecast, its spread or its distribution changes."""
    forecast = product.forecast_over(draws.calendar)
    if not product.has_random_demand:
        return np.broadcast_to(forecast[:, None], draws.shape)
    z, level = draws.normal("demand"), _levels(product, draws) if product.demand_level_cv else 1.0
    if product.demand_distribution != "poisson":
        # The periods of a month add up to a demand with the month's CV.
        cv, name = (
            product.demand_cv * math.sqrt(draws.calendar.periods_per_month),
            product.demand_distribution,
        )
        name = "gamma" if cv > max(product.demand_cv, DEMAND[name].most) else name
        return CAPACITY[name](z, cv, draws) * (forecast[:, None] * level)
    if product.demand_level_cv:
        return _poisson_by_cell(z, forecast[:, None] * level)
    for mean in np.unique(forecast):
        z[forecast == mean] = _poisson(z[forecast == mean], float(mean))
    return z


def _levels(product: Item, draws: Draws) -> Array:
    """Draw a factor on the forecast for each year, by period. Years run both ways from the first counted period."""
    calendar = draws.calendar
    year = np.arange(-calendar.warm_up, calendar.counted) // calendar.periods_per_year
    years = Calendar(int(year[-1] - year[0]) + 1)
    own = replace(draws, key=(draws.key[0], "DEMAND LEVEL"), calendar=years, size=draws.shape[1])
    levels: Array = gamma(own.normal("level"), product.demand_level_cv, own)[year - year[0]]
    return levels


def _poisson_by_cell(z: Array, means: Array) -> Array:
    """Do as `_poisson` does where each cell has a mean of its own, by correcting the Cornish-Fisher expansion."""
    from scipy.special import ndtr, pdtr

    counts: Array = np.maximum(np.rint(means + np.sqrt(means) * z + (z * z - 1) / 6), 0)
    unsure = means <= LARGEST_TABULATED_MEAN  # Above that, it is off by far less than one unit.
    while unsure.any():
        count, mean, u = counts[unsure], means[unsure], ndtr(z[unsure])
        step = 1.0 * (pdtr(count, mean) < u) - (pdtr(count - 1, mean) >= u)
        counts[unsure] += step
        unsure[unsure.nonzero()] = step != 0
    return counts


def _poisson(z: Array, mean: float) -> Array:
    """Give the Poisson counts at the same quantiles as the standard Normal values `z`."""
    from scipy.special import ndtr, pdtr

    if mean > LARGEST_TABULATED_MEAN:
        return _poisson_by_cell(z, np.full(z.shape, mean))
    reach = 9 * math.sqrt(mean) + 20
    counts = np.arange(max(math.floor(mean - reach), 0), mean + reach, dtype=float)
    drawn: Array = counts[np.searchsorted(pdtr(counts[:-1], mean), ndtr(z))]
    return drawn
