"""Is it worth it? A plan against simple rules and the user's own plans, on common random numbers."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sourceplan.analysis import baselines
from sourceplan.analysis.effort import effort_for
from sourceplan.data.arrays import Array
from sourceplan.data.types.dates import with_look_ahead
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.rules import supports
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.blocks import BACKUPS
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.drawing import draw_sample
from sourceplan.model.levers import lever_entries
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.problem import Problem, steady_scenarios
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.model.stock import planned_stock_value
from sourceplan.results.comparisons import (
    COST_KINDS,
    Change,
    Comparison,
    Comparisons,
    SavingParts,
    SavingSteps,
    with_rival,
)
from sourceplan.results.result import Cost, Result
from sourceplan.results.rows import misses
from sourceplan.runtime.progress import Progress
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.scoring.batches import FreshScenarios
from sourceplan.solve.scoring.rows import limit_rows
from sourceplan.solve.scoring.scorer import Watcher, score
from sourceplan.solve.search.simple_plans import all_to_cheapest, equal_split, textbook
from sourceplan.solve.search.targeting import priced_as

_Label = dict[str, Any]
"""The fields of a `Comparison` that say which plan it is."""


def comparisons_of(
    problem: Problem,
    result: Result,
    given: Mapping[str, Plan],
    mean_capacity: Array | None,
    scenarios: FreshScenarios | Scenarios,
    progress: Progress,
    watch: Watcher | None = None,
) -> Comparisons:
    """Score a result's plan beside the `given` plans and, with a `mean_capacity`, the simple ones.

    `watch` sees its months, as in `score`.
    """
    step = "Comparing with other plans"
    progress(step, 0, len(scenarios))
    others = [({"kind": "given", "name": name}, each) for name, each in given.items()]
    if mean_capacity is not None:
        others += _simple_plans(priced_as(result.limits, problem), mean_capacity, scenarios)
    judged, vectors = problem.vector(result.plan), [problem.vector(other) for *_, other in others]
    own, *scores = score([(problem, x) for x in (judged, *vectors)], scenarios, step, progress, watch)
    rows, has_backups = [], supports(problem.case).backups
    for (label, other), x, scored in zip(others, vectors, scores, strict=True):
        change = scored.change(SERVICE)
        gain = Change(value=-change.value, low=change.high and -change.high, high=change.low and -change.low)
        listed = [row for row in other.allocations if row.share or row.base_stock or has_backups]
        rows.append(
            Comparison(
                **dict(scored.performance()),
                **label,
                saving=scored.change(COST),
                saving_parts=_saving_parts(own.cost(), scored.cost()),
                extra_stock_value=planned_stock_value(problem, judged) - planned_stock_value(problem, x),
                service_gain=gain,
                breaks=[*misses(limit_rows(problem, scored)), *plan_breaches(problem, x)],
                allocations=listed,
            )
        )
    return Comparisons(scenarios=len(scenarios), own=own.performance(), others=rows)


def _simple_plans(
    problem: Problem, mean_capacity: Array, scenarios: FreshScenarios | Scenarios
) -> list[tuple[_Label, Plan]]:
    scaled = problem.rules.scaled()
    steady = np.tile(mean_capacity[:, None, None], (1, problem.case.months, 1))
    certain = scaled.rules.sample(steady_scenarios(problem, steady))
    uncertain = fitting_sample(scaled, scenarios, effort_for(scaled.cells).simple_plan_scenarios)
    capacity = certain.capacity[0, 0, :, 0]
    cheapest, equal = all_to_cheapest(scaled, capacity), equal_split(scaled, capacity)
    plans = [
        ("cheapest", "All to the cheapest", cheapest),
        ("equal", "Equal split", equal),
        ("mean_capacity", "Best for mean capacities", baselines.best_for_certain(scaled, certain)),
    ]
    plans += [
        (f"{kind}_stocked", f"{name}, with stock", baselines.with_best_stocks(scaled, uncertain, x))
        for kind, name, x in plans[:2]
    ]
    named = [({"kind": kind, "name": name}, scaled.space.plan(x)) for kind, name, x in plans]
    if by_the_book := textbook(scaled, capacity, uncertain):
        label: _Label = {
            "kind": "textbook",
            "name": "Textbook safety stock",
            "service_factor": by_the_book[1],
        }
        named.append((label, scaled.space.plan(by_the_book[0])))
    return named


def fitting_sample(scaled: Problem, scenarios: FreshScenarios | Scenarios, most: int) -> Sample:
    """Draw up to `most` scenarios to fit plans on, apart from those that score them.

    The user's own scenarios serve for both, as they do in a solve.
    """
    if isinstance(scenarios, Scenarios):
        return scaled.rules.sample(scenarios)
    stream = Stream(scenarios.stream.seed, "simple plans")
    return draw_sample(with_look_ahead(scenarios.case), scaled, stream, min(most, len(scenarios)))


def _saving_parts(own: Cost, other: Cost) -> SavingParts:
    def saved(terms: Iterable[str]) -> float:
        return float(sum(getattr(other, term) - getattr(own, term) for term in terms))

    return SavingParts(**{kind: saved(terms) for kind, terms in COST_KINDS.items()})


def anchored(comparisons: Comparisons, result: Result) -> Comparisons:
    """Give the judged plan the figures of its result, and move every other plan's by as much.

    A large run compares plans on only some of its scenarios. Those give the differences well, but would give the
    plan a second cost and a second fill rate.
    """
    delivered, own = result.deployment, comparisons.own
    stated = {
        "cost": result.cost.total,
        "deployment": delivered.mean,
        "service_level": delivered.service_level,
        "fill_rate": delivered.fill_rate,
    }

    def moved(other: Comparison) -> Comparison:
        figures = {
            name: figure + (getattr(other, name) - getattr(own, name))
            for name, figure in stated.items()
            if figure is not None
        }
        for name in figures.keys() & {"service_level", "fill_rate"}:
            figures[name] = min(max(round(figures[name], 13), 0.0), 1.0)
        return other.replace(**figures)

    if all(figure in (None, getattr(own, name)) for name, figure in stated.items()):
        return comparisons
    others = list(map(moved, comparisons.others))
    return comparisons.replace(own=own.replace(**stated, cost_se=result.cost.total_se), others=others)


def with_saving_steps(
    comparisons: Comparisons,
    problem: Problem,
    x: Array,
    scenarios: FreshScenarios | Scenarios,
    progress: Progress,
) -> Comparisons:
    """Split the saving over the user's own plan into what backups, then stocks, then moved orders bring.

    Two plans on the way from that plan to `x` are scored on the scenarios of the comparisons. Where each source
    has a stock of its own, stocks cannot change apart from the orders, and there are no steps. Stocks that
    lean on levers would fail without them, so if the levers differ, both change together and last.
    """
    rival, space = comparisons.rival, problem.space
    if rival is None or rival.kind != "given" or supports(problem.case).stock_by_source:
        return comparisons
    start = problem.vector(rival.plan)
    backups = space.blocks[BACKUPS]
    backed = changed(start, backups, np.maximum(start, x)[backups])
    if any(np.any(start[own] != x[own]) for own in lever_entries(space).values()):
        moved = changed(changed(start, backups, x[backups]), space.shares, x[space.shares])
        moved[space.offers] = x[space.offers]
        middle, names = moved, ("backups", "orders", "levers")
    else:
        middle, names = changed(backed, space.stocks, x[space.stocks]), ("backups", "stocks", "orders")
    entries = [(problem, each) for each in (start, backed, middle)]
    scores = score(entries, scenarios, "Splitting the saving", progress)
    first, second = (-scored.change(COST).value for scored in scores[1:])
    steps = dict(zip(names, (first, second - first, rival.saving.value - second), strict=True))
    return with_rival(comparisons, saving_steps=SavingSteps(**{"stocks": 0.0} | steps))
