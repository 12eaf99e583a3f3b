"""Is it worth it? A plan against simple rules and the user's own plans, on common random numbers."""

from collections.abc import Mapping

from sourceplan.data.case import Case
from sourceplan.data.plan import Plan
from sourceplan.data.scenarios import Scenarios
from sourceplan.model.sample import sample_of
from sourceplan.model.thesis.network import Network
from sourceplan.runtime.progress import Progress
from sourceplan.solve import warnings as cautions
from sourceplan.solve.analysis import baselines
from sourceplan.solve.results.comparisons import Comparison, Comparisons, Performance
from sourceplan.solve.scoring.paired import Watcher, paired
from sourceplan.solve.scoring.scorer import Fresh


def comparisons_of(
    case: Case,
    network: Network,
    plan: Plan,
    given: Mapping[str, Plan],
    average: Scenarios,
    source: Fresh | Scenarios,
    progress: Progress,
    watch: Watcher | None = None,
) -> Comparisons:
    """`average` is the one scenario of mean capacities. `watch` sees the months of `plan`, as in `paired`."""
    step = "Comparing with other plans"
    progress(step, 0, len(source))
    scaled = network.scaled()
    certain = sample_of(scaled, average)
    capacity = certain.capacity(0)[:, 0]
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
    own, *scores = paired(
        [(case, plan), *((case, other) for *_, other in others)], source, step, progress, watch
    )
    figures = set(Performance.model_fields)
    rows = []
    for (kind, name, other), score in zip(others, scores, strict=True):
        change = score.service_change
        gain = {
            "value": -change.value,
            "low": change.high and -change.high,
            "high": change.low and -change.low,
        }
        rows.append(
            Comparison(
                **score.model_dump(include=figures),
                kind=kind,
                name=name,
                saving=score.cost_change,
                service_gain=gain,
                breaks=cautions.about_plan(case, network, network.decision(other, case)),
                allocations=[row for row in other.allocations if row.share or row.base_stock],
            )
        )
    return Comparisons(scenarios=len(source), own=own.model_dump(include=figures), others=rows)
