"""The seam between the rules and everything that solves, scores or reports.

A `Problem` is a case compiled into arrays, and its `Rules` say how a period works. Outside the folder of a set
of rules, nothing knows what happens in a period, what blocks a plan has, or what the terms of the cost are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.cautions import Caution
from sourceplan.data.types.calendar import Calendar
from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import capacity_left, is_dated
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan, complete_plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.data.types.schema import Supplier
from sourceplan.model.contracts import Contracts
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.model.outcome import Outcome, Record, Weights
from sourceplan.model.pricing import Pricing
from sourceplan.model.relaxation import Relaxation
from sourceplan.model.sample import Sample
from sourceplan.model.sources import Sources
from sourceplan.model.space import Space, changed
from sourceplan.model.targets import Pull, Tolls


class Piece(NamedTuple):
    """A smaller problem that can be searched or bounded apart, with its place in the whole."""

    problem: "Problem"
    sources: Indices
    entries: Indices
    held: Mask | None = None
    """Which of those entries a search of this piece must leave as they are."""
    products: Indices = np.arange(0)
    """Which of the whole's products it has, if their demand may be drawn."""

    def part_of(self, sample: Sample) -> Sample:
        """Keep of the whole's scenarios the draws that this piece has."""
        draws = {
            name: tiles.take(self.products if name == "demand" else self.sources, axis=2)
            for name, tiles in sample.draws.items()
        }
        return Sample(draws, sample.weights)


class StockFigures(NamedTuple):
    """What a report says about the stocks of one plan."""

    unit_value: Array
    """What a unit of each source's stock is worth."""
    order_up_to: Array
    """The stock and open orders that an average period's order brings each item up to."""


class Rules(Protocol):
    """How a period works in one problem. Everything else about a case is data."""

    def sample(self, scenarios: Scenarios) -> Sample:
        """Lay out scenarios, whose rows are in the order of `case.rows`, for the simulation."""

    def simulate(self, sample: Sample, x: Array, record: Record = Record.COSTS) -> Outcome:
        """Follow the plan `x` through every scenario, for as many periods as the sample has."""

    def gradient(self, sample: Sample, x: Array, weights: Weights) -> tuple[Array, Array]:
        """Give each lane's mean cost, and the gradient of the weighted sum by `x / space.unit`.

        With no weights the gradient is skipped, which is the quickest way to the costs alone. Without
        contracts, each lane may follow a plan of its own, as `x[entry, lane]`. A source that
        none of them uses may then get no slope.
        """

    def relaxation(self, sample: Sample) -> Relaxation:
        """State the relaxation for the scenarios of this sample."""

    def cost_floor(self, sample: Sample | None) -> float:
        """Give a number under every allowed plan's cost before fixed costs, in each scenario of the sample.

        With no sample, it lies under the expected cost.
        """

    def pieces(self) -> Sequence[Piece]:
        """Split the problem into pieces whose bounds add up to a bound on it, or into none if that is of no use."""

    def piece_around(self, item: int) -> Piece | None:
        """Find a piece on which changes to one item can be tried apart from the rest, if there is one."""

    def case_around(self, row: Supplier, plan: Plan) -> Case:
        """Make a smaller case in which a change at this supplier is worth much the same."""

    def scaled(self) -> "Problem":
        """Restate the problem with each item's use at `SCALED_USE` and with prices near 1, as solvers like it."""

    def with_tolls(self, tolls: Tolls) -> "Problem":
        """Restate the problem with these charges added to its cost. The rules act as they did."""

    def unavoidable_cost(self) -> float:
        """Give what an average period's demand costs at the cheapest list prices."""

    def stock_figures(self, x: Array) -> StockFigures:
        """Give the value and the targets of a plan's stocks."""

    def use_deviations(self, x: Array) -> Array | None:
        """Give what the textbook multiplies by a service factor to get each stock, if the rules have such a formula."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A case as arrays."""

    case: Case
    calendar: Calendar
    space: Space
    pricing: Pricing
    network: object
    """The arrays that only its own rules read. Each set of rules has a subclass that gives their type."""
    rules_type: Callable[[Any], Rules]
    products: tuple[str, ...]
    """The names of the products, in the order that an outcome has them."""
    cycle: int = 1
    """The periods after which the seasons and the calendar table repeat, or 1 if there are none.

    From today they never repeat, and these are the counted periods.
    """
    lead_periods: int = 0
    """The longest chain of lead times, rounded up to whole months."""
    aversion: Aversion = NEUTRAL
    pull: Pull | None = None
    """What draws a search towards some targets. It is a part of the objective, but of no cost."""
    locks: tuple[Lock, ...] = ()
    """The locks that `space` has been narrowed to keep."""
    locked: frozenset[int] = frozenset()
    """The entries of a plan that those locks hold."""
    provisos: tuple[str, ...] = ()
    """The rules' own limits that a claim must name, whether or not the plan rests on them."""
    warnings: tuple[Caution, ...] = ()
    """What the case's own numbers show to be amiss, before there is any plan."""

    @cached_property
    def rules(self) -> Rules:
        return self.rules_type(self)

    @property
    def sources(self) -> Sources:
        return self.space.sources

    @property
    def contracts(self) -> Contracts | None:
        """The discrete choices that are still open, if there are any."""
        return self.pricing.contracts

    @property
    def cells(self) -> int:
        """The size of one scenario, which time and memory follow."""
        return len(self.sources) * self.calendar.with_look_ahead.horizon

    @property
    def least_cost(self) -> float:
        """The unavoidable cost at each item's lowest price under any offer. Gaps and thresholds count from it."""
        return self.rules.unavoidable_cost() - self.pricing.most_saved

    def vector(self, plan: Plan) -> Array:
        """Read the user's plan, which may leave out rows of the case."""
        return self.space.vector(complete_plan(plan, self.case))

    def costs(self, sample: Sample, x: Array) -> Array:
        """Give each scenario's mean cost for a month."""
        return sample.by_scenario(self.rules.gradient(sample, x, Weights())[0])

    def objective(self, sample: Sample, x: Array) -> float:
        """Give what the methods minimise: the expected cost, unless the problem is averse to risk."""
        if self.pull is None:
            return self.aversion.value(self.costs(sample, x), sample.weights)
        outcome, money = self.rules.simulate(sample, x), self.pricing.money
        charge, *_ = self.pull.at(outcome, sample.weights, money)
        return self.aversion.value(outcome.cost.mean(axis=0), sample.weights) + charge / money

    def objective_and_gradient(self, sample: Sample, x: Array) -> tuple[float, Array]:
        """Give the objective and its gradient by `x / space.unit`."""
        charge, others, money = 0.0, Weights(), self.pricing.money
        if self.pull:
            sample = sample.lanes
            outcome = self.rules.simulate(sample, x)
            charge, _, prices = self.pull.at(outcome, sample.weights, money)
            others = self.pull.weights(outcome, sample.weights, money, prices)
        weights = sample.weights
        if self.aversion.weight:
            costs = outcome.cost.mean(axis=0) if self.pull else self.costs(sample, x)
            weights = self.aversion.weights(costs, weights)
        costs, gradient = self.rules.gradient(sample, x, others._replace(cost=weights))
        return float(np.sum(costs * sample.by_lane(weights))) + charge / money, gradient

    @cached_property
    def extreme_costs(self) -> tuple[float, float]:
        """What a period costs with equal shares and no stock, if every source delivers and if none does."""
        sources, space = self.sources, self.space
        ample = 2 * (sources.whole_order * sources.quantity)[sources.in_case_order]
        capacity = ample[:, None, None] * np.tile([1.0, 0.0], (self.calendar.monthly.counted, 1))
        able = (space.stated[space.shares] > 0).astype(float)
        x = changed(space.lower, space.shares, able / sources.item_totals(able)[sources.item_of])
        x[space.stocks] = 0
        usual, stopped = self.rules.simulate(steady_sample(self, capacity), x).cost.mean(axis=0)
        return float(usual), float(stopped)


