"""Contract terms: fixed costs of rows and firms, minimum orders, lots, supplier counts and quantity discounts.

They make the first stage a choice, for each row, of being left out or of one *level*: a least share that
earns a price. With every row's choice made, what remains is a problem without contracts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.types.case import Case, Supplier
from sourceplan.data.types.checks.contracts import count_limits
from sourceplan.data.types.checks.feasibility import Use, cheapest_split, is_split

REACHED = 1e-9
"""A share this near under a threshold has reached it."""


class Level(NamedTuple):
    least_share: float
    price: float
    """As a fraction of the list price."""
    used: bool = True
    counts: bool = False
    """Whether it counts towards `min_suppliers`."""
    ordered: bool = True
    """Whether it may have a share."""


LEFT_OUT = Level(0.0, 1.0, used=False, ordered=False)
STANDING_BY = Level(0.0, 1.0, ordered=False)
"""A level of its own only for a row that has a lot, since its first unit of share costs half a lot's holding."""


class Lots(NamedTuple):
    """By source. One whose monthly order is less than a lot orders less often, and so holds cycle stock."""

    share: Array
    """The share whose monthly order is one lot."""
    rate: Array
    """What the cycle stock costs a month, for each unit by which a share above 0 lies under that."""

    def slopes(self, shares: Array) -> Array:
        """Of the cost, by shares whose last axis is the source."""
        return -self.rate * ((shares > 0) & (shares < self.share))

    def cost(self, shares: Array) -> Array:
        cost: Array = np.sum(self.slopes(shares) * (shares - self.share), axis=-1)
        return cost


@dataclass(frozen=True, eq=False)
class Contracts:
    """By source, but for `fewest` and `most`, which are by stage. Orders are shares of a stage's use."""

    stage_start: Indices
    fixed_cost: Array
    min_order: Array
    tier_share: Array
    tier_price: Array
    """Both are `[row, tier]`. A row with fewer tiers than the others repeats its list price."""
    fewest: Indices
    most: Indices
    least_share: float
    has_lot: Mask
    firm_cost: Array
    """By firm, of those that have one."""
    firm_rows: Mask
    """Which sources are each of those firms', as `[firm, source]`."""
    kept: Mask | None = None
    """The rows that a lock keeps in use."""

    @cached_property
    def selective(self) -> NDArray[np.bool_]:
        """The rows that there can be a reason to leave out."""
        sizes = np.diff(self.stage_start)
        charged: Mask = (self.fixed_cost > 0) | np.any(self.firm_rows, axis=0)
        reasons = charged | (self.min_order > 0) | np.repeat(self.most < sizes, sizes)
        return reasons if self.kept is None else reasons & ~self.kept

    def overhead(self, used: Mask) -> float:
        """The fixed costs of these rows, and of their firms once each."""
        return float(self.fixed_cost[used].sum() + self.firm_cost[self.firm_rows @ used].sum())

    def prices(self, share: Array) -> Array:
        """The fraction of its list price that each row charges."""
        prices: Array = np.where(self.tier_share <= share[:, None] + REACHED, self.tier_price, 1.0).min(
            axis=1
        )
        return prices

    def levels(self, i: int, lowest: float, highest: float) -> list[Level]:
        """What row `i` may be within these limits on its share, from the least use to the most."""
        stage = np.searchsorted(self.stage_start, i, side="right") - 1
        counted, alone = self.fewest[stage] > 0, self.stage_start[stage + 1] - self.stage_start[stage] == 1
        base, thresholds = max(lowest, self.min_order[i]), [*self.tier_share[i], self.least_share * counted]
        levels = [LEFT_OUT] if self.selective[i] and lowest == 0 else []
        if self.has_lot[i] and base == 0 and not alone:
            levels.append(STANDING_BY)
        for share in sorted({base, *(threshold for threshold in thresholds if threshold > base)}):
            if share <= highest + REACHED:
                price = self.tier_price[i][self.tier_share[i] <= share + REACHED].min()
                counts = bool(counted and share >= self.least_share - REACHED)
                levels.append(Level(float(min(share, highest)), float(price), True, counts))
        return levels

    def nearest(
        self, stage: int, wanted: Array, used: NDArray[np.bool_], lowest: Array, highest: Array
    ) -> list[Level] | None:
        """Levels for one stage's rows that keep its rules and lie nearest to the wanted shares, if any do."""
        first = self.stage_start[stage]
        options = [
            self.levels(first + n, low, high)
            for n, (low, high) in enumerate(zip(lowest, highest, strict=True))
        ]
        if not all(options):
            return None
        distances = [
            [_distance(level, share, busy) for level in levels]
            for levels, share, busy in zip(options, wanted, used, strict=True)
        ]
        choice = [levels[int(np.argmin(far))] for levels, far in zip(options, distances, strict=True)]
        return (
            choice
            if self.allows(stage, choice, highest)
            else self._search(stage, options, distances, highest)
        )

    def allows(self, stage: int, choice: Sequence[Level], highest: Array) -> bool:
        uses = [_use(level, high) for level, high in zip(choice, highest, strict=True)]
        return is_split(uses, self.fewest[stage], self.most[stage])

    def _search(
        self, stage: int, options: list[list[Level]], distances: list[list[float]], highest: Array
    ) -> list[Level] | None:
        uses = [
            [_use(level, high) for level in levels] for levels, high in zip(options, highest, strict=True)
        ]
        chosen = cheapest_split(uses, self.fewest[stage], self.most[stage], distances)
        return None if chosen is None else [levels[n] for levels, n in zip(options, chosen, strict=True)]


