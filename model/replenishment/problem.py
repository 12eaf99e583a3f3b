"""The replenishment rules behind the seam. numba and Pyomo are slow to import, so each waits until needed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import InputError, shown
from sourceplan.data.types.case import DAYS_PER_MONTH, Case, Supplier
from sourceplan.data.types.chain import SETTLING_MONTHS, chain_of
from sourceplan.data.types.plan import Allocation, Plan, complete_plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.outcome import Flows, Outcome
from sourceplan.model.problem import SCALED_USE, Relaxation, rounded_costs
from sourceplan.model.replenishment.compiling import network_fields
from sourceplan.model.replenishment.network import NO_LIMIT, Network
from sourceplan.model.replenishment.one_item import case_around
from sourceplan.model.sample import Sample, laid_out


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplenishmentProblem(Network):
    assumptions = (
        "Orders are placed once a month, up to a target. Nothing is expedited, or built ahead of a peak.",
        "What a supplier cannot take is known when it is ordered, and goes to the next cheapest at once.",
        "Demand is independent from month to month, around the forecast. Stock on hand today is not counted.",
    )
    stock_by_source = False
    cost_labels = {  # noqa: RUF012
        "production": "Parts and assembly",
        "fixed": "Fixed costs of suppliers",
        "holding": "Holding stock",
        "product_penalty": "Lost or late sales",
    }
    cost_kinds = {  # noqa: RUF012
        "production": "spending",
        "fixed": "spending",
        "holding": "holding",
        "product_penalty": "lost_sales",
    }

    @classmethod
    def of(cls, case: Case) -> Self:
        return cls(**network_fields(case))

    def sample(self, scenarios: Scenarios) -> Sample:
        draws = {"capacity": laid_out(scenarios.capacity, self.case_row, self.quantity)}
        if scenarios.demand is not None:
            units = self.item_quantity[self.products]
            draws["demand"] = laid_out(scenarios.demand, np.arange(len(units)), units)
        if scenarios.lead_time is not None:
            draws["lead"] = laid_out(scenarios.lead_time, self.case_row, np.full(len(self), DAYS_PER_MONTH))
            for i in np.flatnonzero(self.to_order[self.stage_of]):
                if draws["lead"][:, :, i].any():
                    raise InputError(
                        f"The scenarios give {shown(self.names[i][1])} a lead time, but the case builds "
                        f"{shown(self.names[i][0])} to order. Give that plant its lead_time_days in the case."
                    )
        if scenarios.price is not None:
            draws["price"] = self.landed_factors(scenarios.price)
        return Sample(draws, scenarios.probabilities)

    def steady(self, capacity: Array) -> Scenarios:
        order = np.argsort(self.case_row)
        usual = np.tile(
            (self.mean_capacity * self.quantity)[order, None, None], (1, self.warm_up, capacity.shape[2])
        )
        return Scenarios(tuple(self.names[i] for i in order), np.concatenate([usual, capacity], axis=1))

    def simulate(self, sample: Sample, x: Array) -> Outcome:
        from sourceplan.model.replenishment.simulation import simulate

        return simulate(self, sample, x)

    def flows(self, sample: Sample, x: Array) -> Flows:
        from sourceplan.model.replenishment.simulation import flows

        return flows(self, sample, x)

    def run_lanes(self, sample: Sample, x: Array, weights: Array | None) -> tuple[Array, Array]:
        from sourceplan.model.replenishment.simulation import run_lanes

        return run_lanes(self, sample, x, weights)

    def shortage_gradient(self, sample: Sample, x: Array, weights: Array) -> Array:
        from sourceplan.model.replenishment.simulation import shortage_gradient

        return shortage_gradient(self, sample, x, weights)

    def relaxation(self, sample: Sample) -> Relaxation:
        from sourceplan.model.replenishment.relaxation import LinearForm

        return LinearForm(self, sample)

    def plan(self, x: Array) -> Plan:
        """An item's safety stock is written on its sources' rows, in proportion to their shares."""
        share, backup = np.clip(self.shares(x), 0, 1), self.backups(x) > 0.5
        safety = np.maximum(self.stocks(x), 0) * self.item_quantity / self.stage_totals(share)
        return Plan(
            allocations=tuple(
                Allocation(
                    component=self.names[i][0],
                    supplier=self.names[i][1],
                    share=share[i],
                    base_stock=share[i] * safety[self.stage_of[i]],
                    backup=bool(backup[i]),
                )
                for i in np.argsort(self.case_row)
            )
        )

    def vector(self, plan: Plan) -> Array:
        rows = complete_plan(plan, self.case).allocations
        share, stock, backup = np.array(
            [(rows[i].share, rows[i].base_stock, rows[i].backup) for i in self.case_row]
        ).T
        return np.concatenate([share, self.stage_totals(stock) / self.item_quantity, backup])

    def scaled(self) -> Self:
        batch = self.use / SCALED_USE
        by_source, by_product = batch[self.stage_of], batch[self.products]
        money = float(max(self.value[self.products] @ by_product, 1e-3 * self.penalty @ by_product)) or 1.0
        parents = np.repeat(batch, np.diff(self.part_start))
        unlimited, terms = self.backup_capacity >= NO_LIMIT, self.contracts
        return replace(
            self,
            space=self.space.with_stocks_in(batch, SCALED_USE),
            contracts=terms
            and replace(
                terms,
                fixed_cost=rounded_costs(terms.fixed_cost / money),
                firm_cost=rounded_costs(terms.firm_cost / money),
            ),
            lots=self.lots and self.lots._replace(rate=rounded_costs(self.lots.rate / money)),
            overhead=self.overhead / money,
            money=self.money * money,
            use=np.full_like(batch, SCALED_USE),
            quantity=self.quantity * by_source,
            mean_capacity=self.mean_capacity / by_source,
            forecast=self.forecast / batch[:, None],
            part_quantity=self.part_quantity * parents / batch[self.part],
            backup_capacity=np.where(unlimited, NO_LIMIT, self.backup_capacity / by_source),
            flexibility=self.flexibility / by_source,
            unit_cost=rounded_costs(self.unit_cost * by_source / money),
            base_price=rounded_costs(self.base_price * batch / money),
            value=rounded_costs(self.value * batch / money),
            penalty=rounded_costs(self.penalty * by_product / money),
        )

    def with_dearer_shortage(self, times: float) -> Self:
        """A lost sale costs only its margin, since the goods are kept."""
        value = self.value[self.products]
        harm = np.maximum(self.penalty - value * ~self.waits, value * self.holding_rate[self.products])
        return replace(self, penalty=self.penalty + harm * (times - 1))

    def unavoidable_cost(self) -> float:
        forecast = self.forecast_over(self.warm_up + self.months)[self.products, self.warm_up :]
        return float(self.value[self.products] @ forecast.mean(axis=1))

    def unit_values(self, x: Array) -> Array:
        return self.value[self.stage_of]

    def order_up_to(self, x: Array) -> Array:
        return self.stocks(x) + self.use * (1 + self.stage_totals(self.shares(x) * self.lead))

    @property
    def starting_stocks(self) -> tuple[float, ...]:
        """Stock at one tier can stand in for stock at another, so a search may settle on the wrong tier."""
        return (0.1, 1.0) if len(self.part) else (0.1,)

    @property
    def product_names(self) -> list[str]:
        return [self.names[i][0] for i in self.stage_start[self.products]]

    def shortage_costs(self, sample: Sample, x: Array) -> Array:
        from sourceplan.model.replenishment.simulation import shortage_costs

        return shortage_costs(self, sample, x)

    def case_around(self, row: Supplier, plan: Plan) -> Case:
        return case_around(self, row)

    def use_deviations(self, x: Array) -> Array:
        """The standard deviation of use over a lead time and a month. What is built to order needs no stock."""
        rows, share = self.case.rows, self.shares(x)
        lead_sd = np.array([rows[n].lead_time_sd_days for n in self.case_row]) / DAYS_PER_MONTH
        variance = (1 + self.stage_totals(share * self.lead)) * self.use_variances
        deviations: Array = np.sqrt(variance + self.use**2 * self.stage_totals(share * lead_sd**2))
        return np.where(self.to_order, 0.0, deviations)

    @cached_property
    def cycle(self) -> int:
        return self.forecast.shape[1] if np.ptp(self.forecast, axis=1).any() else 1

    @cached_property
    def lead_months(self) -> int:
        return chain_of(self.case).default_warm_up - SETTLING_MONTHS

    def cost_floor(self, sample: Sample) -> float:
        """Goods are charged at their forecast, but two credits follow the drawn demand and can outweigh that.

        They are the value of lost sales beyond their penalty, and prices under the cheapest list price. An item's
        orders only replace what is sold and raise its position to a target, which limits their sum.
        """
        horizon, forecast = sample.capacity.shape[1], self.forecast[self.products]
        demand = sample.range_of("demand")[1] if "demand" in sample.draws else forecast.max(axis=1)
        paid = self.best_prices * (sample.range_of("price")[0] if "price" in sample.draws else 1)
        cut = np.maximum(self.base_price - np.minimum.reduceat(paid, self.stage_start[:-1]), 0)
        ordered = np.maximum.reduceat(self.lead_use.max(axis=1), self.stage_start[:-1])
        ordered[self.products] += horizon * demand + forecast.max(axis=1)
        value = self.value[self.products]
        credit = (np.maximum(value - self.penalty, 0) * ~self.waits) @ demand
        credit += cut @ self.exploded(ordered) / (horizon - self.warm_up)
        return min(float(value @ forecast.min(axis=1) - credit), 0.0)

    def stock_name(self, source: int) -> str:
        return self.names[source][0]
