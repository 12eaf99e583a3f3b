"""Scoring plans by the exact rules, a block of scenarios at a time so that memory stays flat."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.sample import sample_of
from sourceplan.model.thesis import kernel
from sourceplan.model.thesis.network import Decision, Network
from sourceplan.model.thesis.simulation import scenario_costs, simulate
from sourceplan.runtime.progress import Progress, silent
from sourceplan.scenarios.sampler import map_blocks
from sourceplan.scenarios.streams import Stream, block_size
from sourceplan.solve.results.result import Cost, Deployment, LongRun, PlanRow
from sourceplan.solve.scoring.moments import Moments, moments

Part = TypeVar("Part")

PARTS = ("production", "holding", "component_penalty", "product_penalty", "closing", "fixed", "total")
LONG_RUN_MONTHS = 360
LONG_RUN_SCENARIOS = 512


@dataclass(frozen=True)
class Fresh:
    """Scenarios that are drawn as they are needed."""

    case: Case
    stream: Stream
    count: int

    def __len__(self) -> int:
        return self.count


def validation_sample(case: Case, seed: int, count: int, attempt: int = 0) -> Fresh:
    """The scenarios that results are reported on; no plan is chosen or fitted on them."""
    return Fresh(case, Stream(seed, "validation", attempt), count)


def each_block(
    function: Callable[[Scenarios], Part],
    source: Fresh | Scenarios,
    step: str = "",
    progress: Progress = silent,
) -> Iterator[Part]:
    """Apply `function` to each block of `source`, in order. Rows are those of `case.rows`."""
    if isinstance(source, Scenarios):
        yield function(source)
        return
    size = block_size(source.case.months)
    progress(step, 0, source.count)
    for done, part in enumerate(map_blocks(function, source.case, source.stream, source.count), 1):
        progress(step, min(done * size, source.count), source.count)
        yield part


@dataclass(frozen=True, eq=False)
class Score:
    """One plan's statistics. `costs` has the `PARTS` of the cost, a scenario an observation."""

    costs: Moments
    deployment: Moments
    capacity: Moments
    full_months: int
    short_months: Array

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.costs + other.costs,
            self.deployment + other.deployment,
            self.capacity + other.capacity,
            self.full_months + other.full_months,
            self.short_months + other.short_months,
        )

    def cost(self) -> Cost:
        return Cost(
            **dict(zip(PARTS, map(float, self.costs.mean), strict=True)), total_se=self.costs.error[-1]
        )

    def deployed(self) -> Deployment:
        monthly = self.deployment
        return Deployment(
            mean=float(monthly.mean), cv=float(monthly.cv), service_level=self.full_months / monthly.count
        )

    def rows(self, network: Network, decision: Decision) -> tuple[PlanRow, ...]:
        position, cv = np.argsort(network.case_row), self.capacity.cv
        prices = network.prices(decision) / network.quantity * network.money
        return tuple(
            PlanRow(
                **allocation.model_dump(),
                order=allocation.share * network.demand * network.quantity[position[n]],
                unit_cost=prices[position[n]],
                capacity_mean=self.capacity.mean[n],
                capacity_cv=cv[n],
                service_level=1 - self.short_months[position[n]] / self.deployment.count,
            )
            for n, allocation in enumerate(network.plan(decision).allocations)
        )


def score(
    network: Network, decision: Decision, source: Fresh | Scenarios, progress: Progress = silent
) -> Score:
    def part(scenarios: Scenarios) -> Score:
        outcome = simulate(network, sample_of(network, scenarios), decision)
        parts = [*(outcome.entry(entry).mean(axis=0) for entry in range(kernel.LOST)), outcome.closing]
        parts.append(np.full(len(scenarios), outcome.fixed))
        lost = outcome.entry(kernel.LOST).ravel()
        return Score(
            moments(np.array([*parts, np.sum(parts, axis=0)])),
            moments(network.demand - lost),
            _row_moments(scenarios.capacity),
            int(np.sum(lost <= kernel.NO_SHORTAGE * network.demand)),
            outcome.short_months,
        )

    return reduce(add, each_block(part, source, "Scoring the plan", progress))


def _row_moments(capacity: Array) -> Moments:
    """Each row's moments, a row at a time so that no copy of the whole block is made."""
    rows = [moments(row.ravel()) for row in capacity]
    return Moments(rows[0].count, np.array([r.mean for r in rows]), np.array([r.squares for r in rows]))


def mean_costs(
    network: Network, decisions: Sequence[Decision], source: Fresh | Scenarios, step: str, progress: Progress
) -> Array:
    """Each plan's expected cost on the same scenarios."""
    blocks = _costs_by_block(network, decisions, source, step, progress)
    total: Array = reduce(add, (costs.sum(axis=1) for costs in blocks))
    return total / len(source)


def all_costs(
    network: Network, decisions: Sequence[Decision], source: Fresh | Scenarios, step: str, progress: Progress
) -> Array:
    """Each plan's cost in each scenario, which CVaR needs."""
    return np.hstack(list(_costs_by_block(network, decisions, source, step, progress)))


def _costs_by_block(
    network: Network, decisions: Sequence[Decision], source: Fresh | Scenarios, step: str, progress: Progress
) -> Iterator[Array]:
    def part(scenarios: Scenarios) -> Array:
        sample = sample_of(network, scenarios)
        return np.array([scenario_costs(network, sample, decision) for decision in decisions])

    return each_block(part, source, step, progress)


def long_run(case: Case, network: Network, decision: Decision, seed: int, progress: Progress) -> LongRun:
    """The plan run for so long that its opening stock no longer matters."""
    years = case.replace(months=max(LONG_RUN_MONTHS, case.months))

    def part(scenarios: Scenarios) -> Moments:
        outcome = simulate(network, sample_of(network, scenarios), decision)
        return moments(np.array([outcome.cost.ravel(), outcome.deployment.ravel()]))

    source = Fresh(years, Stream(seed, "long run"), LONG_RUN_SCENARIOS)
    cost, deployment = reduce(add, each_block(part, source, "Checking the long run", progress)).mean
    return LongRun(cost=cost, deployment=deployment)
