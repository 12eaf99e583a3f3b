"""How far any allowed plan can go in one scenario: the constants of the relaxation.

The rules leave the recourse little choice. An item's need is last month's use plus what it failed to order
then, so a scenario pins it between two constants, whatever the shares and stocks.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.model.replenishment.network import Network

TINY = 1e-12


class Drift(NamedTuple):
    """How the targets move from each month to the next. It depends on no scenario."""

    per_share: Array
    """By source and month. In the first month, it is measured from what is on order at the start."""
    forecast: Array
    """By item and month: the move of a product's own forecast, and 0 for other items."""
    least: Array
    most: Array
    """By item and month, of its target and its parents' together, over all allowed shares."""


class Taking(NamedTuple):
    """A floor under what an item's sources take of a need, by month: `constant`, plus terms in the plan."""

    constant: Array
    per_backup: Array
    per_share: Array
    least: Array
    """The floor's lowest value over all allowed plans."""


def drift_of(network: Network, months: int) -> Drift:
    lead_use = network.lead_use.take(range(months), axis=1, mode="wrap")
    per_share = np.diff(lead_use, prepend=network.opening_due.sum(axis=1, keepdims=True))
    forecast = np.diff(network.forecast_over(months), prepend=0) * (network.product_of >= 0)[:, None]
    least, most = forecast.copy(), forecast.copy()
    for j, stage in enumerate(network.stages):
        least[j] += network.least_mix(per_share[stage], j)
        most[j] -= network.least_mix(-per_share[stage], j)
    return Drift(per_share, forecast, network.exploded(least), network.exploded(most))


def most_overshoot(drift: Drift, unlost_use: Array | float = 0.0) -> Array:
    """The most by which each gap can be negative: when a target falls faster than the sales that are sure."""
    fallen = np.cumsum(-drift.least - unlost_use, axis=1)
    overshoot: Array = fallen - np.minimum(np.minimum.accumulate(fallen, axis=1), 0)
    return overshoot


