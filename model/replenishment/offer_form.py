"""What yearly offers add to the linear relaxation: each year's volume, fee and rebate, and the price that is signed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sourceplan.data.arrays import Array
from sourceplan.model.choices import options_of
from sourceplan.model.contracts import REACHED
from sourceplan.model.relaxation import FirstStage, Quantity
from sourceplan.model.replenishment.offers import years_of
from sourceplan.model.replenishment.problem import Offers, ReplenishmentProblem
from sourceplan.model.replenishment.reach import Reach
from sourceplan.model.replenishment.taking import TINY


class OfferForm:
    """The offers that may be signed, by source `i`, number `n` and year `y`."""

    def __init__(self, problem: ReplenishmentProblem, offers: Offers, counted: range) -> None:
        self.problem, self.offers, self.counted = problem, offers, counted
        self.best_prices = problem.pricing.best_prices(problem.space)
        self.offered = {
            (i, option.offer): float(problem.pricing.unit_cost[i] * option.price)
            for i in range(len(problem.sources))
            for option in options_of(problem, i)
            if option.offer
        }
        """The price under each offer."""
        self.above_best = {
            (i, n): price - float(self.best_prices[i]) for (i, n), price in self.offered.items()
        }
        self.years, self.year_parts = years_of(problem, counted.stop)

    def rebates(self, factor: Array) -> Array:
        """Give the rebate on a unit as `[source, offer, year]`, where `factor` multiplies the price of the goods."""
        dated, goods = self.problem.network.dated, np.zeros_like(self.offers.rebate)
        assert dated
        for (i, n), price in self.offered.items():
            goods[i, n] = price - dated.usual_freight[i]
        means = np.transpose([factor[:, year].mean(axis=1) for year in self.years])
        rebates: Array = (self.offers.rebate * goods)[..., None] * means[:, None]
        return rebates

    def tables(self, reach: Reach, factor: Array) -> dict[str, Array]:
        """A year's orders can only fill the gap that it begins with, and what adds to that gap up to the last one."""
        offers, new, most = self.offers, reach.use + reach.drift.most, []
        for year in self.years:
            added = np.cumsum(new[:, year], axis=1) - new[:, year.start, None]
            needed = reach.tables["most_need"][:, year.start] + added.max(axis=1)
            taken = reach.tables["most_taken"][:, year].sum(axis=1)
            most.append(np.minimum(needed[self.problem.sources.item_of], taken))
        volume = np.transpose(most)[:, None]
        threshold = offers.threshold[..., None] * self.year_parts[:, None]
        earning = np.maximum(volume - offers.on_excess[..., None] * threshold, 0) / np.maximum(volume, TINY)
        return {
            "most_volume": volume[:, 0],
            "earning_per_unit": earning * (volume >= threshold * (1 - 2 * REACHED)),
            "rebate": self.rebates(factor),
        }

    def add_rows(
        self,
        block: pyo.Block,
        first: FirstStage,
        table: Any,
        taken: Callable[[int, int], Quantity],
        declare: Callable[..., None],
    ) -> list[Quantity]:
        """Give the terms that a scenario's years settle. A year's volume `V` is `under_offer` of the signed one.

        `taken` gives what a source takes in a period, and `declare` adds a variable with its upper limit.
        """
        problem, offers, signed, years = self.problem, self.offers, first.signed, range(len(self.years))
        keys = [(i, n, y) for i, n in self.offered for y in years]
        promised = {(i, n, y): float(offers.volume[i, n] * self.year_parts[i, y]) for i, n, y in keys}
        declare("under_offer", keys, lambda i, n, y: table.most_volume[i, y] * signed[i][n])
        declare("earning", keys, lambda i, n, y: table.most_volume[i, y])
        declare("shortfall", keys, lambda i, n, y: promised[i, n, y])
        by_source = list(dict.fromkeys((i, y) for i, _, y in keys))
        declare("unsigned", by_source, lambda i, y: table.most_volume[i, y] * (1 - sum(signed[i].values())))

        @block.Constraint(by_source)
        def yearly_volume(_: pyo.Block, i: int, y: int) -> Quantity:
            """All that is ordered in a year counts, under one offer or under none."""
            volume = sum(taken(i, t) for t in range(self.counted.stop)[self.years[y]])
            return block.unsigned[i, y] + sum(block.under_offer[i, n, y] for n in signed[i]) - volume == 0

        @block.Constraint(keys)
        def promise(_: pyo.Block, i: int, n: int, y: int) -> Quantity:
            """The fee is paid on what `V` lacks of the promise, if the offer is signed."""
            return (
                block.shortfall[i, n, y] + block.under_offer[i, n, y] - promised[i, n, y] * signed[i][n] >= 0
            )

        @block.Constraint(keys)
        def earning_at_most(_: pyo.Block, i: int, n: int, y: int) -> Quantity:
            """The fraction of `V` that earns a rebate never falls as `V` grows, so it is highest at the ceiling."""
            return block.earning[i, n, y] - table.earning_per_unit[i, n, y] * block.under_offer[i, n, y] <= 0

        @block.Constraint([i for i in block.premium if signed[i]])
        def price_of_offer(_: pyo.Block, i: int) -> Quantity:
            """Every unit pays what the signed offer's price, or the best tier with none, has above the best price."""
            listed, best = float(problem.pricing.unit_cost[i]), float(self.best_prices[i])
            tiers = [option.price for option in options_of(problem, i) if option.used and not option.offer]
            paid = sum(self.above_best[i, n] * block.under_offer[i, n, y] for n in signed[i] for y in years)
            if tiers:
                paid += (listed * min(tiers) - best) * sum(block.unsigned[i, y] for y in years)
            return len(self.counted) * block.premium[i] - paid >= 0

        settled = (
            float(offers.fee[key[:2]]) * block.shortfall[key] - table.rebate[key] * block.earning[key]
            for key in keys
        )
        return [term / len(self.counted) for term in settled]
