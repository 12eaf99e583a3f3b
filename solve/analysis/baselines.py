"""The plans that a planner would make without a model of risk."""

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.sample import Sample
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.solve.methods.search import search


def all_to_cheapest(network: Network, capacity: Array) -> Decision:
    """Each stage's whole order to the row, of those with any capacity, that charges least for it. No stock."""
    share = np.zeros(len(network))
    bill = network.demand * network.prices(Decision(share + 1, share))
    bill += network.contracts.fixed_cost if network.contracts else 0
    bill = np.where(_usable(network, capacity), bill, np.inf)
    for stage in network.stages:
        share[stage.start + np.argmin(bill[stage])] = 1
    return Decision(share, np.zeros_like(share))


def equal_split(network: Network, capacity: Array) -> Decision:
    """Equal shares among each stage's rows that have any capacity, and no stock."""
    usable = _usable(network, capacity).astype(float)
    return Decision(usable / network.stage_totals(usable)[network.stage_of], np.zeros_like(usable))


def best_for_certain(network: Network, certain: Sample) -> Decision:
    """The best plan for one known future: fill the cheapest first, then let the search improve on that."""
    reach = np.clip(certain.capacity(0)[:, 0] / network.demand, network.min_share, network.max_share)
    share = network.min_share.copy()
    for stage in network.stages:
        for i in stage:
            share[i] += min(reach[i] - share[i], max(1 - share[stage].sum(), 0))
    return search(network, certain, Decision(share, np.zeros_like(share))).decision


def _usable(network: Network, capacity: Array) -> Array:
    """In a stage with no capacity at all, every row counts."""
    usable: Array = (capacity > 0) | (network.stage_totals(capacity) == 0)[network.stage_of]
    return usable
