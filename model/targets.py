"""Side constraints: fill targets, a service level, and the cap on stock.

Each allows so much of a *usage*, which is a mean over the scenarios: demand that is short, months that are short,
or money in stock. Its *price* is what a unit less of that usage would cost a month, in the case's money.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.case import Case
from sourceplan.data.types.rules import supports
from sourceplan.model.outcome import NO_SHORTAGE, SERVICE, Outcome, Weights

Kind = Literal["fill_target", "min_service", "max_stock_value"]

USUAL_LOSS = 0.2
"""The fraction of its demand that a short month is taken to lose, where months must be priced as demand."""


@dataclass(frozen=True)
class Target:
    kind: Kind
    level: float
    product: int | None = None
    """The product's place in an outcome, unless the target is on all products together."""

    @property
    def is_cap(self) -> bool:
        return self.kind == "max_stock_value"

    @property
    def counts_months(self) -> bool:
        return self.kind == "min_service"

    @property
    def allowed(self) -> float:
        return self.level if self.is_cap else max(1 - self.level, NO_SHORTAGE)

    @property
    def products(self) -> slice:
        return slice(None) if self.product is None else slice(self.product, self.product + 1)


def targets_of(case: Case, min_service: float | None = None) -> list[Target]:
    """List the case's fill targets, then its cap, and then the service level that a solve was given."""
    targets = []
    if supports(case).chains:
        levels = (product.fill_target for product in case.products)
        targets += [Target("fill_target", level, p) for p, level in enumerate(levels) if level]
        targets += [Target("max_stock_value", case.max_stock_value)] if case.max_stock_value else []
    return [*targets, Target("min_service", min_service)] if min_service else targets


class Tolls(NamedTuple):
    """Charges a month that stand in for targets, in the case's money.

    A plan that keeps the targets pays no more than the refund. So the least cost with tolls is a lower bound on
    the least cost of such plans, whatever the prices.
    """

    shortage: Array
    """The charge on each product, if all of its mean demand were short."""
    stock: float
    """The charge on a unit of money in stock."""
    refund: float = 0.0


def tolls_for(targets: Sequence[Target], prices: Array, mean_demand: Array) -> Tolls:
    """Charge each target's usage at its price, with no refund."""
    shortage, stock = np.zeros(len(mean_demand)), 0.0
    for target, price in zip(targets, prices.tolist(), strict=True):
        if target.is_cap:
            stock += price
        else:
            mix = mean_demand[target.products] / mean_demand[target.products].sum()
            shortage[target.products] += mix * price / (USUAL_LOSS if target.counts_months else 1)
    return Tolls(shortage, stock)


def usage(targets: Sequence[Target], outcome: Outcome, money: float, width: float | None = None) -> Array:
    """Give each target's usage as `[target, scenario]`.

    Given a `width`, it is made smooth for a search: a shortage is set against the forecast, and losing `B` of a
    mean demand `D` counts as `1 - exp(-B / (width D))` of a short month.
    """
    short, demand = outcome.shortage.mean(axis=1), outcome.mean_demand if width else outcome.simulated_demand

    def used(target: Target) -> Array:
        if target.is_cap:
            found: Array = outcome.stock_value.mean(axis=0) * money
        elif not target.counts_months:
            found = short[target.products].sum(axis=0) / (demand[target.products].sum() or 1.0)
        elif width:
            found = 1 - np.average(_served(outcome, width).mean(axis=1), axis=0, weights=demand)
        else:
            found = 1 - outcome.figures[SERVICE]
        return found

    return np.array([used(target) for target in targets])


def _served(outcome: Outcome, width: float) -> Array:
    served: Array = np.exp(-outcome.shortage / (width * outcome.mean_demand[:, None, None]))
    return served


def floors(targets: Sequence[Target]) -> Array:
    """Give what is added to each usage before its logarithm is taken, so that none of it is no cliff."""
    return np.array([0.1 * target.allowed for target in targets])


@dataclass(frozen=True, eq=False)
class Pull:
    """What draws a search towards its targets: the augmented Lagrangian's term, in the case's money.

    It works on the logarithm of each usage, which for a shortage is about linear in stock.
    """

    targets: Sequence[Target]
    aims: Array
    """The logarithms that the usages are drawn to."""
    force: Array
    """The slope of the charge where a usage is at its aim."""
    stiffness: Array
    most_force: float
    width: float

    def at(self, outcome: Outcome, chances: Array, money: float) -> tuple[float, Array, Array]:
        """Give the charge, and each target's force and price."""
        used = usage(self.targets, outcome, money, self.width) @ chances + floors(self.targets)
        over = np.log(used) - self.aims
        force = np.clip(self.force + self.stiffness * over, 0, self.most_force)
        return (
            float(np.sum(force * over - (force - self.force) ** 2 / (2 * self.stiffness))),
            force,
            force / used,
        )

    def weights(self, outcome: Outcome, chances: Array, money: float, prices: Array) -> Weights:
        """Give the weights whose gradient is that of the charge, in units of `money`."""
        of_months = prices * [target.counts_months for target in self.targets]
        tolls = tolls_for(self.targets, prices - of_months, outcome.mean_demand)
        shortage = tolls.shortage[:, None, None]
        if of_months.any():
            mix, served = outcome.mean_demand / outcome.mean_demand.sum(), _served(outcome, self.width)
            slope = np.where(~outcome.served & (served > 1e-3), served, 0) / self.width
            shortage = (shortage + of_months.sum() * mix[:, None, None] * slope) / served.shape[1]
        return Weights(None, shortage * chances / money, tolls.stock * chances if tolls.stock else None)
