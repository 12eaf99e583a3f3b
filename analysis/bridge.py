"""Where a saving comes from: two plans' costs by cause, on the scenarios that they were compared on.

Goods count at a standard cost, the list price of each item's cheapest source. So price, duty and freight are
what is paid above that standard, and the goods for one more sale come off its margin. An offer's fees and rebates
count as price.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.names import fold
from sourceplan.data.types.calendar import past_the_end
from sourceplan.data.types.case_tables import supplier_rows
from sourceplan.data.types.dates import dated_terms, is_dated
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.outcome import Record
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.results.bridge import YEAR, Bridge, Spend
from sourceplan.results.comparisons import Comparisons
from sourceplan.runtime.progress import Progress
from sourceplan.solve.scoring.batches import Batch, FreshScenarios, each_batch

CAUSES = ("price", "duty", "freight", "rush", "holding", "fixed", "margin", "closing")
"""The last two are losses, and the others are cash."""
RECORD = Record.FLOWS | Record.PAYMENTS | Record.LOSSES | Record.PERIODS


def bridge_of(
    found: Comparisons, problem: Problem, x: Array, scenarios: FreshScenarios | Scenarios, progress: Progress
) -> Bridge | None:
    """Bridge the user's own plan to `x`, if there is one and the rules count stock as finance does."""
    rival, own, rows = found.rival, found.own, problem.case.rows
    if rival is None or rival.kind != "given" or own.stock_value is None or rival.stock_value is None:
        return None
    plans = problem.vector(rival.plan), x

    def work(batch: Batch) -> Array:
        sample = problem.rules.sample(batch.scenarios)
        return np.array([_books(problem, sample, each) for each in plans]) * len(sample) / len(scenarios)

    books = YEAR * reduce(add, each_batch(work, problem, scenarios, "Bridging the two plans", progress))
    costs, spend = np.hsplit(books, [len(CAUSES)])
    saved, bought = costs[0] - costs[1], supplier_rows(problem.case)
    regions = [(name, n) for n in bought for name in rows[n].regions or [""]]
    return Bridge(
        **dict(zip(CAUSES, saved, strict=True)),
        cash=saved[:-2].sum(),
        losses=saved[-2:].sum(),
        total=saved.sum(),
        tied_up=own.stock_value - rival.stock_value,
        firms=_gathered([(rows[n].supplier, n) for n in bought], spend),
        regions=_gathered(regions, spend) if any(name for name, _ in regions) else (),
    )


def _books(problem: Problem, sample: Sample, x: Array) -> Array:
    """Give a plan's mean cost a month for each of the `CAUSES`, followed by the spend on each of `case.rows`."""
    outcome = problem.rules.simulate(sample, x, RECORD)
    sources, weights = problem.sources, sample.weights
    units = (outcome.regular + outcome.rerouted + outcome.expedited) @ weights
    paid, premiums = outcome.paid @ weights, outcome.premiums @ weights
    listed = np.array([(row.unit_cost, row.duty_rate, row.freight_per_unit) for row in problem.case.rows])
    price, duty_rate, freight = listed[sources.case_row].T[..., None]
    standard = np.array([price, price * duty_rate, freight])[:, sources.cheapest[sources.item_of]]
    without_duty = 1 / (1 + duty_rate)
    if is_dated(problem.case):
        terms, periods = dated_terms(problem.case), range(units.shape[1])
        net, gross, freight = (
            each[sources.case_row].take(periods, axis=1, mode=past_the_end(problem.case))
            for each in (terms.price, terms.goods, terms.freight)
        )
        without_duty = without_duty * net / np.where(gross > 0, gross, 1)
    goods = paid - freight * units
    above = np.array([goods * without_duty, goods * (1 - without_duty), freight * units]) - standard * units
    costs = {name: np.mean(term @ weights) for name, term in outcome.terms.items()}
    costs |= zip(CAUSES[:4], np.array([*above, premiums]).mean(axis=2).sum(axis=1), strict=True)
    costs["margin"] = outcome.shortage_costs.sum(axis=0).mean(axis=0) @ weights
    spend = (paid + premiums).mean(axis=1)
    if yearly := outcome.settlement:
        months = units.shape[1] / problem.calendar.periods_per_month
        settled = (yearly.fees - yearly.rebates).sum(axis=1) @ weights / months
        spend[yearly.source] += settled
        costs["price"] += settled.sum()
    by_cause = [costs.get(name, 0.0) for name in CAUSES]
    return np.concatenate([by_cause, spend[sources.in_case_order]])


def _gathered(named: Sequence[tuple[str, int]], spend: Array) -> list[Spend]:
    """Add up `spend[plan, row]` for the rows of each name, as it is first spelt. A name with no spend is left out."""
    spelt, rows = {fold(name): name for name, _ in reversed(named)}, defaultdict(set)
    for name, n in named:
        rows[spelt[fold(name)]].add(n)
    whole, found = spend[:, list({n for _, n in named})].sum(axis=1), []
    for name, own in rows.items():
        before, after = spend[:, list(own)].sum(axis=1)
        shares = before / (whole[0] or 1), after / (whole[1] or 1)
        found += [Spend(name=name, before=before, after=after, shares=shares)] if before or after else []
    return sorted(found, key=lambda each: (-each.after, -each.before))
