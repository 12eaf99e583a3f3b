"""The seam between the monthly rules and everything that solves, scores or reports.

A set of rules subclasses `Problem` and writes its abstract methods. Outside the rules' own folder, nothing
knows how a month works, how many numbers a plan has, or what the parts of the cost are.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.types.case import Case, Supplier
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.contracts import Contracts, Level, Lots
from sourceplan.model.cvar import NEUTRAL, Aversion
from sourceplan.model.outcome import Flows, Outcome
from sourceplan.model.sample import Sample, laid_out
from sourceplan.model.space import Space, changed

if TYPE_CHECKING:
    import pyomo.environ as pyo

SCALED_USE = 100.0
"""A month's use of every part and product in a scaled problem."""
MOST_STAKES = 1e12

Quantity = Any
"""A number, a Pyomo variable or a Pyomo expression."""
Table = Any
"""Indexed like an array; it holds numbers, or symbols that stand for them."""
CostKind = Literal["spending", "holding", "lost_sales"]
"""Money that is paid out, the charge for holding stock, or a penalty on a shortage."""


@dataclass(frozen=True)
class FirstStage:
    """A plan in Pyomo. Each list but `x` has an entry for each source."""

    x: list[Quantity]
    """A variable for each entry of the plan."""
    share: list[Quantity]
    stock: list[Quantity]
    """The entries `space.stocks`."""
    order: list[Quantity]
    used: list[Quantity]
    """1, or the sum of a source's binaries."""
    premium: list[Quantity]
    """What the monthly order costs above the source's best price."""
    fixed_cost: Quantity
    """What the plan costs whatever is drawn: fixed costs, and the cycle stock of lots."""

    def vector(self) -> Array:
        """The variables' present values. One that the solver never saw rests at its lower bound."""
        return np.array([each.lb if each.value is None else each.value for each in self.x], float)


