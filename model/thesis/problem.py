"""The thesis's rules behind the seam. numba and Pyomo are slow to import, so each waits until it is needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Self

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.names import fold
from sourceplan.data.types.case import Case, Supplier
from sourceplan.data.types.plan import Allocation, Plan, complete_plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.ceilings import SLACK, item_name, share_ceilings
from sourceplan.model.contracts import contracts_of
from sourceplan.model.outcome import Flows, Outcome
from sourceplan.model.problem import SCALED_USE, Part, Relaxation, rounded_costs
from sourceplan.model.sample import Sample, laid_out
from sourceplan.model.space import Space
from sourceplan.model.thesis.network import Network
from sourceplan.model.thesis.one_component import case_around
from sourceplan.model.thesis.pieces import part_of, pieces_of
from sourceplan.scenarios.capacity.effective import mean_capacities


@dataclass(frozen=True, eq=False, kw_only=True)
class ThesisProblem(Network):
    assumptions = (
        "Parts ordered for products that another shortage stops are paid for and lost.",
        "Orders are not re-routed to another supplier's spare capacity, though its stock covers a shortfall.",
        "There are no lead times, and demand that is not met in its month is lost.",
    )
    stock_by_source = True
    relaxation_is_reusable = True
    cost_labels = {  # noqa: RUF012
        "production": "Parts and assembly",
        "fixed": "Fixed costs of suppliers",
        "holding": "Holding stock",
        "component_penalty": "Supplier shortage penalties",
        "product_penalty": "Lost sales",
        "closing": "Rebuilding stock at the end",
    }
    cost_kinds = {  # noqa: RUF012
        "production": "spending",
        "fixed": "spending",
        "holding": "holding",
        "component_penalty": "lost_sales",
        "product_penalty": "lost_sales",
        "closing": "spending",
    }

    @classmethod
    def of(cls, case: Case) -> Self:
        given = case.rows
        order = sorted(
            range(len(given)), key=lambda i: (_stage(given[i]), given[i].landed_cost, given[i].key[::-1])
        )
        rows = [given[i] for i in order]
        stage_start = np.cumsum([0, *(len(list(group)) for _, group in groupby(rows, _stage))])
        balanced, use = (
            case.accounting == "balanced",
            np.full(len(stage_start) - 1, float(case.monthly_demand)),
        )

        quantity = np.array([row.quantity for row in rows])
        unit_cost = np.array([row.landed_cost for row in rows]) * quantity
        penalty = np.array([row.penalty for row in rows], dtype=float) * quantity
        value = unit_cost.copy()
        if balanced:
            value[stage_start[-2] :] += np.maximum.reduceat(unit_cost, stage_start[:-1])[:-1].sum()
        stock_limit = np.array([np.inf if row.max_stock is None else row.max_stock for row in rows])
        max_stock = np.minimum(stock_limit / quantity, case.months * case.monthly_demand)
        mean_capacity = mean_capacities(case)[order] / quantity
        max_stock[mean_capacity == 0] = 0  # It could never have made any.
        contracts = contracts_of(case, rows, stage_start, case.monthly_demand * quantity)
        max_share, warnings = share_ceilings(rows, stage_start, mean_capacity, use, contracts, balanced)
        min_share = np.array([row.min_share for row in rows])

        return cls(
            case=case,
            names=tuple((row.component, row.supplier) for row in rows),
            case_row=np.array(order),
            space=_space(stage_start, min_share, max_share, max_stock, case.monthly_demand),
            months=case.months,
            use=use,
            quantity=quantity,
            unit_cost=unit_cost,
            mean_capacity=mean_capacity,
            warnings=(
                *case.warnings,
                *_about_capacity(rows, stage_start, mean_capacity, use[-1]),
                *warnings,
                *_about_penalties(stage_start, unit_cost, penalty),
            ),
            contracts=contracts,
            balanced=balanced,
            holding=value * np.array([row.holding_rate for row in rows]) / 12,
            penalty=penalty,
            closing=(value + penalty) * balanced,
        )

    def sample(self, scenarios: Scenarios) -> Sample:
        draws = {"capacity": laid_out(scenarios.capacity, self.case_row, self.quantity)}
        if scenarios.price is not None:
            draws["price"] = self.landed_factors(scenarios.price)
        return Sample(draws, scenarios.probabilities)

    def steady(self, capacity: Array) -> Scenarios:
        return Scenarios(tuple(self.names[i] for i in np.argsort(self.case_row)), capacity)

    def simulate(self, sample: Sample, x: Array) -> Outcome:
        from sourceplan.model.thesis.simulation import simulate

        return simulate(self, sample, x)

    def flows(self, sample: Sample, x: Array) -> Flows:
        from sourceplan.model.thesis.simulation import trajectory

        path = trajectory(self, sample, x)
        return Flows(path.made, np.zeros_like(path.made), self.stage_totals(path.stock))

    def run_lanes(self, sample: Sample, x: Array, weights: Array | None) -> tuple[Array, Array]:
        from sourceplan.model.thesis.simulation import run_lanes

        return run_lanes(self, sample, x, weights)

    def shortage_gradient(self, sample: Sample, x: Array, weights: Array) -> Array:
        # The adjoint weighs whole scenarios. A month's loss is the loss up to it less the loss before it, so
        # each shorter horizon is run with the difference of two months' weights.
        steps, nothing = -np.diff(weights[0], axis=0, append=0), np.zeros(len(self))
        losses = replace(self, unit_cost=nothing, holding=nothing, closing=nothing, penalty=self._is_plant)
        gradient = np.zeros(len(x))
        for months, step in enumerate(steps, 1):
            if len(chosen := np.flatnonzero(step)):
                shorter = Sample({"capacity": sample.capacity[:, :months]}, sample.weights)
                part = shorter.select(chosen, months * step[chosen])
                gradient += losses.gradient(part, x, part.weights)[1] / (self.demand / self.space.unit)
        return gradient

    def relaxation(self, sample: Sample) -> Relaxation:
        from sourceplan.model.thesis.linear_form import LinearForm

        return LinearForm(self)

    def plan(self, x: Array) -> Plan:
        share, stock = np.clip(self.shares(x), 0, 1), np.maximum(self.stocks(x), 0) * self.quantity
        return Plan(
            allocations=tuple(
                Allocation(
                    component=self.names[i][0], supplier=self.names[i][1], share=share[i], base_stock=stock[i]
                )
                for i in np.argsort(self.case_row)
            )
        )

    def vector(self, plan: Plan) -> Array:
        rows = complete_plan(plan, self.case).allocations
        share, stock = np.array([(rows[i].share, rows[i].base_stock) for i in self.case_row]).T
        return self.space.point(share, stock / self.quantity)

    def scaled(self) -> Self:
        batch = self.demand / SCALED_USE
        cheapest = float(self.unit_cost[self.stage_start[:-1]].sum())
        price = max(cheapest, 1e-3 * float(np.max(self.unit_cost + self.penalty))) or 1.0
        terms = self.contracts
        return replace(
            self,
            space=self.space.with_stocks_in(batch, SCALED_USE),
            contracts=terms and replace(terms, fixed_cost=rounded_costs(terms.fixed_cost / (price * batch))),
            overhead=self.overhead / (price * batch),
            use=np.full_like(self.use, SCALED_USE),
            quantity=self.quantity * batch,
            mean_capacity=self.mean_capacity / batch,
            unit_cost=rounded_costs(self.unit_cost / price),
            holding=rounded_costs(self.holding / price),
            penalty=rounded_costs(self.penalty / price),
            closing=rounded_costs(self.closing / price),
            money=self.money * price * batch,
        )

    def with_dearer_shortage(self, times: float) -> Self:
        lost_sale = max(float(self.penalty[self.plants].max()), 1.0)
        return replace(self, penalty=self.penalty + self._is_plant * lost_sale * (times - 1))

    def unavoidable_cost(self) -> float:
        return float(np.minimum.reduceat(self.unit_cost, self.stage_start[:-1]) @ self.use)

    def unit_values(self, x: Array) -> Array:
        """At the prices that the plan pays. A finished product includes its parts."""
        prices = self.prices(x)
        parts = np.sum((self.shares(x) * prices)[self.suppliers])
        values: Array = prices + self._is_plant * parts
        return values

    def order_up_to(self, x: Array) -> Array:
        return self.use + self.stage_totals(self.stocks(x))

    def part_around(self, stage: int) -> Part | None:
        """A component's suppliers, with the plants held. The other components barely affect them."""
        if stage == len(self.components):
            return None
        part = part_of(self, np.array([stage]))
        return part._replace(held=np.tile(part.sources >= self.plants.start, 2))

    @cached_property
    def pieces(self) -> Sequence[tuple[Self, Part]]:
        return list(pieces_of(self))

    def restricted(self, part: Part) -> Self:
        kept = part.sources
        stage_start = np.flatnonzero(np.diff(self.stage_of[kept], prepend=-1, append=-1))
        space = _space(
            stage_start, self.min_share[kept], self.max_share[kept], self.max_stock[kept], self.demand
        )
        return replace(
            self,
            names=tuple(self.names[i] for i in kept),
            case_row=self.case_row[kept],
            space=replace(space, lower=self.space.lower[part.entries]),
            use=self.use[1 - len(stage_start) :],
            quantity=self.quantity[kept],
            unit_cost=self.unit_cost[kept],
            mean_capacity=self.mean_capacity[kept],
            holding=self.holding[kept],
            penalty=self.penalty[kept],
            closing=self.closing[kept],
        )

    def case_around(self, row: Supplier, plan: Plan) -> Case:
        return case_around(self.case, row, plan)

    def wasted_parts(self, sample: Sample, x: Array) -> Array:
        from sourceplan.model.thesis.simulation import wasted_parts

        return wasted_parts(self, sample, x)

    @property
    def _is_plant(self) -> Array:
        return (np.arange(len(self)) >= self.plants.start).astype(float)


