"""What a plan pays its sources: prices, fixed costs, and the holding of whole lots."""

from dataclasses import dataclass, replace

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.data.types.case import Case
from sourceplan.model.contracts import Contracts, Lots
from sourceplan.model.space import Space


@dataclass(frozen=True, eq=False)
class Pricing:
    unit_cost: Array
    """Each source's landed list price or, once its option is chosen, the price of that option."""
    contracts: Contracts | None = None
    lots: Lots | None = None
    overhead: float = 0.0
    """The fixed costs of the choices that are already made."""
    money: float = 1.0
    """How much of the case's currency makes one unit of money here."""
    refund: float = 0.0
    """What comes off the cost of every plan, in a problem with `Tolls`."""
    most_saved: float = 0.0
    """The most that offers can take off a period's cost at the cheapest list prices."""
    ramp: float = 0.0
    """The fraction of a rebate's threshold over which a search smooths its step. The exact rules have 0."""

    def prices(self, space: Space, x: Array) -> Array:
        """Give what each source charges for a unit under the plan `x`."""
        if not self.contracts:
            return self.unit_cost
        prices: Array = self.contracts.prices(x[space.shares])[
            np.arange(len(self.unit_cost)), space.signed(x)
        ]
        return self.unit_cost * prices

    def best_prices(self, space: Space) -> Array:
        """Give the lowest price that each source can reach."""
        if not self.contracts:
            return self.unit_cost
        prices = self.contracts.prices(space.max_share)
        best: Array = np.where(self.contracts.signable, prices, prices.max(axis=1, keepdims=True)).min(axis=1)
        return self.unit_cost * best

    def fixed_cost(self, space: Space, x: Array) -> float:
        """Give the fixed costs of the sources and firms that the plan `x` uses."""
        return self.contracts.overhead(space.used(x)) if self.contracts else self.overhead

    @property
    def least_fixed_cost(self) -> float:
        """A floor under any plan's fixed costs, since each item has a source in use."""
        if not self.contracts:
            return self.overhead
        return float(np.minimum.reduceat(self.contracts.fixed_cost, self.contracts.item_start[:-1]).sum())

    def borne(self, kept: Indices, of_prices: Array, of_fixed: float) -> "Pricing":
        """Keep only these sources, with these fractions of their prices and this one of the overhead and the refund."""
        overhead, refund = of_fixed * self.overhead, of_fixed * self.refund
        return replace(self, unit_cost=self.unit_cost[kept] * of_prices, overhead=overhead, refund=refund)

    def scaled(self, money: float, unit_cost: Array) -> "Pricing":
        """Count money in units of `money`. `unit_cost` is already in those, and in the scaled units of goods."""
        contracts, lots = self.contracts, self.lots
        if contracts:
            fixed, firm = (
                rounded_costs(costs / money) for costs in (contracts.fixed_cost, contracts.firm_cost)
            )
            contracts = replace(contracts, fixed_cost=fixed, firm_cost=firm)
        if lots:
            lots = lots._replace(
                rate=rounded_costs(lots.rate / money), value=rounded_costs(lots.value / money)
            )
        overhead, refund, saved = self.overhead / money, self.refund / money, self.most_saved / money
        return Pricing(rounded_costs(unit_cost), contracts, lots, overhead, self.money * money, refund, saved)


def landed_factors(case: Case, factors: Array) -> Array:
    """Turn the scenarios' factors on the price into factors on the landed cost, whose freight is fixed."""
    if not any(row.freight_per_unit for row in case.suppliers):
        return factors
    freight = np.array([row.freight_per_unit / (row.landed_cost or 1) for row in case.rows])
    landed: Array = factors + freight[:, None, None] * (1 - factors)
    return landed


def rounded_costs(values: Array) -> Array:
    """Round scaled costs in the twelfth digit, so that the user's unit of money cannot steer a solver."""
    mantissa, exponent = np.frexp(values)
    rounded: Array = np.ldexp(np.rint(mantissa * 2.0**38) / 2.0**38, exponent)
    return rounded
