"""Is it worth it? A plan against simple rules and the user's own plans, on common random numbers."""

from collections.abc import Mapping
from typing import Any

from sourceplan.analysis import baselines
from sourceplan.data.arrays import Array
from sourceplan.data.types.plan import Plan
from sourceplan.data.types.scenarios import Scenarios
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.drawing import draw_sample
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.results.comparisons import Comparison, Comparisons, SavingParts
from sourceplan.results.result import Cost
from sourceplan.runtime.progress import Progress
from sourceplan.scenarios.streams import Stream
from sourceplan.solve.scoring.blocks import Fresh
from sourceplan.solve.scoring.scorer import Watcher, score

FEWEST_FITTED, MOST_FITTED = 512, 2048
"""The fewest and the most scenarios that the simple plans' stocks are fitted on, unless the run has fewer."""
FITTED_CELLS = 2_000_000


def comparisons_of(
    problem: Problem,
    plan: Plan,
    given: Mapping[str, Plan],
    average: Scenarios,
    source: Fresh | Scenarios,
    progress: Progress,
    watch: Watcher | None = None,
) -> Comparisons:
    """`average` is the one scenario of mean capacities. `watch` sees the months of `plan`, as in `score`."""
    step = "Comparing with other plans"
    progress(step, 0, len(source))
    others = [
        *(({"kind": "given", "name": name}, other) for name, other in given.items()),
        *_simple_plans(problem.scaled(), average, source),
    ]
    judged, vectors = problem.vector(plan), [problem.vector(other) for *_, other in others]
    own, *scores = score([(problem, x) for x in (judged, *vectors)], source, step, progress, watch)
    rows = []
    for (label, other), x, scored in zip(others, vectors, scores, strict=True):
        change = scored.change(SERVICE)
        gain = {
            "value": -change.value,
            "low": change.high and -change.high,
            "high": change.low and -change.low,
        }
        rows.append(
            Comparison(
                **dict(scored.performance()),
                **label,
                saving=scored.change(COST),
                saving_parts=_saving_parts(problem, own.cost(), scored.cost()),
                extra_stock_value=problem.stock_value(judged) - problem.stock_value(x),
                service_gain=gain,
                breaks=plan_breaches(problem, x),
                allocations=[
                    row
                    for row in other.allocations
                    if row.share or row.base_stock or problem.space.tied_are_flags
                ],
            )
        )
    return Comparisons(scenarios=len(source), own=own.performance(), others=rows)


def _simple_plans(
    scaled: Problem, average: Scenarios, source: Fresh | Scenarios
) -> list[tuple[dict[str, Any], Plan]]:
    """The fields that name each simple plan, and the plan."""
    certain, uncertain = scaled.sample(average), fitting_sample(scaled, source)
    capacity = certain.capacity[0, 0, :, 0]
    cheapest, equal = baselines.all_to_cheapest(scaled, capacity), baselines.equal_split(scaled, capacity)
    plans = [
        ("cheapest", "All to the cheapest", cheapest),
        ("equal", "Equal split", equal),
        ("mean_capacity", "Best for mean capacities", baselines.best_for_certain(scaled, certain)),
    ]
    plans += [
        (f"{kind}_stocked", f"{name}, with stock", baselines.with_best_stocks(scaled, uncertain, x))
        for kind, name, x in plans[:2]
    ]
    named: list[tuple[dict[str, Any], Array]] = [({"kind": kind, "name": name}, x) for kind, name, x in plans]
    if usual := baselines.textbook(scaled, capacity, uncertain):
        named.append(
            ({"kind": "textbook", "name": "Textbook safety stock", "service_factor": usual[1]}, usual[0])
        )
    return [(label, scaled.plan(x)) for label, x in named]


def fitting_sample(scaled: Problem, source: Fresh | Scenarios, most: int = MOST_FITTED) -> Sample:
    """Scenarios apart from those that the plans are scored on or, as for a solve, the user's own."""
    if isinstance(source, Scenarios):
        return scaled.sample(source)
    count = min(max(FITTED_CELLS // scaled.cells, FEWEST_FITTED), most, len(source))
    return draw_sample(source.case, scaled, Stream(source.stream.seed, "simple plans"), count)


def _saving_parts(problem: Problem, own: Cost, other: Cost) -> SavingParts:
    saved = dict.fromkeys(SavingParts.model_fields, 0.0)
    for part, kind in problem.cost_kinds.items():
        saved[kind] += getattr(other, part) - getattr(own, part)
    return SavingParts(**saved)
