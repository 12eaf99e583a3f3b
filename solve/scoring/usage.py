"""What each source really gets under a plan, what each item really holds, and how the months differ."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.outcome import NO_SHORTAGE
from sourceplan.model.problem import Problem
from sourceplan.runtime.progress import silent
from sourceplan.solve.scoring.blocks import Block, Fresh, each_block

MOST_SCENARIOS, MOST_CELLS = 4096, 20_000_000
"""Quantities vary far less than costs do, so they rest on fewer fresh scenarios."""


@dataclass(frozen=True, eq=False)
class Usage:
    """Means over the scenarios, in the case's units. The first four are a month's, by source."""

    bought: Array
    rerouted: Array
    rerouted_months: Array
    most_rerouted: Array
    stock: Array
    """As `[stage, month]`."""
    sales: Array
    """The demand, the shortage and the chance of a shortage, of all products, as `[figure, month]`."""

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.bought + other.bought,
            self.rerouted + other.rerouted,
            self.rerouted_months + other.rerouted_months,
            np.maximum(self.most_rerouted, other.most_rerouted),
            self.stock + other.stock,
            self.sales + other.sales,
        )


def usage_of(problem: Problem, x: Array, source: Fresh | Scenarios) -> Usage:
    if isinstance(source, Fresh):
        source = replace(
            source, count=min(len(source), MOST_SCENARIOS, max(MOST_CELLS // problem.cells, 128))
        )
    units, slight = problem.quantity, NO_SHORTAGE * problem.whole_order[:, None, None]

    def work(block: Block) -> Usage:
        sample = problem.sample(block.scenarios)
        flows, chances = problem.flows(sample, x), sample.weights * (len(sample) / len(source))

        def by_month(values: Array) -> Array:
            total: Array = np.sum(values * chances, axis=-1)
            return total

        def mean(values: Array) -> Array:
            return by_month(values.mean(axis=1))

        outcome = problem.simulate(sample, x)
        short = outcome.shortage.sum(axis=0)
        unserved = np.average(~outcome.served, axis=0, weights=outcome.mean_demand)
        rerouted = np.where(flows.rerouted > slight, flows.rerouted, 0.0)
        return Usage(
            mean(flows.regular + flows.rerouted) * units,
            mean(rerouted) * units,
            mean(np.sign(rerouted)),
            rerouted.max(axis=(1, 2)) * units,
            by_month(flows.stock) * problem.item_quantity[:, None],
            by_month(np.array([outcome.delivered + short, short, unserved])),
        )

    return reduce(add, each_block(work, problem, source, "", silent))
