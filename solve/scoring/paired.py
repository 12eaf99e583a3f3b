"""Several plans, or several versions of a case, scored on common random numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.case import Case
from sourceplan.data.frozen import Frozen
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.sample import Sample, sample_of
from sourceplan.model.thesis import kernel
from sourceplan.model.thesis.network import Network, network_of
from sourceplan.model.thesis.simulation import Outcome, simulate
from sourceplan.runtime.progress import Progress, silent
from sourceplan.runtime.threads import in_threads
from sourceplan.scenarios.sampler import Sampler
from sourceplan.solve.analysis.risk import highest, risk_scenarios, tail_mean, tail_size
from sourceplan.solve.results.comparisons import Change as Change
from sourceplan.solve.results.proof import CONFIDENCE
from sourceplan.solve.scoring.moments import Moments, moments
from sourceplan.solve.scoring.scorer import Fresh

Part = TypeVar("Part")
Watcher = Callable[[Array, Array], None]


class Paired(Frozen):
    """One plan's monthly figures. Each change is this plan's figure less the first plan's."""

    cost: float
    cost_se: float
    service_level: float
    deployment: float
    cvar: float
    """The mean cost of the worst 5% of months, over the first `risk_scenarios` scenarios."""
    cost_change: Change
    service_change: Change
    cvar_change: float


@dataclass(frozen=True, eq=False)
class _Tally:
    """`series` has each scenario's cost, service level and deployment, then their differences."""

    series: Moments
    tail: Array


def paired(
    entries: Sequence[tuple[Case, Plan]],
    source: Fresh | Scenarios,
    step: str = "Comparing the plans",
    progress: Progress = silent,
    watch: Watcher | None = None,
) -> list[Paired]:
    """Score each (case, plan) against the first, in memory that does not grow with the scenarios.

    `source` is usually `validation_sample(case, seed, count)`. The cases have its suppliers, in its order,
    and its horizon, and may differ in anything else: a supplier that differs is drawn again from the same
    random numbers. Given `Scenarios` fix the capacities of every case. `watch` is called, block by block,
    with the first entry's cost and deployment as `[month, scenario]`, over the scenarios of the CVaR.
    """
    cases = {id(case): case for case, _ in entries}
    networks = {key: network_of(case) for key, case in cases.items()}
    decisions = [networks[id(case)].decision(plan, case) for case, plan in entries]
    months = source.months if isinstance(source, Scenarios) else source.case.months
    kept = risk_scenarios(len(source), months)
    size = tail_size(kept * months)

    def part(start: int, sample_for: Callable[[int], Sample]) -> tuple[list[_Tally], Array, Array]:
        def outcomes() -> Iterator[Outcome]:
            key = None
            for (case, _), decision in zip(entries, decisions, strict=True):
                if id(case) != key:
                    key, sample = id(case), sample_for(id(case))
                yield simulate(networks[id(case)], sample, decision)

        tallies: list[_Tally] = []
        wanted = slice(max(kept - start, 0))
        for outcome in outcomes():
            cost, lost = outcome.cost, outcome.entry(kernel.LOST)
            full = lost <= kernel.NO_SHORTAGE * outcome.demand
            own = np.array([cost.mean(axis=0), full.mean(axis=0), outcome.demand - lost.mean(axis=0)])
            if not tallies:
                first, watched = own, (cost[:, wanted], outcome.demand - lost[:, wanted])
            tallies.append(_Tally(moments(np.vstack([own, own - first])), _tail(cost[:, wanted], size)))
        return tallies, *watched

    totals: list[_Tally] = []
    progress(step, 0, len(source))
    for tallies, cost, deployment in _each_block(part, source, cases, networks):
        if watch and cost.size:
            watch(cost, deployment)
        totals = [_merged(a, b, size) for a, b in zip(totals, tallies, strict=True)] if totals else tallies
        progress(step, totals[0].series.count, len(source))
    return [_summary(total, size, tail_mean(totals[0].tail, size)) for total in totals]


def _each_block(
    function: Callable[[int, Callable[[int], Sample]], Part],
    source: Fresh | Scenarios,
    cases: dict[int, Case],
    networks: dict[int, Network],
) -> Iterator[Part]:
    """Call `function` with a block's first scenario, and the way to get that block for each case."""
    if isinstance(source, Scenarios):
        return iter([function(0, lambda key: sample_of(networks[key], source))])
    base = Sampler(source.case, source.stream, len(source))
    samplers = {key: Sampler(case, source.stream, len(source)) for key, case in cases.items()}
    changed = {key: sampler.changes_from(base) for key, sampler in samplers.items()}

    def work(block: int) -> Part:
        drawn = base.block(block)

        def sample_for(key: int) -> Sample:
            return sample_of(networks[key], samplers[key].redrawn(block, drawn, changed[key]))

        return function(block * base.size, sample_for)

    return in_threads(work, base.blocks)


def _tail(values: Array, size: float) -> Array:
    return highest(values, size) if values.size else np.empty(0)


def _merged(one: _Tally, other: _Tally, size: float) -> _Tally:
    tail = _tail(np.concatenate([one.tail, other.tail]), size) if other.tail.size else one.tail
    return _Tally(one.series + other.series, tail)


def _summary(tally: _Tally, size: float, first_cvar: float) -> Paired:
    from scipy.special import stdtrit

    count, mean, error = tally.series.count, tally.series.mean.tolist(), tally.series.error.tolist()

    def change(n: int) -> Change:
        if count < 2:
            return Change(value=mean[n], low=None, high=None)
        margin = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error[n]
        return Change(value=mean[n], low=mean[n] - margin, high=mean[n] + margin)

    cvar = tail_mean(tally.tail, size)
    return Paired(
        cost=mean[0],
        cost_se=error[0],
        service_level=mean[1],
        deployment=mean[2],
        cvar=cvar,
        cost_change=change(3),
        service_change=change(4),
        cvar_change=cvar - first_cvar,
    )
