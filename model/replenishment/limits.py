"""The limits on a chain's plans: those that the case states, and the few that the rules add."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.phrases import some
from sourceplan.data.types.case_tables import stock_limit
from sourceplan.data.types.chain import Item
from sourceplan.data.types.schema import DAYS_PER_MONTH, Commitment, Supplier
from sourceplan.model.blocks import BACKUPS, SHARES, Block, Index, Kind
from sourceplan.model.ceilings import SLACK, share_ceilings
from sourceplan.model.contracts import Contracts
from sourceplan.model.replenishment.problem import Network
from sourceplan.model.sources import Sources
from sourceplan.model.space import Space, space_of

MONTHS_OF_STOCK_IF_SHORT = 2
"""A stock that cannot be rebuilt would only be a gift at the start, which the search would make the most of."""


class Limits(NamedTuple):
    space: Space
    provisos: tuple[str, ...]
    """The limits of our own that a cheaper plan may lie beyond, which a claim must therefore name."""
    warnings: tuple[Caution, ...]


def limits_of(
    items: Sequence[Item],
    rows: Sequence[Supplier],
    network: Network,
    contracts: Contracts | None,
    periods: int,
    room: Array,
    offered: Sequence[Sequence[Commitment]],
) -> Limits:
    """Find the plans that are allowed. `periods` is how far ahead the orders of one scenario reach."""
    sources = network.sources
    is_open = np.isin(sources.case_row, [n for item in items for n in item.open_rows])
    # Where every lot of an item would expire, it is still bought, and holds no safety stock.
    is_fresh = is_open & (room >= 0)
    is_usable = np.where(sources.item_totals(is_fresh.astype(float))[sources.item_of], is_fresh, is_open)
    # A row that can take no order gets a share only if the others' limits leave one over.
    able = replace(sources, mean_capacity=sources.whole_order * is_usable)
    max_share = share_ceilings(rows, able, contracts)[0]

    starved, warnings = _starved(items, network, is_usable)
    warnings += _about_shelf_life(rows, is_open & ~is_fresh)
    starved &= bool(network.opening.steady)
    stated = np.array([stock_limit([rows[i] for i in own if is_open[i]]) for own in sources.items])
    most_room = np.maximum.reduceat(np.where(is_fresh, room, 0), sources.cheapest)
    stated = np.minimum(stated, most_room * sources.use)
    storage = np.array([item.storage_limit for item in items])
    stored = [item.name for item in compress(items, storage < stated)]
    stated = np.minimum(stated, storage)
    held = starved & (stated > MONTHS_OF_STOCK_IF_SHORT * sources.use)
    stated[held] = MONTHS_OF_STOCK_IF_SHORT * sources.use[held]
    names = [sources.item_name(j) for j in np.flatnonzero(held).tolist()]
    provisos: tuple[str, ...] = (
        (f"hold at most {MONTHS_OF_STOCK_IF_SHORT} months' stock of {some(names, 3)}",) if names else ()
    )
    if stored:
        provisos += (f"keep the safety stock of {some(stored, 3)} within its storage",)
    if network.ending.lost_value.min() < 0:  # Stock that gains in value could pay without end.
        provisos += ("hold no more stock than the months could use up",)

    # Stock at one tier can stand in for stock at another, so a single start may settle on the wrong tier.
    starts = (0.1, 1.0) if len(network.bill.part) else (0.1,)
    stocks = Block("base_stock", Index.ITEM, Kind.BOX, "safety_stock", starts)
    always = is_usable & _is_moot(network, contracts, is_usable)
    limits: dict[Block, tuple[Array | float, Array | float]] = {
        SHARES: (np.array([row.min_share for row in rows]), max_share),
        stocks: (0, np.minimum(stated, _most_use(items, network, periods))),
        BACKUPS: (always.astype(float), is_usable.astype(float)),
    }
    if any(offered):
        choices = tuple(tuple(row.offer for row in own) for own in offered)
        offers = Block("offer", Index.SOURCE, Kind.CHOICE, "offer", choices=choices)
        limits[offers] = (0, np.array([len(own) for own in offered], float))
    return Limits(space_of(sources, limits, {stocks: stated}), provisos, tuple(warnings))


def room_for_stock(rows: Sequence[Supplier], sources: Sources) -> Array:
    """Give the months of use that each source's shelf life leaves for safety stock, beside one of its lots."""
    days = np.array([row.shelf_life_days or np.inf for row in rows], float)
    days = np.where(np.isinf(days), np.minimum.reduceat(days, sources.cheapest)[sources.item_of], days)
    lots = np.array([row.least_order for row in rows]) / sources.whole_order
    room: Array = np.round(days / DAYS_PER_MONTH - lots, 12)
    return room


