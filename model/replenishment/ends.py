"""The two ends of a run from today: the stock and open orders that it opens with, and what is left at its close."""

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.dates import dated_terms, is_dated
from sourceplan.data.types.position import arrivals_due, stock_on_hand
from sourceplan.model.replenishment.problem import NEVER, Ending, Network, Opening


def opening_of(case: Case, network: Network) -> Opening:
    per_month = network.periods_per_month
    return Opening(stock_on_hand(case) * per_month, arrivals_due(case) * per_month, steady=0.0)


def no_ending(items: int, sources: int) -> Ending:
    return Ending(np.zeros((items, 1)), np.full(sources, NEVER), np.full(sources, NEVER))


def ending_of(case: Case, network: Network) -> Ending:
    """What is left is worth what it would cost then, or nothing if its use has ended.

    No lane takes an order that would land wholly after that end, unless customers wait for what it goes into.
    """
    last_use = _last_use(network)
    is_used = np.arange(network.forecast.shape[1]) < last_use[:, None]
    is_awaited = network.per_product @ network.products.waits > 0
    last_arrival = np.where(is_awaited, NEVER, last_use)[network.sources.item_of]
    return Ending(
        lost_value=np.where(is_used, -_rise_in_value(case, network), network.value[:, None]),
        last_order=last_arrival - network.supply.lead.astype(np.int64),
        last_fast_order=last_arrival - network.fast_lanes.lead.astype(np.int64),
    )


def _last_use(network: Network) -> Indices:
    """Find the last period that uses each item: -1 if none does, and `NEVER` if its use goes on."""
    used = network.forecast > 0
    last = np.where(used, np.arange(used.shape[1]), -1).max(axis=1)
    return np.where(used[:, -1], NEVER, last)


def _rise_in_value(case: Case, network: Network) -> Array:
    """Give what each period's lowest prices add to each item's value, as `[item, period]`."""
    sources, dated, rise = network.sources, network.dated, np.zeros_like(network.forecast)
    if not is_dated(case):
        return rise
    listed = np.array([case.rows[n].landed_cost for n in sources.case_row])[:, None]
    paid = listed
    if dated:
        freight = dated.usual_freight[:, None]
        paid = listed + (listed - freight) * (dated.goods - 1) + (dated.freight - freight)
    # A source that is closed for good has no price, but an item needs one.
    is_open = np.isin(sources.case_row, [n for item in chain_of(case).items for n in item.open_rows])
    stays = is_open & (dated_terms(case).capacity[sources.case_row, -1] > 0)
    quoted = np.where(np.logical_or.reduceat(stays, sources.cheapest)[sources.item_of], stays, is_open)
    rise += np.minimum.reduceat(np.where(quoted[:, None], paid, np.inf), sources.cheapest)
    rise -= network.base_price[:, None]
    for parent, parts, quantity in network.bill.assemblies:
        rise[parent] += np.sum(quantity * rise[parts], axis=0)
    return rise