def _distance(level: Level, share: float, used: bool) -> float:
    """Of the levels that fit a share, the highest is the nearest, as it has the best price."""
    if not level.used:
        return share + 1e-3 * used
    moved = max(level.least_share - share - REACHED, 0) if level.ordered else share
    return moved - 1e-9 * level.least_share + 1e-6 * (not used)


def _use(level: Level, highest: float) -> Use:
    return Use(level.least_share, highest * level.ordered, level.used, level.counts)


def contracts_of(
    case: Case,
    rows: Sequence[Supplier],
    stage_start: Indices,
    whole_order: Array,
    lots: Lots | None = None,
    firm_costs: Mapping[str, float] | None = None,
) -> Contracts | None:
    """The terms of `rows`, or `None` where the case has none. `whole_order` is in each row's own unit.

    Rules that know lots and firms give them. `firm_costs` is by folded name.
    """
    firms = dict(sorted((firm_costs or {}).items()))
    tiers: dict[tuple[str, str], list[tuple[float, float]]] = {row.key: [] for row in rows}
    for discount in case.discounts:
        tiers[discount.key].append((discount.min_order, discount.unit_cost))
    tier_share = np.zeros((len(rows), 1 + max(map(len, tiers.values()))))
    tier_price = np.ones_like(tier_share)
    for i, row in enumerate(rows):
        for m, (order, price) in enumerate(tiers[row.key], 1):
            tier_share[i, m] = order / whole_order[i]
            tier_price[i, m] = round(row.landed(price) / row.landed_cost, 12) if row.unit_cost else 1.0
    limits = [count_limits(case, rows[first:last]) for first, last in pairwise(stage_start)]
    contracts = Contracts(
        stage_start,
        fixed_cost=np.array([row.fixed_cost for row in rows]),
        min_order=np.array([row.min_order for row in rows]) / whole_order,
        tier_share=tier_share,
        tier_price=tier_price,
        fewest=np.array([fewest for fewest, _ in limits]),
        most=np.array([most for _, most in limits]),
        least_share=case.least_share,
        has_lot=lots.share * lots.rate > 0 if lots else np.zeros(len(rows), bool),
        firm_cost=np.array(list(firms.values()), float),
        firm_rows=np.array(list(firms), object)[:, None] == np.array([row.key[1] for row in rows], object),
    )
    has_terms = case.discounts or lots or contracts.selective.any() or contracts.fewest.any()
    return contracts if has_terms else None