def steady_scenarios(problem: Problem, capacity: Array, dated: bool = False) -> Scenarios:
    """Make scenarios with these capacities, given as `[case row, counted month, scenario]`, and no other surprise.

    If `dated`, they are means over the case's counted months, which rise and fall with its calendar table.
    """
    case, sources, calendar, months = problem.case, problem.sources, problem.calendar, capacity.shape[1]
    order, periods = sources.in_case_order, calendar.periods_in(months)
    usual = (sources.mean_capacity * sources.quantity)[order, None, None]
    warm_up = np.tile(usual, (1, calendar.warm_up, capacity.shape[2]))
    # A period takes after the month that it begins in, so that nothing is felt before its month.
    whole = np.concatenate([warm_up, capacity[:, np.arange(periods) * months // periods]], axis=1)
    if dated and is_dated(case):
        mean = capacity_left(case, calendar)[:, calendar.warm_up :].mean(axis=1, keepdims=True)
        whole *= (capacity_left(case, replace(calendar, counted=periods)) / np.where(mean > 0, mean, 1))[
            ..., None
        ]
    return Scenarios(tuple(sources.names[i] for i in order), whole / calendar.periods_per_month)


def steady_sample(problem: Problem, capacity: Array) -> Sample:
    """Lay out the `steady_scenarios` that have these capacities."""
    return problem.rules.sample(steady_scenarios(problem, capacity))


def floor_of(problem: Problem, sample: Sample | None = None) -> float:
    """Give a bound that takes no solving: on this sample's objective or, with no sample, on the true one.

    CVaR is never below the mean, so this holds under any aversion to risk.
    """
    return problem.rules.cost_floor(sample) + problem.pricing.least_fixed_cost
