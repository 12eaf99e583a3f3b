"""What each source really gets under a plan, what each item really holds, and how the periods differ."""

from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.outcome import NO_SHORTAGE, Record
from sourceplan.model.problem import Problem
from sourceplan.model.sample import LANES
from sourceplan.runtime.progress import silent
from sourceplan.solve.effort import Scoring
from sourceplan.solve.scoring.batches import Batch, FreshScenarios, at_most, each_batch


@dataclass(frozen=True, eq=False)
class Usage:
    """Figures over the scenarios, in the case's units. The first six give each source's figure for a period."""

    bought: Array
    expedited: Array
    expedited_periods: Array
    rerouted: Array
    rerouted_periods: Array
    most_rerouted: Array
    stock: Array
    """What is on hand, as `[item, period]`."""
    sales: Array
    """The demand, the shortage and the chance of a shortage, of all products, as `[figure, period]`."""

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.bought + other.bought,
            self.expedited + other.expedited,
            self.expedited_periods + other.expedited_periods,
            self.rerouted + other.rerouted,
            self.rerouted_periods + other.rerouted_periods,
            np.maximum(self.most_rerouted, other.most_rerouted),
            self.stock + other.stock,
            self.sales + other.sales,
        )


def usage_scenarios(problem: Problem, scenarios: FreshScenarios | Scenarios) -> FreshScenarios | Scenarios:
    """Keep only as many fresh scenarios as are worth recording in full."""
    most = min(Scoring.USAGE_SCENARIOS, max(Scoring.USAGE_CELLS // problem.cells, LANES))
    return at_most(scenarios, most)


def usage_of(problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios) -> Usage:
    scenarios = usage_scenarios(problem, scenarios)
    units, slight = problem.sources.quantity, NO_SHORTAGE * problem.sources.whole_order[:, None, None]

    def work(batch: Batch) -> Usage:
        sample = problem.rules.sample(batch.scenarios)
        outcome = problem.rules.simulate(sample, x, Record.FLOWS)
        chances = sample.weights * (len(sample) / len(scenarios))

        def by_period(values: Array | Mask) -> Array:
            total: Array = np.einsum("...s,s->...", values, chances)
            return total

        def mean(values: Array | Mask) -> Array:
            total: Array = by_period(values).mean(axis=1)
            return total

        short = outcome.shortage.sum(axis=0)
        unserved = np.average(~outcome.served, axis=0, weights=outcome.demand_mix)
        is_rerouted = outcome.rerouted > slight
        rerouted, expedited = outcome.rerouted * is_rerouted, mean(outcome.expedited)
        return Usage(
            (mean(outcome.regular) + mean(outcome.rerouted) + expedited) * units,
            expedited * units,
            mean(outcome.expedited > slight),
            mean(rerouted) * units,
            mean(is_rerouted),
            rerouted.max(axis=(1, 2)) * units,
            by_period(outcome.stock) * problem.sources.item_quantity[:, None],
            by_period(np.array([outcome.delivered + short, short, unserved])),
        )

    return reduce(add, each_batch(work, problem, scenarios, "", silent))
