"""What every allowed plan must pay under the thesis's rules, whatever the capacities."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.mixes import least_mix
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.problem import ThesisProblem


def cost_floor(problem: ThesisProblem, sample: Sample | None) -> float:
    """Charge each product at the cheapest shares that the limits allow, or as a lost sale if that is less.

    Prices have a mean of 1 and move no flow, so the expected cost is the cost at the usual prices.
    """
    network, space, sources = problem.network, problem.space, problem.sources
    price = problem.pricing.best_prices(space)
    if sample is not None and "price" in sample.draws:
        price = price * sample.range_of("price")[0]
    # A unit that a row hands over was either made, or is missing from its base stock at the end.
    price = np.minimum(price, network.closing)

    def cheapest_mix(values: Array, item: int) -> float:
        return float(least_mix(space, values[sources.items[item], None], item)[0])

    # A product that is built takes a unit of each component, at no less than its lowest price. Each supplier is
    # called for at least its share of that unit, and so adds its premium over that price or else its penalty.
    lowest = np.minimum.reduceat(price, sources.cheapest)[sources.item_of]
    called = np.minimum(price, lowest + network.penalty)
    parts = sum(cheapest_mix(called, j) for j in range(len(network.components)))
    # A plant's share of the demand is built, or is lost, or comes out of a base stock that is not replaced.
    demanded = np.minimum(price + parts, np.minimum(network.penalty, network.closing))
    return network.demand * cheapest_mix(demanded, len(network.components))