def _space(
    stage_start: Indices, min_share: Array, max_share: Array, max_stock: Array, demand: float
) -> Space:
    count = len(min_share)
    return Space(
        stage_start,
        lower=np.concatenate([min_share, np.zeros(count)]),
        upper=np.concatenate([max_share, max_stock]),
        unit=np.repeat([1.0, demand], count),
        source=np.tile(np.arange(count), 2),
        stocks=slice(count, 2 * count),
        tied=slice(count, 2 * count),
    )


def _stage(row: Supplier) -> tuple[bool, str]:
    return row.is_plant, "" if row.is_plant else fold(row.component)


def _about_capacity(rows: list[Supplier], stage_start: Indices, capacity: Array, demand: float) -> list[str]:
    return [
        f"{item_name(rows[first])}: mean effective capacity is enough for {total:,.6g} products a month, below the "
        f"demand of {demand:,.6g}. No plan can meet demand: add capacity or a supplier."
        for first, total in zip(stage_start[:-1], np.add.reduceat(capacity, stage_start[:-1]), strict=True)
        if total < demand * (1 - SLACK)
    ]


def _about_penalties(stage_start: Indices, unit_cost: Array, penalty: Array) -> list[str]:
    making, losing = unit_cost[stage_start[:-1]].sum(), np.minimum.reduceat(penalty, stage_start[:-1]).sum()
    if losing >= making:
        return []
    return [
        f"The penalties for a lost product add up to {losing:,.6g}, less than the {making:,.6g} that it "
        "costs to make, so producing less can look cheaper. Raise the plants' penalty to the value of a sale."
    ]
