"""Contract terms: fixed costs of sources and firms, minimum orders, lots, supplier counts, discounts and offers.

They give each source a few *options*: to be left out, or to have at least some share, which earns a price, with one
of its yearly offers signed or with none.
Once an option is chosen for every source, what remains is a problem without contracts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.types.case import Case
from sourceplan.data.types.checks.contracts import count_limits
from sourceplan.data.types.checks.feasibility import Use, cheapest_split, is_split
from sourceplan.data.types.schema import Commitment, Supplier

REACHED = 1e-9
"""A share this near under a threshold has reached it. So has a year's volume within this fraction of one."""


class Option(NamedTuple):
    least_share: float
    price: float
    """The price, as a fraction of the list price."""
    used: bool = True
    counts: bool = False
    """Whether it counts towards `min_suppliers`."""
    ordered: bool = True
    """Whether it may have a share."""
    offer: int = 0
    """The number of the offer that is signed, from 1, or 0 for none."""


LEFT_OUT = Option(0.0, 1.0, used=False, ordered=False)
STANDING_BY = Option(0.0, 1.0, ordered=False)
"""The option of being kept with no share.

Only a source with a lot or a short shelf life needs it: even the smallest share then costs the holding of half
a lot, or leaves less room for stock.
"""


class Lots(NamedTuple):
    """Each source's lot. A source whose order is less than a lot orders less often, and so holds cycle stock."""

    share: Array
    """The share whose order for a period is one lot."""
    rate: Array
    """What the cycle stock costs a period, for each unit by which a share above 0 lies under `share`."""
    value: Array
    """What that much cycle stock is worth."""

    def is_short(self, shares: Array) -> Mask:
        """Find the shares that hold cycle stock. The last axis of `shares` is the source."""
        short: Mask = (shares > 0) & (shares < self.share)
        return short

    def lacking(self, shares: Array) -> Array:
        """Give what each of those shares lacks of a lot."""
        lacking: Array = (self.share - shares) * self.is_short(shares)
        return lacking


@dataclass(frozen=True, eq=False)
class Contracts:
    """The terms of each source. Orders are stated as shares of an item's use."""

    item_start: Indices
    fixed_cost: Array
    min_order: Array
    tier_share: Array
    tier_price: Array
    """The tiers' thresholds and prices, as `[source, offer, tier]`. The first tier begins at 0, and fills spare places.

    Offer 0 is none, and has the discounts. Any other has one price, and a second tier that only reaches its rebate.
    """
    signable: Mask
    """The offers that a source in use may have signed, as `[source, offer]`."""
    fewest: Indices
    most: Indices
    """The limits on each item's number of suppliers."""
    least_share: float
    burdens: Mask
    """The sources whose smallest share brings cycle stock, or leaves the item less `room` than another's would."""
    room: Array
    """The months of use that an item may hold as safety stock, within its shelf life, if this source has a share."""
    firm_cost: Array
    """The fixed cost of each firm that has one."""
    firm_rows: Mask
    """Which sources belong to each of those firms, as `[firm, source]`."""
    kept: Mask | None = None
    """The sources that must stay in use, as a locked one must."""

    @cached_property
    def selective(self) -> Mask:
        """The sources that there can be a reason to leave out."""
        sizes = np.diff(self.item_start)
        charged: Mask = (self.fixed_cost > 0) | np.any(self.firm_rows, axis=0)
        reasons = charged | (self.min_order > 0) | np.repeat(self.most < sizes, sizes) | ~self.signable[:, 0]
        return reasons if self.kept is None else reasons & ~self.kept

    def overhead(self, used: Mask) -> float:
        """Give the fixed costs of these sources, and of their firms once each."""
        return float(self.fixed_cost[used].sum() + self.firm_cost[self.firm_rows @ used].sum())

    def prices(self, share: Array) -> Array:
        """Give the fraction of its list price that each source charges under each offer, as `[source, offer]`."""
        reached = self.tier_share <= share[:, None, None] + REACHED
        prices: Array = np.where(reached, self.tier_price, self.tier_price[..., :1]).min(axis=2)
        return prices

    def options(self, i: int, lowest: float, highest: float) -> list[Option]:
        """List the options of source `i` within these limits on its share, from the least use to the most."""
        item = np.searchsorted(self.item_start, i, side="right") - 1
        counted, alone = self.fewest[item] > 0, self.item_start[item + 1] - self.item_start[item] == 1
        base = max(lowest, self.min_order[i])
        options = [LEFT_OUT] if self.selective[i] and lowest == 0 else []
        for offer in np.flatnonzero(self.signable[i]).tolist():
            tiers, prices = self.tier_share[i, offer], self.tier_price[i, offer]
            if self.burdens[i] and base == 0 and not alone:
                options.append(STANDING_BY._replace(price=float(prices[0]), offer=offer))
            for share in sorted({max(threshold, base) for threshold in (*tiers, self.least_share * counted)}):
                if share <= highest + REACHED:
                    price = float(prices[tiers <= share + REACHED].min())
                    counts = bool(counted and share >= self.least_share - REACHED)
                    options.append(Option(float(min(share, highest)), price, counts=counts, offer=offer))
        return options

    def nearest(
        self, item: int, wanted: Array, used: Mask, signed: Indices, lowest: Array, highest: Array
    ) -> list[Option] | None:
        """Find options for one item's sources that keep its rules and lie nearest to what is wanted, if any do."""
        first = self.item_start[item]
        offered = [
            self.options(first + n, low, high)
            for n, (low, high) in enumerate(zip(lowest, highest, strict=True))
        ]
        if not all(offered):
            return None
        distances = [
            [_distance(option, *present) for option in options]
            for options, *present in zip(offered, wanted, used, signed, strict=True)
        ]
        choice = [options[int(np.argmin(far))] for options, far in zip(offered, distances, strict=True)]
        if self.allows(item, choice, highest):
            return choice
        uses = [
            [_use(option, high) for option in options] for options, high in zip(offered, highest, strict=True)
        ]
        chosen = cheapest_split(uses, self.fewest[item], self.most[item], distances)
        return None if chosen is None else [options[n] for options, n in zip(offered, chosen, strict=True)]

    def allows(self, item: int, choice: Sequence[Option], highest: Array) -> bool:
        """Check that these options for one item's sources leave a split that keeps its supplier counts."""
        uses = [_use(option, high) for option, high in zip(choice, highest, strict=True)]
        return is_split(uses, self.fewest[item], self.most[item])


