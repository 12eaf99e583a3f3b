"""A case as arrays, counted in products, in an order that does not depend on the user's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.case import Case, Supplier
from sourceplan.data.names import fold
from sourceplan.data.plan import Allocation, Plan, complete_plan
from sourceplan.model.ceilings import share_ceilings
from sourceplan.model.contracts import Contracts, Level, contracts_of
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.scenarios.capacity.effective import mean_capacities

SCALED_DEMAND = 100.0


@dataclass(frozen=True, eq=False)
class Decision:
    """The first stage, P and S, for each row of a network."""

    share: Array
    base_stock: Array

    @property
    def used(self) -> NDArray[np.bool_]:
        return (self.share > 0) | (self.base_stock > 0)


@dataclass(frozen=True, eq=False)
class Network:
    """Rows are grouped by stage, plants last, and within a stage run from the cheapest to the dearest."""

    names: tuple[tuple[str, str], ...]
    case_row: Indices
    """Where each row stands in `case.rows`."""
    stage_start: Indices
    """The first row of each stage, then the number of rows."""
    demand: float
    months: int
    balanced: bool
    quantity: Array
    """Own units in one of this network's products."""
    unit_cost: Array
    """The list price, which also values stock and orders the cover."""
    holding: Array
    penalty: Array
    closing: Array
    """The charge for a unit of base stock that is missing at the end."""
    min_share: Array
    max_share: Array
    """The user's limit or, if lower, the order ceiling."""
    max_stock: Array
    mean_capacity: Array
    money: float = 1.0
    """The case's currency in one of this network's money units."""
    warnings: tuple[str, ...] = ()
    contracts: Contracts | None = None
    overhead: float = 0.0
    """The fixed costs of choices that are already made."""
    aversion: Aversion = NEUTRAL

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def stages(self) -> list[range]:
        return [range(first, last) for first, last in pairwise(self.stage_start.tolist())]

    @property
    def components(self) -> list[range]:
        return self.stages[:-1]

    @property
    def suppliers(self) -> range:
        return range(self.plants.start)

    @property
    def plants(self) -> range:
        return self.stages[-1]

    @cached_property
    def stage_of(self) -> Indices:
        return np.repeat(np.arange(len(self.stages)), np.diff(self.stage_start))

    def stage_totals(self, values: Array) -> Array:
        return np.add.reduceat(values, self.stage_start[:-1])

    def prices(self, decision: Decision) -> Array:
        """What each row charges for a unit under this plan."""
        return self.unit_cost * self.contracts.prices(decision.share) if self.contracts else self.unit_cost

    def fixed_cost(self, decision: Decision) -> float:
        if self.contracts is None:
            return self.overhead
        return float(self.contracts.fixed_cost[decision.used].sum())

    def levels(self, i: int) -> list[Level]:
        """The choices that row `i` has."""
        lowest, highest = float(self.min_share[i]), float(self.max_share[i])
        return self.contracts.levels(i, lowest, highest) if self.contracts else [Level(lowest, 1.0)]

    def within(self, choice: Sequence[Level]) -> "Network":
        """The problem that is left once each row's level is chosen."""
        least_share, price, used, _ = np.array(choice, dtype=float).T
        return replace(
            self,
            unit_cost=self.unit_cost * price,
            min_share=least_share,
            max_share=self.max_share * used,
            max_stock=self.max_stock * used,
            contracts=None,
            overhead=float(self.contracts.fixed_cost @ used) if self.contracts else self.overhead,
        )

    def scaled(self) -> "Network":
        """The same problem with a demand of 100 and a product that costs about 1, as solvers like it.

        Costs are rounded in the twelfth digit, so that the user's money unit cannot steer a solver.
        """
        batch = self.demand / SCALED_DEMAND
        cheapest = float(self.unit_cost[self.stage_start[:-1]].sum())
        price = max(cheapest, 1e-3 * float(np.max(self.unit_cost + self.penalty))) or 1.0
        terms = self.contracts
        return replace(
            self,
            contracts=terms and replace(terms, fixed_cost=_rounded(terms.fixed_cost / (price * batch))),
            overhead=self.overhead / (price * batch),
            demand=SCALED_DEMAND,
            quantity=self.quantity * batch,
            max_stock=self.max_stock / batch,
            mean_capacity=self.mean_capacity / batch,
            unit_cost=_rounded(self.unit_cost / price),
            holding=_rounded(self.holding / price),
            penalty=_rounded(self.penalty / price),
            closing=_rounded(self.closing / price),
            money=self.money * price * batch,
        )

    def plan(self, decision: Decision) -> Plan:
        """A decision in the user's order and units."""
        share, stock = np.clip(decision.share, 0, 1), np.maximum(decision.base_stock, 0) * self.quantity
        return Plan(
            allocations=tuple(
                Allocation(
                    component=self.names[i][0], supplier=self.names[i][1], share=share[i], base_stock=stock[i]
                )
                for i in np.argsort(self.case_row)
            )
        )

    def decision(self, plan: Plan, case: Case) -> Decision:
        """A user's plan for `case`, which this network was made from."""
        rows = complete_plan(plan, case).allocations
        share, stock = np.array([(rows[i].share, rows[i].base_stock) for i in self.case_row]).T
        return Decision(share.copy(), stock / self.quantity)


def network_of(case: Case, aversion: Aversion = NEUTRAL) -> Network:
    given = case.rows
    order = sorted(
        range(len(given)), key=lambda i: (_stage(given[i]), given[i].unit_cost, given[i].key[::-1])
    )
    rows = [given[i] for i in order]
    stage_start = np.cumsum([0, *(len(list(group)) for _, group in groupby(rows, _stage))])
    balanced = case.accounting == "balanced"

    quantity = np.array([row.quantity for row in rows])
    unit_cost = np.array([row.unit_cost for row in rows]) * quantity
    penalty = np.array([row.penalty for row in rows], dtype=float) * quantity
    value = unit_cost.copy()
    if balanced:
        value[stage_start[-2] :] += np.maximum.reduceat(unit_cost, stage_start[:-1])[:-1].sum()
    stock_limit = np.array([np.inf if row.max_stock is None else row.max_stock for row in rows]) / quantity
    mean_capacity = mean_capacities(case)[order] / quantity
    contracts = contracts_of(case, rows, stage_start)
    max_share, warnings = share_ceilings(rows, stage_start, mean_capacity, case, contracts)

    return Network(
        names=tuple((row.component, row.supplier) for row in rows),
        case_row=np.array(order),
        stage_start=stage_start,
        demand=case.demand,
        months=case.months,
        balanced=balanced,
        quantity=quantity,
        unit_cost=unit_cost,
        holding=value * np.array([row.holding_rate for row in rows]) / 12,
        penalty=penalty,
        closing=(value + penalty) * balanced,
        min_share=np.array([row.min_share for row in rows]),
        max_share=max_share,
        max_stock=np.minimum(stock_limit, case.months * case.demand),
        mean_capacity=mean_capacity,
        warnings=tuple(warnings),
        contracts=contracts,
        aversion=aversion,
    )


def _stage(row: Supplier) -> tuple[bool, str]:
    return row.is_plant, "" if row.is_plant else fold(row.component)


def _rounded(values: Array) -> Array:
    mantissa, exponent = np.frexp(values)
    rounded: Array = np.ldexp(np.rint(mantissa * 2.0**38) / 2.0**38, exponent)
    return rounded
