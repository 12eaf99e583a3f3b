"""A chain as several small ones, whose least costs add up to a bound on its own.

Bought parts touch one another only through what they go into. Each piece has a few of them, and its own copy of all
that is made from those or shares a line with them. It bears a fraction of each copy's costs, and the fractions add up
to 1. A part's orders follow from what its parents use, so any trajectory of the whole keeps each piece's relaxation,
once that lets a parent be starved of the parts that are left out. It then costs the sum of what the pieces do.
A piece that has all the parts of what it makes loses nothing by being bounded apart.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.model.choices import without_contracts
from sourceplan.model.problem import Piece
from sourceplan.model.replenishment.problem import Bill, DatedPrices, Ending, Network, ReplenishmentProblem
from sourceplan.model.space import subspace

Arrays = TypeVar("Arrays", bound=NamedTuple)

PIECE_ROWS = 8
"""About how many suppliers of bought items a piece has."""


def pieces_of(whole: ReplenishmentProblem) -> Sequence[Piece]:
    """Split a chain into pieces that have about as many suppliers each."""
    network, sizes = whole.network, np.diff(whole.sources.item_start)
    bought = np.flatnonzero(np.diff(network.bill.part_start) == 0)
    # A rebate is a credit, so leaving the contracts out would not lower the cost.
    if network.offers:
        return ()
    order = _like_with_like(network, bought)
    _, numbers = np.unique((np.cumsum(sizes[order]) - 1) // PIECE_ROWS, return_inverse=True)
    # A piece bears a made item's costs as far as its own parts make up that item's value. Then it has as much reason
    # to guard against a shortage, beside its cost of holding, as any other.
    content = np.zeros((len(sizes), numbers[-1] + 1))
    content[order, numbers] = network.base_price[order] + 1e-12
    for parent, parts, quantity in network.bill.assemblies:
        content[parent] = np.sum(quantity * content[parts], axis=0)
    fractions = content / content.sum(axis=1, keepdims=True)
    plain = without_contracts(whole)
    return [_piece(plain, borne, 1 / fractions.shape[1]) for borne in fractions.T]


def _like_with_like(network: Network, bought: Indices) -> Indices:
    """Sort by family, which saves copies, and then by spend, so that the dearest can be bounded first."""
    from scipy.sparse import coo_array, csgraph

    bill, spend = network.bill, network.base_price * network.sources.use
    links = coo_array((bill.part_quantity, (bill.parent, bill.part)), shape=(len(spend), len(spend)))
    family = csgraph.connected_components(links, directed=False)[1][bought]
    return bought[np.lexsort((spend[bought], family, np.bincount(family, spend[bought])[family]))]


def _piece(whole: ReplenishmentProblem, borne: Array, of_fixed: float) -> Piece:
    """Make the piece that bears these fractions of the items' costs, and this one of what no item causes."""
    network, is_kept = whole.network, _with_dependants(whole.network, borne > 0)
    rows, sold = (
        np.flatnonzero(is_kept[whole.sources.item_of]),
        np.flatnonzero(is_kept[network.products.item]),
    )
    space, entries = subspace(whole.space, rows)
    piece = replace(
        whole,
        space=space,
        pricing=whole.pricing.borne(rows, borne[whole.sources.item_of[rows]], of_fixed),
        network=_charged(_subset(network, is_kept, rows, sold), borne[is_kept]),
        products=tuple(whole.products[p] for p in sold),
    )
    return Piece(piece, rows, entries, products=sold)


def _with_dependants(network: Network, items: Mask) -> Mask:
    """Add to these items all that is made from them or shares a line with them, and so on."""
    line, item_of, grown = network.supply.line, network.sources.item_of, items.copy()
    grown[network.bill.parent[items[network.bill.part]]] = True
    grown[item_of[np.isin(line, line[items[item_of] & (line >= 0)])]] = True
    return items if np.array_equal(grown, items) else _with_dependants(network, grown)


def _subset(network: Network, is_kept: Mask, rows: Indices, sold: Indices) -> Network:
    """Keep these items, which have these sources and are these products."""
    bill, opening, ending = network.bill, network.opening, network.ending
    place, lines, items = np.cumsum(is_kept) - 1, is_kept[bill.part], np.flatnonzero(is_kept)
    supply, lanes = _taken(network.supply, rows), _taken(network.fast_lanes, rows, axis=-1)
    part_start = np.searchsorted(place[bill.parent[lines]], np.arange(len(items) + 1))
    by_item = ("forecast", "offset", "base_price", "value", "holding_rate", "to_order")
    return replace(
        network,
        sources=network.sources.subset(rows),
        bill=Bill(part_start, place[bill.part[lines]], bill.part_quantity[lines]),
        lacks_parts=tuple(np.unique(place[bill.parent[is_kept[bill.parent] & ~lines]]).tolist()),
        supply=supply._replace(rush_order=np.searchsorted(rows, supply.rush_order)),
        fast_lanes=lanes._replace(order=np.searchsorted(rows, lanes.order)),
        dated=network.dated and _taken(network.dated, rows),
        products=_taken(network.products, sold)._replace(item=place[network.products.item[sold]]),
        storage=_taken(network.storage, items),
        opening=opening._replace(stock=opening.stock[items], due=opening.due[items]),
        ending=Ending(ending.lost_value[items], ending.last_order[rows], ending.last_fast_order[rows]),
        **{name: getattr(network, name)[items] for name in by_item},
    )


def _taken(record: Arrays, kept: Indices, axis: int = 0) -> Arrays:
    return record._make(np.take(each, kept, axis) for each in record)


def _charged(network: Network, borne: Array) -> Network:
    """Keep these fractions of the items' costs. The rules act as they did, since no order follows a cost."""
    dated, products, storage, ending = network.dated, network.products, network.storage, network.ending
    by_source, by_product = borne[network.sources.item_of], borne[products.item]
    return replace(
        network,
        dated=dated
        and DatedPrices(dated.goods, dated.freight * by_source[:, None], dated.usual_freight * by_source),
        products=products._replace(penalty=products.penalty * by_product, toll=products.toll * by_product),
        storage=storage._replace(overflow_cost=storage.overflow_cost * borne),
        ending=ending._replace(lost_value=ending.lost_value * borne[:, None]),
        base_price=network.base_price * borne,
        value=network.value * borne,
    )
