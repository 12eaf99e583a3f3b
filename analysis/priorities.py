"""Would the plan cost less if scarce parts and lines went to the products in another order?

An order lists the products by their positions in the case, from the first to be served.
"""

from collections import defaultdict

import numpy as np

from sourceplan.analysis.contents import contents_of
from sourceplan.analysis.effort import Effort, TimeShare
from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.names import fold
from sourceplan.data.phrases import nonzero
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.outcome import COST, NO_SHORTAGE, Record
from sourceplan.model.problem import Problem
from sourceplan.model.rules import compiled_with
from sourceplan.results.result import Result
from sourceplan.results.rows import misses
from sourceplan.runtime.budget import affordable, time_share, while_time_lasts
from sourceplan.runtime.progress import Progress, silent
from sourceplan.solve.scoring.batches import Batch, FreshScenarios, at_most, each_batch
from sourceplan.solve.scoring.rows import limit_rows
from sourceplan.solve.scoring.scorer import score

WORTH_A_WARNING = 0.01
"""The fraction of the avoidable cost that another order must save."""
STEP = "the check of the priorities"


def with_order_checked(
    result: Result, problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios, progress: Progress
) -> Result:
    """Warn if another order saves much, beyond sampling error, and then name the order in the claim."""
    least = max(WORTH_A_WARNING * abs(result.cost.room), 1e-9 * result.cost.total)
    with time_share(TimeShare.ORDERS):
        rival = _cheapest_order(result, problem, x, at_most(scenarios, Effort.order_scenarios), least)
    if rival[0] is problem:
        return result
    count = affordable(2 * min(len(scenarios), Effort.small_change_scenarios), TimeShare.ORDERS, STEP) // 2
    scores = score([(problem, x), rival], at_most(scenarios, count), "Checking the priorities", progress)
    change = scores[1].change(COST)
    if -change.value <= least or (change.high or 0) > 0:
        return result
    proviso = "serve the products in the present order"
    bound = result.bound and result.bound.replace(limits=(*result.bound.limits, proviso))
    warning = _advice(problem.case, rival[0].case, -change.value)
    return result.replace(bound=bound, warnings=(*result.warnings, warning))


def _cheapest_order(
    result: Result, problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios, least: float
) -> tuple[Problem, Array]:
    """Rank the users of each contested thing in turn by what they earn from a unit of it, and keep what pays."""
    chain, best = chain_of(problem.case), (problem, x)
    margins, order = [item.margin for item in chain.product_items], np.argsort(chain.products).tolist()
    tried = [order]
    for use in while_time_lasts(_contested(problem, x, scenarios, least), STEP):
        users = iter(sorted((p for p in order if use[p]), key=lambda p: -margins[p] / use[p]))
        if (other := [next(users) if use[p] else p for p in order]) in tried:
            continue
        tried.append(other)
        rival = compiled_with(_in_order(problem.case, other, margins), result.plan)
        own, scored = score([best, rival], scenarios)
        missed = [len(misses(limit_rows(problem, each))) for each in (own, scored)]
        if scored.change(COST).value < 0 and missed[1] <= missed[0]:
            order, best = other, rival
        if len(tried) > Effort.orders_tried:
            break
    return best


def _contested(
    problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios, least: float
) -> list[Array]:
    """Give what each product takes of each item and line whose users lose over `least`, the likeliest cause first.

    That is their loss, times how often the item runs out. A line counts as always used up.
    """
    case, sources = problem.case, problem.sources

    def work(batch: Batch) -> Array:
        sample = problem.rules.sample(batch.scenarios)
        outcome = problem.rules.simulate(sample, x, Record.LOSSES | Record.FLOWS)
        is_out = outcome.stock <= NO_SHORTAGE * sources.use[:, None, None]
        means: Array = np.concatenate([outcome.shortage_costs, is_out]).mean(axis=1) @ sample.weights
        return means * len(sample) / len(scenarios)

    means = np.sum(list(each_batch(work, problem, scenarios, "", silent)), axis=0)
    losses, runs_out = np.split(means, [len(problem.products)])
    contents, lines = contents_of(case), defaultdict[str, Array](lambda: np.zeros(len(losses)))
    for row, use in zip(case.rows, contents, strict=True):
        if row.line:
            lines[fold(row.line)] += use
    uses = np.array([*contents[sources.case_row[sources.cheapest]], *lines.values()])
    lost = (uses > 0) @ losses
    likeliest = np.argsort(-lost * np.append(runs_out, np.ones(len(lines))), kind="stable")
    return [uses[n] for n in likeliest if lost[n] > least]


def _in_order(case: Case, order: list[int], margins: list[float]) -> Case:
    """Give priorities to as few of the first products as it takes. The rest follow by their margins."""
    named = max(
        (n + 1 for n in range(len(order) - 1) if margins[order[n]] <= margins[order[n + 1]]), default=0
    )
    ranks = {p: rank for rank, p in enumerate(order[:named], 1)}
    return case.replace(
        products=[each.replace(priority=ranks.get(p)) for p, each in enumerate(case.products)]
    )


def _advice(case: Case, better: Case, saving: float) -> Caution:
    ranked = sorted((each.priority, each.product) for each in better.products if each.priority)
    finding = (
        f"The same plan would cost {nonzero(saving, ',.0f')} a month less if scarce parts and lines went to the "
        "products in another order."
    )
    steps = ["clear the present priorities"] * any(each.priority for each in case.products)
    steps += [f"give priority {', '.join(f'{rank} to {name}' for rank, name in ranked)}"] * bool(ranked)
    remedy = f"In the products table, {' and '.join(steps)}."
    return Caution("costly-order", Weight.DECISION, finding, remedy, saving)
