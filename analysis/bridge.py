"""Where a saving comes from: two plans' costs by cause, on the scenarios that they were compared on.

Goods count at a standard cost, the list price of each item's cheapest source. So price, duty and freight are
what is paid above that standard, and the goods for one more sale come off its margin.
"""

from collections.abc import Iterable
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


def bridge_of(
    comparisons: Comparisons,
    problem: Problem,
    x: Array,
    scenarios: FreshScenarios | Scenarios,
    progress: Progress,
) -> Bridge | None:
    """Bridge the user's own plan to `x`, if there is one and the rules count stock as finance does."""
    rival, own, rows = comparisons.rival, comparisons.own, problem.case.rows
    if rival is None or rival.kind != "given" or own.stock_value is None or rival.stock_value is None:
        return None
    plans = problem.vector(rival.plan), x

    def work(batch: Batch) -> Array:
        sample = problem.rules.sample(batch.scenarios)
        return np.array([_books(problem, sample, each) for each in plans]) * len(sample) / len(scenarios)

    books = YEAR * reduce(add, each_batch(work, problem, scenarios, "Bridging the two plans", progress))
    costs, spend = np.hsplit(books, [len(CAUSES)])
    saved, bought = costs[0] - costs[1], supplier_rows(problem.case)
    has_regions = any(rows[n].regions for n in bought)
    return Bridge(
        **dict(zip(CAUSES, saved, strict=True)),
        cash=saved[:-2].sum(),
        losses=saved[-2:].sum(),
        total=saved.sum(),
        tied_up=own.stock_value - rival.stock_value,
        firms=_gathered((rows[n].supplier, spend[:, n]) for n in bought),
        regions=_gathered(
            (name, spend[:, n]) for n in bought if has_regions for name in rows[n].regions or [""]
        ),
    )


def _books(problem: Problem, sample: Sample, x: Array) -> Array:
    """Give a plan's mean cost a month for each of the `CAUSES`, followed by the spend on each of `case.rows`."""
    outcome = problem.rules.simulate(
        sample, x, Record.FLOWS | Record.PAYMENTS | Record.LOSSES | Record.PERIODS
    )
    sources, weights = problem.sources, sample.weights
    units = (outcome.regular + outcome.rerouted + outcome.expedited) @ weights
    paid, premiums = outcome.paid @ weights, outcome.premiums @ weights
    rows = [problem.case.rows[n] for n in sources.case_row]
    price, duty_rate, freight = np.array([(r.unit_cost, r.duty_rate, r.freight_per_unit) for r in rows]).T[
        ..., None
    ]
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
    holding, fixed, closing = (
        np.mean(outcome.terms[name] @ weights) if name in outcome.terms else 0.0
        for name in ("holding", "fixed", "closing")
    )
    margin = outcome.shortage_costs.sum(axis=0).mean(axis=0) @ weights
    costs = [*above.mean(axis=2).sum(axis=1), premiums.mean(axis=1).sum(), holding, fixed, margin, closing]
    return np.concatenate([costs, (paid + premiums).mean(axis=1)[sources.in_case_order]])


def _gathered(amounts: Iterable[tuple[str, Array]]) -> list[Spend]:
    """Add up the two plans' amounts by name, as it is first spelt. A name with no spend is left out."""
    totals: dict[str, tuple[str, Array]] = {}
    for name, pair in amounts:
        spelt, total = totals.get(fold(name), (name, np.zeros(2)))
        totals[fold(name)] = spelt, total + pair
    found = [Spend(name=name, before=pair[0], after=pair[1]) for name, pair in totals.values() if pair.any()]
    return sorted(found, key=lambda each: (-each.after, -each.before))
