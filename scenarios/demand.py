"""A product's demand: independent from period to period, with its forecast as the mean."""

import math

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.chain import Item
from sourceplan.data.types.distributions import DEMAND
from sourceplan.scenarios.distributions import CAPACITY
from sourceplan.scenarios.streams import Draws

LARGEST_TABULATED_MEAN = 1e6


def draw_demand(product: Item, draws: Draws) -> Array:
    """Draw one batch of demands. A busy period stays busy when the forecast, its spread or its distribution changes."""
    forecast = product.forecast_over(draws.calendar)
    if not product.has_random_demand:
        return np.broadcast_to(forecast[:, None], draws.shape)
    z = draws.normal("demand")
    if product.demand_distribution != "poisson":
        # The periods of a month add up to a demand with the month's CV.
        cv, name = (
            product.demand_cv * math.sqrt(draws.calendar.periods_per_month),
            product.demand_distribution,
        )
        name = "gamma" if cv > max(product.demand_cv, DEMAND[name].most) else name
        return CAPACITY[name](z, cv, draws) * forecast[:, None]
    for mean in np.unique(forecast):
        z[forecast == mean] = _poisson(z[forecast == mean], float(mean))
    return z


def _poisson(z: Array, mean: float) -> Array:
    """Give the Poisson counts at the same quantiles as the standard Normal values `z`."""
    from scipy.special import ndtr, pdtr

    if mean > LARGEST_TABULATED_MEAN:  # The Cornish-Fisher expansion is here off by far less than one unit.
        return np.rint(mean + math.sqrt(mean) * z + (z * z - 1) / 6)
    reach = 9 * math.sqrt(mean) + 20
    counts = np.arange(max(math.floor(mean - reach), 0), mean + reach, dtype=float)
    drawn: Array = counts[np.searchsorted(pdtr(counts[:-1], mean), ndtr(z))]
    return drawn