class Relaxation(Protocol):
    """Linear constraints that every exact trajectory of an allowed plan keeps, at no higher cost."""

    def add_plan(self, model: "pyo.Block") -> list[Quantity]:
        """Declare a variable for each entry of the plan after the shares, and return them in order."""

    def tables(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        """All the constants that the constraints need of one scenario, whose draws are `[source, month]`."""

    def add_scenario(self, block: "pyo.Block", first: FirstStage, tables: Mapping[str, Table]) -> Quantity:
        """State one scenario in `block`, and return its monthly cost.

        A term of a constraint or of the cost has at most one variable and one entry of the tables. Each
        variable needs finite limits, as its bounds or as constraints on it alone.
        """


class Part(NamedTuple):
    """The sources and the entries of a plan that belong to a smaller problem."""

    sources: Indices
    entries: Indices
    held: Mask | None = None
    """Of those entries, the ones to keep as they are."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(ABC):
    """A case as arrays, under one set of monthly rules.

    A *source* is a supplier or plant of one item, and a *stage* is all the sources of that item. Sources are
    grouped by stage and run from the cheapest to the dearest, whatever the user's order.
    """

    assumptions: ClassVar[tuple[str, ...]]
    """What a reader of the report must know that these rules leave out."""
    stock_by_source: ClassVar[bool]
    """Whether each source has a stock of its own. If not, each item has one."""
    cost_labels: ClassVar[Mapping[str, str]]
    """What to call each part of the cost, in the order to show them."""
    cost_kinds: ClassVar[Mapping[str, CostKind]]
    """The kind of each part of the cost, by which a saving is split."""
    relaxation_is_reusable: ClassVar[bool] = False
    """Whether a sample shapes the relaxation only through its tables, and the case only through the other fields."""

    case: Case
    names: tuple[tuple[str, str], ...]
    case_row: Indices
    """Where each source stands in `case.rows`."""
    space: Space
    months: int
    use: Array
    """What each stage supplies in an average month."""
    quantity: Array
    """For each source, the case's units in one of this problem's."""
    unit_cost: Array
    """Each source's landed list price or, within a choice, the price of its tier."""
    mean_capacity: Array
    money: float = 1.0
    """The case's currency in one of this problem's money units."""
    warnings: tuple[str, ...] = ()
    """What the case's own numbers show to be amiss, before any plan."""
    contracts: Contracts | None = None
    lots: Lots | None = None
    overhead: float = 0.0
    """The fixed costs of choices that are already made."""
    aversion: Aversion = NEUTRAL
    locks: tuple[Lock, ...] = ()
    """What `space` has been narrowed to hold."""

    # What each set of rules must say.

    @classmethod
    @abstractmethod
    def of(cls, case: Case) -> Self:
        """Compile a case."""

    @abstractmethod
    def sample(self, scenarios: Scenarios) -> Sample:
        """Lay out scenarios, whose rows are in the order of `case.rows`, for the simulation.

        The sample's weights are `scenarios.probabilities`.
        """

    @abstractmethod
    def steady(self, capacity: Array) -> Scenarios:
        """Scenarios with these capacities, as `[case row, counted month, scenario]`, and no other surprise."""

    @abstractmethod
    def simulate(self, sample: Sample, x: Array) -> Outcome:
        """Apply the rules to every scenario. The horizon is the sample's."""

    @abstractmethod
    def flows(self, sample: Sample, x: Array) -> Flows:
        """What is bought and held, month by month."""

    @abstractmethod
    def run_lanes(self, sample: Sample, x: Array, weights: Array | None) -> tuple[Array, Array]:
        """Each lane's mean monthly cost and, given the lanes' weights, the gradient of their weighted sum.

        Without contracts, each lane may follow a plan of its own, as `x[entry, lane]`.
        """

    @abstractmethod
    def shortage_gradient(self, sample: Sample, x: Array, weights: Array) -> Array:
        """The gradient by `x / space.unit` of a weighted sum of the shortages, each in months of demand."""

    @abstractmethod
    def relaxation(self, sample: Sample) -> Relaxation:
        """The relaxation for the scenarios of this sample."""

    @abstractmethod
    def plan(self, x: Array) -> Plan:
        """A vector as the user's plan, in the case's order and units."""

    @abstractmethod
    def vector(self, plan: Plan) -> Array:
        """The user's plan as a vector."""

    @abstractmethod
    def scaled(self) -> Self:
        """The same problem with each stage's use at `SCALED_USE` and prices near 1, as solvers like it."""

    @abstractmethod
    def with_dearer_shortage(self, times: float) -> Self:
        """The same problem with unmet demand costing about so many times as much."""

    @abstractmethod
    def unavoidable_cost(self) -> float:
        """What an average month's demand costs at the cheapest list prices."""

    @abstractmethod
    def unit_values(self, x: Array) -> Array:
        """What a unit of each source's stock is worth under this plan."""

    @abstractmethod
    def order_up_to(self, x: Array) -> Array:
        """For each stage, the stock and open orders that an average month's order brings it up to."""

    # What a set of rules may say, to make the search and the analyses quicker or more telling.

    @property
    def starting_stocks(self) -> tuple[float, ...]:
        """The months of stock in each of the plans that a search with no start sets out from."""
        return (0.1,)

    def part_around(self, stage: int) -> Part | None:
        """The piece on which changes to a stage can be tried apart from the rest, if there is one."""
        return None

    @cached_property
    def pieces(self) -> Sequence[tuple[Self, Part]]:
        """Smaller problems whose bounds add up to a bound on this one, if that is the quicker way to one."""
        return ()

    def restricted(self, part: Part) -> Self:
        """The problem of a piece from `part_around` alone."""
        return self

    def case_around(self, row: Supplier, plan: Plan) -> Case:
        """A smaller case in which a change at this supplier has much the same worth."""
        return self.case

    def wasted_parts(self, sample: Sample, x: Array) -> Array:
        """What is paid for parts that are never built in, as `[month, scenario]`."""
        return np.zeros_like(self.simulate(sample, x).cost)

    def shortage_costs(self, sample: Sample, x: Array) -> Array:
        """What each product's shortage adds to the cost, as `[product, month, scenario]`; no rows if unknown."""
        return np.empty((0, *self.simulate(sample, x).cost.shape))

    @property
    def product_names(self) -> list[str]:
        """In the order of an outcome's products."""
        return [self.names[-1][0]]

    def use_deviations(self, x: Array) -> Array | None:
        """For each stock, what the textbook multiplies by a service factor; None if the rules have no such thing."""
        return None

    @property
    def cycle(self) -> int:
        """The months after which the seasons repeat, or 1 if there are none."""
        return 1

    @property
    def lead_months(self) -> int:
        """The longest chain of lead times, rounded up."""
        return 0

    def cost_floor(self, sample: Sample) -> float:
        """A number, 0 or less, that no allowed plan's cost before its fixed costs lies under in any scenario."""
        return 0.0

    def stock_name(self, source: int) -> str:
        """Whose stock it is, for a stock that `space.source` gives to this source."""
        return " / ".join(self.names[source])

    # What follows from those, under any rules.

    def __len__(self) -> int:
        return len(self.names)

    @property
    def cells(self) -> int:
        """The size of one scenario, which time and memory follow."""
        return len(self) * self.months

    @property
    def stage_start(self) -> Indices:
        return self.space.stage_start

    @cached_property
    def stages(self) -> list[range]:
        return [range(first, last) for first, last in pairwise(self.stage_start.tolist())]

    @cached_property
    def stage_of(self) -> Indices:
        return np.repeat(np.arange(len(self.stages)), np.diff(self.stage_start))

    def stage_totals(self, values: Array) -> Array:
        return np.add.reduceat(values, self.stage_start[:-1])

    @property
    def item_quantity(self) -> Array:
        """For each stage, the case's units in one of this problem's."""
        return self.quantity[self.stage_start[:-1]]

    @cached_property
    def whole_order(self) -> Array:
        """What each source is asked for in an average month if its share is 1."""
        return self.use[self.stage_of]

    @cached_property
    def min_share(self) -> Array:
        return self.shares(self.space.lower)

    @cached_property
    def max_share(self) -> Array:
        """The user's limit or, if lower, the order ceiling."""
        return self.shares(self.space.upper)

    @cached_property
    def max_stock(self) -> Array:
        return self.stocks(self.space.upper)

    def shares(self, x: Array) -> Array:
        return x[self.space.shares]

    def stocks(self, x: Array) -> Array:
        return x[self.space.stocks]

    def orders(self, x: Array) -> Array:
        """Each source's regular order in an average month, in the case's units."""
        return self.shares(x) * self.whole_order * self.quantity

    def used(self, x: Array, least: float = 0.0) -> Mask:
        """The sources that the plan keeps. Amounts up to `least` of their unit count as nothing."""
        tied = self.space.tied
        return (self.shares(x) > least) | (x[tied] > least * self.space.unit[tied])

    def prices(self, x: Array) -> Array:
        """What each source charges for a unit under this plan."""
        return self.unit_cost * self.contracts.prices(self.shares(x)) if self.contracts else self.unit_cost

    def landed_factors(self, price: Array) -> Array:
        """Lay out the scenarios' factors on the price as factors on the landed cost, whose freight is fixed."""
        if any(row.freight_per_unit for row in self.case.suppliers):
            freight = np.array([row.freight_per_unit / (row.landed_cost or 1) for row in self.case.rows])
            price = price + freight[:, None, None] * (1 - price)
        return laid_out(price, self.case_row)

    @cached_property
    def best_prices(self) -> Array:
        """The lowest price that each source can reach."""
        return self.prices(self.space.upper)

    def cycle_stock(self, x: Array) -> Array:
        """What each stage holds on average because its sources' lots are larger than their monthly orders."""
        share = self.shares(x)
        beyond = np.maximum(self.lots.share - share, 0) * (share > 0) if self.lots else np.zeros(len(self))
        return self.use * self.stage_totals(beyond) / 2

    def stock_value(self, x: Array) -> float:
        """The money that the plan ties up in stock, when that is at its planned levels."""
        values = self.unit_values(x)
        in_lots = self.cycle_stock(x) @ values[self.stage_start[:-1]]
        return float(self.stocks(x) @ values[self.space.source[self.space.stocks]] + in_lots)

    def fixed_cost(self, x: Array) -> float:
        if self.contracts is None:
            return self.overhead
        return self.contracts.overhead(self.used(x))

    def levels(self, i: int) -> list[Level]:
        """The choices that source `i` has."""
        lowest, highest = float(self.min_share[i]), float(self.max_share[i])
        return self.contracts.levels(i, lowest, highest) if self.contracts else [Level(lowest, 1.0)]

    def within(self, choice: Sequence[Level]) -> Self:
        """The problem that is left once each source's level is chosen."""
        least_share, price, used, _, ordered = np.array(choice, dtype=float).T
        space = self.space.with_shares(least_share, self.max_share * ordered)
        upper = changed(space.upper, space.tied, space.upper[space.tied] * used)
        lower = changed(space.lower, space.tied, upper[space.tied]) if space.tied_are_flags else space.lower
        return replace(
            self,
            space=replace(space, lower=lower, upper=upper),
            unit_cost=self.unit_cost * price,
            contracts=None,
            overhead=self.contracts.overhead(used > 0) if self.contracts else self.overhead,
        )

    def with_shares(self, lowest: Array, highest: Array) -> Self:
        """The same problem with other limits on the shares."""
        return replace(self, space=self.space.with_shares(lowest, highest))

    @cached_property
    def month_costs(self) -> tuple[float, float]:
        """What a month costs with equal shares and no stock: if every source delivers, and if none does."""
        ample = 2 * (self.whole_order * self.quantity)[np.argsort(self.case_row)]
        capacity = ample[:, None, None] * np.tile([1.0, 0.0], (self.months, 1))
        x = changed(self.space.lower, self.space.shares, 1 / np.diff(self.stage_start)[self.stage_of])
        x[self.space.stocks] = 0
        usual, stopped = self.simulate(self.sample(self.steady(capacity)), x).cost.mean(axis=0)
        return float(usual), float(stopped)

    @property
    def stakes(self) -> float:
        """How many times as much as usual a month costs when nothing is supplied, which says how rare matters."""
        usual, stopped = self.month_costs
        ratio = stopped / max(usual, stopped / MOST_STAKES) if stopped > usual else 1.0
        return float(f"{ratio:.6g}")  # So that the money unit cannot change the draws.

    def costs(self, sample: Sample, x: Array) -> Array:
        """Each scenario's mean monthly cost."""
        return sample.by_scenario(self.run_lanes(sample, x, None)[0])

    def gradient(self, sample: Sample, x: Array, weights: Array) -> tuple[float, Array]:
        """The weighted sum of the scenarios' costs, and its gradient."""
        lanes = sample.by_lane(weights)
        costs, gradient = self.run_lanes(sample, x, lanes)
        return float(np.sum(costs * lanes)), gradient

    def objective(self, sample: Sample, x: Array) -> float:
        """What the methods minimise: the expected cost, unless the problem is averse to risk."""
        return self.aversion.value(self.costs(sample, x), sample.weights)

    def objective_and_gradient(self, sample: Sample, x: Array) -> tuple[float, Array]:
        weights = sample.weights
        if self.aversion.weight:
            weights = self.aversion.weights(self.costs(sample, x), weights)
        return self.gradient(sample, x, weights)


def rounded_costs(values: Array) -> Array:
    """Scaled costs, rounded in the twelfth digit so that the user's money unit cannot steer a solver."""
    mantissa, exponent = np.frexp(values)
    rounded: Array = np.ldexp(np.rint(mantissa * 2.0**38) / 2.0**38, exponent)
    return rounded