def _about_shelf_life(rows: Sequence[Supplier], expires: Mask) -> Iterator[Caution]:
    if names := list(dict.fromkeys(row.component for row in rows if row.shelf_life_days)):
        finding = (
            f"Shelf life limits the safety stock and lot of {some(names, 3)}. Ageing itself is not simulated."
        )
        yield Caution("no-ageing", Weight.NOTE, finding)
    if lots := [
        f"{row.least_order:,.6g} of {row.component} / {row.supplier}" for row in compress(rows, expires)
    ]:
        finding = (
            f"A lot of {some(lots, 3)} is more than is used within its shelf life. Such a source gets no order, "
            "unless the item has no other: what would expire is then not costed."
        )
        yield Caution("lot-expires", Weight.DECISION, finding, "Ask for a smaller lot.")


def _is_moot(network: Network, contracts: Contracts | None, is_open: Mask) -> Mask:
    """Find the sources whose standing by changes nothing, as they can neither take an order over nor be left out."""
    sources, supply = network.sources, network.supply
    alone = sources.item_totals(is_open.astype(float))[sources.item_of] == 1
    rigid = (supply.backup_capacity == 0) & (supply.flexibility == 0)
    moot: Mask = (alone | rigid) & ~contracts.selective if contracts else alone | rigid
    return moot


def _most_use(items: Sequence[Item], network: Network, periods: int) -> Array:
    """Give more of each item than a scenario will use, so that any more stock would only lie there.

    A Poisson or gamma total with a mean of `m`, and a variance of `r` times that, passes `(sqrt m + 3 sqrt r)^2`
    less than once in a million scenarios, however slowly it sells. The same goes for a year's level.
    """
    sold, sources = np.zeros(len(items)), network.sources
    for j in network.products.item:
        peak = max(network.forecast[j].max(), sources.use[j]) * (1 + 3 * items[j].demand_level_cv) ** 2
        ratio = 1.0 if items[j].demand_distribution == "poisson" else items[j].demand_cv ** 2 * peak
        sold[j] = (np.sqrt(periods * peak) + 3 * np.sqrt(ratio)) ** 2
    return network.bill.exploded(sold)


def _starved(items: Sequence[Item], network: Network, is_open: Mask) -> tuple[Mask, list[Caution]]:
    """Find the items whose stock cannot be rebuilt, and warn of each that has too little capacity itself."""
    starved, warnings, outcome = list[bool](), [], "No plan can meet demand once today's stock is gone."
    if network.opening.steady:
        outcome = (
            "No plan can meet demand, so the safety stock of it "
            f"and of all that is made from it is held to {MONTHS_OF_STOCK_IF_SHORT} months."
        )
    for item, capacity in zip(items, _capacity_left(network, is_open), strict=True):
        short = capacity < item.mean_use * (1 - SLACK)
        if short:
            finding = (
                f"{item.name}: mean effective capacity leaves {max(capacity, 0):,.6g} a month for it, "
                f"below its use of {item.mean_use:,.6g}. {outcome}"
            )
            remedy = "Add capacity or a supplier."
            warnings.append(Caution("too-little-capacity", Weight.DECISION, finding, remedy))
        elif not network.opening.steady and capacity < item.forecast[-1] * (1 - SLACK):
            finding = (
                f"{item.name}: the forecast's last month uses more than its capacity of {capacity:,.6g}. "
                "That month is taken to go on, so a plan may stock up for a peak that never ends."
            )
            warnings.append(
                Caution("endless-peak", Weight.DECISION, finding, "Let the forecast run on past it.")
            )
        starved.append(short or any(starved[part] for part, _ in item.parts))
    return np.array(starved), warnings


def _capacity_left(network: Network, is_open: Mask) -> Array:
    """Give each item's mean capacity, less what earlier items must take of the lines that it shares with them."""
    sources, line, capacity = network.sources, network.supply.line, network.sources.mean_capacity
    # The last entry of `taken` is for the sources that share no line.
    taken, totals = np.zeros(line.max() + 2), np.empty(len(sources.items))
    for j, item in enumerate(sources.items):
        own = np.array(item)[is_open[item]]
        totals[j] = np.sum(capacity[own] - taken[line[own]])
        for i in own[line[own] >= 0]:
            left = capacity[i] - taken[line[i]]
            others = np.sum((capacity[own] - taken[line[own]])[own != i])
            taken[line[i]] += np.clip(sources.use[j] - others, 0, left)
    return totals