def _distance(option: Option, share: float, used: bool, signed: int) -> float:
    """Measure how far an option lies from a share. Among those that fit it, the best price is the nearest."""
    if not option.used:
        return share + 1e-3 * used
    moved = max(option.least_share - share - REACHED, 0) if option.ordered else share
    return moved - 1e-9 * option.least_share + 1e-6 * (not used) + 1e-2 * (option.offer != signed)


def _use(option: Option, highest: float) -> Use:
    return Use(option.least_share, highest * option.ordered, option.used, option.counts)


def contracts_of(
    case: Case,
    rows: Sequence[Supplier],
    item_start: Indices,
    whole_order: Array,
    lots: Lots | None = None,
    firm_costs: Mapping[str, float] | None = None,
    room: Array | None = None,
    offers: Sequence[Sequence[Commitment]] = (),
) -> Contracts | None:
    """Compile the terms of `rows`, or give `None` if the case has none. `whole_order` is in each row's own unit.

    Only rules that have lots, firms, shelf lives and offers pass those. The keys of `firm_costs` are folded names.
    """
    firms = dict(sorted((firm_costs or {}).items()))
    tiers: dict[tuple[str, str], list[tuple[float, float]]] = {row.key: [] for row in rows}
    for discount in case.discounts:
        tiers[discount.key].append((discount.min_order, discount.unit_cost))
    tier_share = np.zeros(
        (len(rows), 1 + max(map(len, offers), default=0), 2 + max(map(len, tiers.values())))
    )
    tier_price, signable = np.ones_like(tier_share), np.zeros(tier_share.shape[:2], bool)
    signable[:, 0] = True
    for i, row in enumerate(rows):
        for m, (order, price) in enumerate(tiers[row.key], 1):
            tier_share[i, 0, m], tier_price[i, 0, m] = order / whole_order[i], _of_list_price(row, price)
        for n, offer in enumerate(offers[i] if offers else (), 1):
            tier_price[i, n] = _of_list_price(row, row.unit_cost * offer.price_factor)
            tier_share[i, n, 1] = min(offer.threshold / 12 / whole_order[i], row.max_share) * bool(
                offer.rebate
            )
            signable[i, n] = True
            signable[i, 0] &= not offer.required
    limits = [count_limits(case, rows[first:last]) for first, last in pairwise(item_start)]
    room = np.full(len(rows), np.inf) if room is None else np.maximum(room, 0)
    narrows = room < np.repeat(np.maximum.reduceat(room, item_start[:-1]), np.diff(item_start))
    contracts = Contracts(
        item_start,
        fixed_cost=np.array([row.fixed_cost for row in rows]),
        min_order=np.array([row.min_order for row in rows]) / whole_order,
        tier_share=tier_share,
        tier_price=tier_price,
        signable=signable,
        fewest=np.array([fewest for fewest, _ in limits]),
        most=np.array([most for _, most in limits]),
        least_share=case.least_share,
        burdens=narrows | (lots.share * lots.value > 0) if lots else narrows,
        room=room,
        firm_cost=np.array(list(firms.values()), float),
        firm_rows=np.array(list(firms), object)[:, None] == np.array([row.key[1] for row in rows], object),
    )
    has_terms = contracts.burdens.any() or contracts.selective.any() or contracts.fewest.any()
    return contracts if has_terms or case.discounts or any(offers) else None


def _of_list_price(row: Supplier, price: float) -> float:
    return round(row.landed(price) / row.landed_cost, 12) if row.unit_cost else 1.0
