"""The replenishment rules behind the seam. numba and Pyomo are slow to import, so each waits until it is needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError, shown
from sourceplan.data.types.case import Case
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.data.types.schema import Supplier
from sourceplan.model.outcome import Outcome, Record, Weights
from sourceplan.model.pricing import landed_factors, rounded_costs
from sourceplan.model.problem import Piece, StockFigures
from sourceplan.model.relaxation import Relaxation
from sourceplan.model.replenishment.floor import cost_floor
from sourceplan.model.replenishment.one_item import case_around, use_variances
from sourceplan.model.replenishment.pieces import pieces_of
from sourceplan.model.replenishment.problem import NO_LIMIT, DatedPrices, ReplenishmentProblem, Storage
from sourceplan.model.sample import Sample, laid_out
from sourceplan.model.sources import SCALED_USE
from sourceplan.model.targets import Tolls
from sourceplan.runtime.threads import stop_if_abandoned


@dataclass(frozen=True)
class ReplenishmentRules:
    """Each period, every item is ordered up to a target, and what one source refuses goes to the others."""

    problem: ReplenishmentProblem

    def sample(self, scenarios: Scenarios) -> Sample:
        problem, network, sources = self.problem, self.problem.network, self.problem.sources
        per_month = network.periods_per_month
        draws = {"capacity": laid_out(scenarios.capacity, sources.case_row, sources.quantity / per_month)}
        if scenarios.demand is not None:
            units = sources.item_quantity[network.products.item] / per_month
            draws["demand"] = laid_out(scenarios.demand, np.arange(len(units)), units)
        if scenarios.lead_time is not None:
            days = np.full(len(sources), problem.calendar.period_days)
            draws["lead"] = laid_out(scenarios.lead_time, sources.case_row, days)
            for i in np.flatnonzero(network.to_order[sources.item_of] & (network.supply.lead == 0)):
                if draws["lead"][:, :, i].any():
                    product, plant = map(shown, sources.names[i])
                    raise InputError(
                        f"The scenarios give {plant} a lead time, but the case builds {product} to order. "
                        "Give that plant its lead_time_days in the case."
                    )
        if scenarios.price is not None:
            factors = scenarios.price if network.dated else landed_factors(problem.case, scenarios.price)
            draws["price"] = laid_out(factors, sources.case_row)
        return Sample(draws, scenarios.probabilities)

    def simulate(self, sample: Sample, x: Array, record: Record = Record.COSTS) -> Outcome:
        from sourceplan.model.replenishment.simulation import simulate

        stop_if_abandoned()
        return simulate(self.problem, sample, x, record)

    def gradient(self, sample: Sample, x: Array, weights: Weights) -> tuple[Array, Array]:
        from sourceplan.model.replenishment.simulation import gradient

        return gradient(self.problem, sample, x, weights)

    def relaxation(self, sample: Sample) -> Relaxation:
        from sourceplan.model.replenishment.relaxation import LinearForm

        return LinearForm(self.problem, sample)

    def cost_floor(self, sample: Sample | None) -> float:
        return cost_floor(self.problem, sample)

    def pieces(self) -> Sequence[Piece]:
        return self._pieces

    @cached_property
    def _pieces(self) -> Sequence[Piece]:
        return pieces_of(self.problem)

    def piece_around(self, item: int) -> Piece | None:
        return None

    def case_around(self, row: Supplier, plan: Plan) -> Case:
        return case_around(self.problem, row)

    def scaled(self) -> ReplenishmentProblem:
        problem, network = self.problem, self.problem.network
        bill, supply, products, opening = network.bill, network.supply, network.products, network.opening
        space, unit = problem.space.scaled(), problem.sources.use / SCALED_USE
        by_source, by_product = unit[problem.sources.item_of], unit[products.item]
        goods = network.value[products.item] @ by_product
        money = float(max(goods, 1e-3 * products.penalty @ by_product)) or 1.0
        backup = np.where(supply.backup_capacity >= NO_LIMIT, NO_LIMIT, supply.backup_capacity / by_source)
        if dated := network.dated:
            per_unit = by_source / money
            dated = DatedPrices(
                dated.goods,
                rounded_costs(dated.freight * per_unit[:, None]),
                rounded_costs(dated.usual_freight * per_unit),
            )
        if offers := network.offers:
            size = by_source[:, None]
            fee = rounded_costs(offers.fee * size / money)
            offers = offers._replace(volume=offers.volume / size, fee=fee, threshold=offers.threshold / size)
        scaled = replace(
            network,
            offers=offers,
            dated=dated,
            sources=space.sources,
            bill=bill._replace(part_quantity=bill.part_quantity * unit[bill.parent] / unit[bill.part]),
            supply=supply._replace(backup_capacity=backup, flexibility=supply.flexibility / by_source),
            products=products._replace(
                penalty=rounded_costs(products.penalty * by_product / money),
                toll=products.toll * by_product / money,
            ),
            storage=Storage(
                network.storage.room / unit, rounded_costs(network.storage.overflow_cost * unit / money)
            ),
            opening=opening._replace(stock=opening.stock / unit, due=opening.due / unit[:, None]),
            ending=network.ending._replace(
                lost_value=rounded_costs(network.ending.lost_value * unit[:, None] / money)
            ),
            forecast=network.forecast / unit[:, None],
            base_price=rounded_costs(network.base_price * unit / money),
            value=rounded_costs(network.value * unit / money),
        )
        pricing = problem.pricing.scaled(money, problem.pricing.unit_cost * by_source / money)
        return replace(problem, space=space, pricing=pricing, network=scaled)

    def with_tolls(self, tolls: Tolls) -> ReplenishmentProblem:
        network, pricing, lots = self.problem.network, self.problem.pricing, self.problem.pricing.lots
        toll = tolls.shortage / (pricing.money * network.sources.use[network.products.item])
        network = replace(
            network,
            products=network.products._replace(toll=toll),
            holding_rate=network.holding_rate + tolls.stock / network.periods_per_month,
        )
        lots = lots and lots._replace(rate=lots.rate + tolls.stock * lots.value)
        pricing = replace(pricing, lots=lots, refund=tolls.refund / pricing.money)
        return replace(self.problem, network=network, pricing=pricing)

    def unavoidable_cost(self) -> float:
        network, calendar = self.problem.network, self.problem.calendar
        sold = network.products.item
        forecast = network.forecast_over(calendar.horizon)[sold, calendar.warm_up :]
        return float(network.value[sold] @ forecast.mean(axis=1))

    def stock_figures(self, x: Array) -> StockFigures:
        space, sources = self.problem.space, self.problem.sources
        return StockFigures(
            unit_value=self.problem.network.value[sources.item_of],
            order_up_to=x[space.stocks] + sources.use * self._months_covered(x),
        )

    def use_deviations(self, x: Array) -> Array:
        """This is the deviation of the use over a lead time and a period. What is built to order needs no stock."""
        problem, sources = self.problem, self.problem.sources
        share, rows = x[problem.space.shares], problem.case.rows
        lead_sd = problem.calendar.in_periods(np.array([rows[n].lead_time_sd_days for n in sources.case_row]))
        lead_sd /= problem.network.periods_per_month
        months, (of_month, of_year) = self._months_covered(x), use_variances(problem)
        of_demand = months * (
            of_month + np.minimum(months, 12) * of_year
        )  # A year's error does not average out.
        variance = of_demand + sources.use**2 * sources.item_totals(share * lead_sd**2)
        return np.where(problem.network.to_order, 0.0, np.sqrt(variance))

    def _months_covered(self, x: Array) -> Array:
        """Give the months of use that each item's order must cover: its mean lead time, and one more period."""
        problem, network = self.problem, self.problem.network
        lead = problem.sources.item_totals(x[problem.space.shares] * network.supply.lead)
        return (1 + lead) / network.periods_per_month
