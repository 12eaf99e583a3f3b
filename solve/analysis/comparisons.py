"""Is it worth it? A plan against simple rules and the user's own plans, on common random numbers."""

from collections.abc import Mapping

from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.breaches import plan_breaches
from sourceplan.model.outcome import COST, SERVICE
from sourceplan.model.problem import Problem
from sourceplan.runtime.progress import Progress
from sourceplan.solve.analysis import baselines
from sourceplan.solve.results.comparisons import Comparison, Comparisons
from sourceplan.solve.scoring.blocks import Fresh
from sourceplan.solve.scoring.scorer import Watcher, score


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
    scaled = problem.scaled()
    certain = scaled.sample(average)
    capacity = certain.capacity[0, 0, :, 0]
    others = [
        *(("given", name, other) for name, other in given.items()),
        ("cheapest", "All to the cheapest", scaled.plan(baselines.all_to_cheapest(scaled, capacity))),
        ("equal", "Equal split", scaled.plan(baselines.equal_split(scaled, capacity))),
        (
            "mean_capacity",
            "Best for mean capacities",
            scaled.plan(baselines.best_for_certain(scaled, certain)),
        ),
    ]
    vectors = [problem.vector(other) for *_, other in others]
    own, *scores = score(
        [(problem, x) for x in (problem.vector(plan), *vectors)], source, step, progress, watch
    )
    rows = []
    for (kind, name, other), x, scored in zip(others, vectors, scores, strict=True):
        change = scored.change(SERVICE)
        gain = {
            "value": -change.value,
            "low": change.high and -change.high,
            "high": change.low and -change.low,
        }
        rows.append(
            Comparison(
                **dict(scored.performance()),
                kind=kind,
                name=name,
                saving=scored.change(COST),
                service_gain=gain,
                breaks=plan_breaches(problem, x),
                allocations=[row for row in other.allocations if row.share or row.base_stock],
            )
        )
    return Comparisons(scenarios=len(source), own=own.performance(), others=rows)
