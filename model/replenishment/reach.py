"""How far any allowed plan can go in one scenario: the constants of the relaxation.

The rules leave the recourse little choice. An item's need is last period's use plus what it failed to order
then, so a scenario pins it between two constants, whatever the shares and stocks. From today the first need also
makes up the safety stock, so the ceiling on it, and on the backlog that it may leave, is that of the largest stock.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.blocks import BACKUPS
from sourceplan.model.mixes import least_mix
from sourceplan.model.replenishment.problem import Network
from sourceplan.model.replenishment.taking import TINY, Leeway, most_need, taking
from sourceplan.model.space import Space
from sourceplan.runtime.compiled import compiled


class Drift(NamedTuple):
    """How the targets move from each period to the next. It depends on no scenario."""

    per_share: Array
    """The move for a share of 1, as `[source, period]`. The first is measured from what is on order at the start."""
    constant: Array
    """The move of a product's own forecast, as `[item, period]`. Any item's first is less its given opening."""
    least: Array
    most: Array
    """The least and the greatest move of an item's target with its parents', over all allowed plans.

    A product that is built to order has no such target. Its own are what its need can have beyond its demand.
    """


def drift_of(network: Network, space: Space, periods: int) -> Drift:
    lead_use = network.lead_use.take(range(periods), axis=1, mode="wrap")
    per_share = np.diff(lead_use, prepend=network.due_per_share.sum(axis=1, keepdims=True))
    opening, constant = network.opening, np.diff(network.forecast_over(periods), prepend=0)
    constant *= (network.product_of >= 0)[:, None]
    constant[:, 0] -= opening.stock + opening.due.sum(axis=1)

    def extreme(sign: int, stocks: Array) -> Array:
        moves, to_build = constant.copy(), (1 - opening.steady) * network.periods_per_month * stocks
        moves[:, 0] += to_build
        for j, own in enumerate(network.sources.items):
            moves[j] += sign * least_mix(space, sign * per_share[own], j)
        # What is built to order goes by its stock alone, so an open order counts only once it has arrived.
        beyond_demand = -_lagged(opening.by_period(periods)[0])
        beyond_demand[:, 0] = to_build - opening.stock
        return np.where(network.to_order[:, None], beyond_demand, network.bill.exploded(moves))

    return Drift(per_share, constant, extreme(1, space.lower[space.stocks]), extreme(-1, space.max_stock))


def most_overshoot(drift: Drift, unlost_use: Array | float = 0.0) -> Array:
    """Find how negative each gap can be. That happens when a target falls faster than the sales that are sure."""
    fallen = np.cumsum(-drift.least - unlost_use, axis=1)
    overshoot: Array = fallen - np.minimum(np.minimum.accumulate(fallen, axis=1), 0)
    return overshoot


class Reach:
    """The constants of one scenario. Each of `tables` is indexed by item or by source, and then by period."""

    def __init__(self, network: Network, space: Space, drift: Drift, draws: Mapping[str, Array]) -> None:
        self.network, self.space, self.drift = network, space, drift
        periods, self.max_stock = draws["capacity"].shape[1], space.max_stock * network.periods_per_month
        self.least_stock = space.lower[space.stocks] * network.periods_per_month
        self.capacity = draws["capacity"] * (np.arange(periods) <= network.ending.last_order[:, None])
        self.arriving, self.still_due = network.opening.by_period(periods)
        self.forecast = network.forecast_over(periods)
        self.demand = np.zeros((len(network.sources.items), periods))
        self.demand[network.products.item] = draws.get("demand", self.forecast[network.products.item])
        self.lead = np.broadcast_to(draws.get("lead", network.supply.lead[:, None]), self.capacity.shape)
        self.lead_use = network.lead_use.take(range(periods), axis=1, mode="wrap")
        self.tables: dict[str, Array] = {"demand": self.demand}
        self._bound_gaps()
        self.line_use = np.zeros((network.supply.line.max() + 1, periods))
        # `lack` is a ceiling on how far the wants of the parents that have acted so far exceed a part's stock,
        # were its safety stock 0.
        self.lack = np.zeros_like(self.demand)
        bill = network.bill
        np.subtract.at(self.lack, bill.part, bill.part_quantity[:, None] * self.least_gap[bill.parent])
        for j in range(len(network.sources.items)):
            self._bound_item(j)

    def _bound_gaps(self) -> None:
        """A gap is at least `a - z`. `a` is last period's use plus the target's move, and `z` the *slack*.

        The slack is last period's lost sales and overshoot. The overshoot is at most `(z - a)+`, and so at most
        that function's chord.
        """
        network, to_order = self.network, self.network.to_order[:, None]
        waits = np.zeros((len(network.sources.items), 1))
        waits[network.products.item, 0] = network.products.waits
        # A product that is built to order meets this period's demand. It loses only sales that it has left unordered.
        self.use, unlost = (
            np.where(to_order, self.demand, _lagged(network.bill.exploded(self.demand * kept)))
            for kept in (1, waits)
        )
        usual, overshoot = self.use + self.drift.least, most_overshoot(self.drift, unlost)
        most_slack = self.use - unlost + _lagged(overshoot)
        # Its need has that demand in place of the forecast in its gap, and takes no account of open orders.
        beside_gap = to_order * (self.demand - self.forecast + self.arriving + self.still_due)
        self.least_gap, self.need_over_gap = usual - most_slack - beside_gap, overshoot + beside_gap
        self.usual_need = np.maximum(usual, 0)
        self.tables |= {
            "beside_gap": beside_gap,
            "usual_need": self.usual_need,
            "most_overshoot": overshoot,
            "sure_overshoot": np.maximum(-usual, 0),
            "overshoot_per_slack": np.clip(_ratio(overshoot - np.maximum(-usual, 0), most_slack), 0, 1),
        }

    def _bound_item(self, j: int) -> None:
        network, space, own = self.network, self.space, self.network.sources.items[j]
        line, units = network.supply.line, network.sources.quantity
        rows = slice(own.start, own.stop)
        # A part that a piece of the chain leaves out may be lacking by any amount.
        starved = np.full(self.capacity.shape[1], np.inf if j in network.lacks_parts else 0.0)
        # The part that can be lacking most sets how much of the need can go unordered for want of parts.
        for part, quantity in network.bill.parts_of(j):
            self.lack[part] += quantity * (self.need_over_gap[j] + self.least_gap[j])
            starved = np.maximum(starved, (self.lack[part] - self.least_stock[part]) / quantity)
        # A source on a shared line is sure only of what the earlier items leave when they take their most.
        sure, shared = self.capacity[rows].copy(), [i for i in own if line[i] >= 0]
        for i in shared:
            sure[i - own.start] = np.maximum(self.capacity[i] - self.line_use[line[i]] / units[i], 0)

        # A product that is built to order, and whose sales are lost, needs at most its demand and its stock.
        loses = (p := network.product_of[j]) >= 0 and not network.products.waits[p]
        most = self.demand[j] + (self.max_stock[j] if loses and network.to_order[j] else np.inf)
        leeway = self._leeway(rows)
        need, left = most_need(leeway, self.use[j] + self.drift.most[j], most, starved, sure)
        most_taken = np.minimum(self.capacity[rows], need)
        for i in shared:
            self.line_use[line[i]] += units[i] * most_taken[i - own.start]
        # Any allowed share P has a capacity of at least P times this.
        per_share = np.minimum(_ratio(sure, space.max_share[rows, None]), need)
        # Stock lies under its target by at most what is late and what was left unordered.
        self.lack[j] += self._most_delayed(j, need, per_share, most_taken) + left

        # Unmet demand is at most that lack plus the demand beyond the forecast. A lost sale is part of the demand.
        unmet = self.lack[j] + (0 if network.to_order[j] else self.demand[j] - self.forecast[j])
        usual = taking(leeway, self.usual_need[j].copy(), sure)
        # Stock is at most what was on hand or on order at the start, plus all that was needed since.
        opening = network.opening.steady * self.max_stock[j] + network.due_per_share[rows].sum(axis=1).max()
        opening += max(network.opening.stock[j], 0) + network.opening.due[j].sum()
        usual_per_share = np.minimum(per_share, self.usual_need[j])
        per_extra = _ratio(per_share - usual_per_share, need - self.usual_need[j])
        by_item = {
            "most_need": need,
            "most_starved": np.minimum(starved, need),
            "most_unmet": np.clip(unmet, 0, self.demand[j] if loses else np.inf),
            "most_stock": opening + np.cumsum(need),
            "taken_per_need": _ratio(taking(leeway, need, sure).least, need),
            "usual_taken": usual.constant,
        }
        by_source = {
            "most_taken": most_taken,
            "regular_per_asked": _ratio(per_share, need),
            "regular_per_share": usual_per_share,
            "chord_start": usual_per_share - per_extra * self.usual_need[j],
            "chord_slope": per_extra,
            "chord_per_slack": (1 - per_extra) * space.max_share[rows, None],
            "usual_per_backup": usual.per_backup,
            "usual_per_share": usual.per_share,
        }
        for found, place, like in ((by_item, j, self.demand), (by_source, rows, self.capacity)):
            for name, values in found.items():
                if name not in self.tables:
                    self.tables[name] = np.empty(like.shape)
                self.tables[name][place] = values

    def _leeway(self, rows: slice) -> Leeway:
        space, supply = self.space, self.network.supply
        off, on = (limits[space.blocks[BACKUPS]] for limits in (space.lower, space.upper))
        by_source = space.min_share, space.max_share, off, on, supply.backup_capacity, supply.flexibility
        return Leeway(*(values[rows].astype(float) for values in by_source))

    def _most_delayed(self, j: int, need: Array, per_share: Array, most_taken: Array) -> Array:
        """Find how far an item's open orders can exceed the forecast use that its target allows for them.

        A source is asked for at most its share of the greatest need. What it may refuse is counted at the
        slowest source. That is linear in the shares, so the worst shares give a ceiling.
        """
        network, space, own = self.network, self.space, self.network.sources.items[j]
        rows = slice(own.start, own.stop)
        on_order, able = self.still_due[j] - self.lead_use[rows], space.used(space.upper)[rows, None]
        for ahead in range(network.due_per_share.shape[1]):
            on_order[:, :ahead] += network.due_per_share[rows, ahead, None]
        _add_open_orders(on_order, self.lead[rows] * able, need, per_share, most_taken)
        return -least_mix(space, -on_order, j)


@compiled
def _add_open_orders(on_order: Array, lead: Array, need: Array, per_share: Array, most_taken: Array) -> None:
    """Add each period's orders to the periods in which they are open, by shares or by capacity if that is less."""
    sources, periods = lead.shape
    by_share = np.empty(sources)
    for t in range(periods):
        slowest = lead[:, t].max()
        for age in range(min(int(np.ceil(slowest)), periods - t)):
            by_capacity = 0.0
            for i in range(sources):
                open_part = min(max(lead[i, t] - age, 0.0), 1.0)
                by_share[i] = per_share[i, t] * open_part + (need[t] - per_share[i, t]) * min(
                    slowest - age, 1.0
                )
                by_capacity += most_taken[i, t] * open_part
            capped = by_capacity < by_share.min()
            for i in range(sources):
                on_order[i, t + age] += by_capacity if capped else by_share[i]


def _lagged(values: Array) -> Array:
    """Give each period the values of the one before, and the first period 0."""
    lagged = np.zeros_like(values)
    lagged[..., 1:] = values[..., :-1]
    return lagged


def _ratio(above: Array, below: Array) -> Array:
    """Divide, and give 0 where there is nothing to divide by."""
    ratio: Array = above / np.where(below > TINY, below, np.inf)
    return ratio