class Reach:
    """`tables` holds the constants, each by item or by source and then by month. Items are taken parts first."""

    def __init__(self, network: Network, drift: Drift, draws: Mapping[str, Array]) -> None:
        self.network, self.drift, self.capacity = network, drift, draws["capacity"]
        months = self.capacity.shape[1]
        self.forecast, self.demand = network.forecast_over(months), np.zeros((len(network.stages), months))
        self.demand[network.products] = draws.get("demand", self.forecast[network.products])
        self.lead = np.broadcast_to(draws.get("lead", network.lead[:, None]), self.capacity.shape)
        self.lead_use = network.lead_use.take(range(months), axis=1, mode="wrap")
        self.tables: dict[str, Array] = {"demand": self.demand}
        self._bound_gaps()
        self.line_use = np.zeros((network.line.max() + 1, months))
        # By part: the most by which the parents that have acted so far can want more of it than it has.
        self.lack = np.zeros_like(self.demand)
        parents = np.repeat(np.arange(len(network.stages)), np.diff(network.part_start))
        np.subtract.at(self.lack, network.part, network.part_quantity[:, None] * self.least_gap[parents])
        for j in range(len(network.stages)):
            self._bound_item(j)

    def _bound_gaps(self) -> None:
        """A gap is at least `a - z`. `a` is last month's use plus the target's move, and `z` the *slack*.

        The slack is last month's lost sales and overshoot. The overshoot is at most `(z - a)+`, and so at most
        that function's chord.
        """
        network, to_order = self.network, self.network.to_order[:, None]
        waits = np.zeros((len(network.stages), 1))
        waits[network.products, 0] = network.waits
        self.use, unlost = (_lagged(network.exploded(self.demand * kept)) for kept in (1, waits))
        usual, overshoot = self.use + self.drift.least, most_overshoot(self.drift, unlost)
        most_slack = self.use - unlost + _lagged(overshoot)
        # A product that is built to order needs this month's demand in place of the forecast in its gap.
        self.least_gap = np.where(to_order, self.forecast, usual - most_slack)
        self.need_over_gap = np.where(to_order, self.demand - self.forecast, overshoot)
        self.usual_need = np.where(to_order, self.demand, np.maximum(usual, 0))
        self.tables |= {
            "usual_need": self.usual_need,
            "most_overshoot": overshoot,
            "sure_overshoot": np.maximum(-usual, 0),
            "overshoot_per_slack": np.clip(_ratio(overshoot - np.maximum(-usual, 0), most_slack), 0, 1),
        }

    def _bound_item(self, j: int) -> None:
        network, stage = self.network, self.network.stages[j]
        rows, starved = slice(stage.start, stage.stop), np.zeros(self.capacity.shape[1])
        for part, quantity in network.bill(j):
            self.lack[part] += quantity * (self.need_over_gap[j] + self.least_gap[j])
            starved = np.maximum(starved, self.lack[part] / quantity)
        sure, shared = self.capacity[rows].copy(), [i for i in stage if network.line[i] >= 0]
        for i in shared:
            taken_before = self.line_use[network.line[i]] / network.quantity[i]
            sure[i - stage.start] = np.maximum(self.capacity[i] - taken_before, 0)

        need, left = self._most_need(j, sure, starved)
        most_taken = np.minimum(self.capacity[rows], need)
        for i in shared:
            self.line_use[network.line[i]] += network.quantity[i] * most_taken[i - stage.start]
        # Any allowed share P has a capacity of at least P times this.
        per_share = np.minimum(_ratio(sure, network.max_share[rows, None]), need)
        self.lack[j] += self._most_delayed(j, need, per_share, most_taken) + left

        unmet = self.lack[j] + (0 if network.to_order[j] else self.demand[j] - self.forecast[j])
        loses = (p := network.product_of[j]) >= 0 and not network.waits[p]
        usual = self.taking(j, self.usual_need[j], sure)
        opening = network.max_stock[j] + network.opening_due[rows].sum(axis=1).max()
        by_item = {
            "most_need": need,
            "most_starved": np.minimum(starved, need),
            "most_unmet": np.clip(unmet, 0, self.demand[j] if loses else np.inf),
            "most_stock": opening + np.cumsum(need),
            "taken_per_need": _ratio(self.taking(j, need, sure).least, need),
            "usual_taken": usual.constant,
        }
        by_source = {
            "most_taken": most_taken,
            "regular_per_asked": _ratio(per_share, need),
            "regular_per_share": np.minimum(per_share, self.usual_need[j]),
            "usual_per_backup": usual.per_backup,
            "usual_per_share": usual.per_share,
        }
        for found, place, like in ((by_item, j, self.demand), (by_source, rows, self.capacity)):
            for name, values in found.items():
                if name not in self.tables:
                    self.tables[name] = np.empty(like.shape)
                self.tables[name][place] = values

    def _most_need(self, j: int, capacity: Array, starved: Array) -> tuple[Array, Array]:
        """Ceilings on the need and on what is left unordered of it, each of which follows from the other."""
        network, p = self.network, self.network.product_of[j]
        new = self.demand[j] if network.to_order[j] else self.use[j] + self.drift.most[j]
        most = (
            self.demand[j] + network.max_stock[j] if network.to_order[j] and not network.waits[p] else np.inf
        )
        left = np.zeros_like(new)
        # Each pass settles at least one more month, and most backlogs are short.
        for _ in range(len(new) + 1):
            need = np.clip(_lagged(left) + new, 0, most)
            before, left = left, need - self.taking(j, np.maximum(need - starved, 0), capacity).least
            if np.array_equal(before, left):
                break
        return need, left

    def taking(self, j: int, need: Array, capacity: Array) -> Taking:
        """The sources take `min(need, sum of min(capacity, P need + b))`.

        Each term of the sum is concave in its share, and so lies above its chord. So does the outer minimum.
        """
        network, stage = self.network, self.network.stages[j]
        rows, able = slice(stage.start, stage.stop), np.minimum(capacity, need)
        if len(stage) == 1:
            return Taking(able[0], np.zeros_like(able), np.zeros_like(able), able[0])
        low, high = network.min_share[rows, None], network.max_share[rows, None]
        backup, per_share = network.backup_capacity[rows, None], need + network.flexibility[rows, None]
        at_low, at_high = (np.minimum(able, backup + share * per_share) for share in (low, high))
        slope = _ratio(at_high - at_low, high - low)
        base, kept = at_low - slope * low, network.backups(network.space.lower)[rows, None]
        # A source that may be left out stands by at least to the extent P / U.
        least = (kept * base).sum(axis=0) + network.least_mix(slope + _ratio((1 - kept) * base, high), j)
        most = base.sum(axis=0) - network.least_mix(-slope, j)
        floor = np.minimum(need, least)
        rate = np.clip(_ratio(np.minimum(need, most) - floor, most - least), 0, 1)
        return Taking(floor - rate * least, rate * base, rate * slope, floor)

    def _most_delayed(self, j: int, need: Array, per_share: Array, most_taken: Array) -> Array:
        """The most by which an item's open orders can exceed the forecast use that its target allows for them.

        A source is asked for at most its share of the greatest need. What it may refuse is counted at the
        slowest source. That is linear in the shares, so the worst shares give a ceiling.
        """
        network, stage = self.network, self.network.stages[j]
        rows, months = slice(stage.start, stage.stop), len(need)
        on_order = -self.lead_use[rows]
        for ahead in range(network.opening_due.shape[1]):
            on_order[:, :ahead] += network.opening_due[rows, ahead, None]
        for age in range(min(int(np.ceil(self.lead[rows].max())), months)):
            open_part = np.clip(self.lead[rows] - age, 0, 1)
            by_share = per_share * open_part + (need - per_share) * open_part.max(axis=0)
            by_capacity = np.sum(most_taken * open_part, axis=0)
            placed = np.where(by_capacity < by_share.min(axis=0), by_capacity, by_share)
            on_order[:, age:] += placed[:, : months - age]
        return -network.least_mix(-on_order, j)


def _lagged(values: Array) -> Array:
    """Last month's values, and 0 in the first month."""
    lagged = np.zeros_like(values)
    lagged[..., 1:] = values[..., :-1]
    return lagged


def _ratio(above: Array, below: Array) -> Array:
    """0 where there is nothing below."""
    ratio: Array = above / np.where(below > TINY, below, np.inf)
    return ratio
