"""Factors on a supplier's unit cost: lognormal with a mean of 1, drawn anew each month."""

from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import PriceModel, Supplier
from sourceplan.scenarios.distributions import lognormal
from sourceplan.scenarios.streams import Draws


def draw_price(supplier: Supplier, model: PriceModel, draws: Draws) -> Array:
    """One batch of factors. In a `market`, a component's suppliers move together, each by its own CV."""
    if supplier.price_cv == 0:
        return np.ones(draws.shape)
    owner = replace(draws, key=(draws.key[0], "")) if model == "market" else draws
    return lognormal(owner.normal("price"), supplier.price_cv)
