"""What do the locks cost? The plan that keeps them, against the best that the search finds without them."""

from collections.abc import Sequence

from sourceplan.data.types.locks import Lock
from sourceplan.data.types.scenarios import Scenarios, align
from sourceplan.model.outcome import COST
from sourceplan.results.result import Hold, Result
from sourceplan.runtime.progress import Progress
from sourceplan.solve.run import cores, run_solve
from sourceplan.solve.scoring.batches import validation_sample
from sourceplan.solve.scoring.scorer import score_plans
from sourceplan.solve.settings import Settings, settings_of

_UNUSED_BY_SEARCH = {"method", "saa", "samples", "replications", "sampling", "gap", "solver", "share_step"}


def with_cost_of_locks(
    result: Result, locks: Sequence[Lock], settings: Settings, scenarios: Scenarios | None, progress: Progress
) -> Result:
    """Add `hold` to the result of a solve that had locks. The free plan has the same aim, but no proof."""
    if not locks:
        return result
    progress("Finding what the locks cost", 0, 1)
    case, search = result.case, settings.model_dump(exclude=_UNUSED_BY_SEARCH, exclude_unset=True)
    free = run_solve(case, settings_of(**search, method="search", replications=1), scenarios)
    count = free.run.settings["validation"]
    scored_on = validation_sample(case, settings.seed, count) if scenarios is None else align(scenarios, case)
    with cores(settings.jobs):
        unlocked, locked = score_plans([(case, free.plan), (case, result.plan)], scored_on)
    hold = Hold(locks=tuple(locks), free_cost=unlocked.cost().total, extra_cost=locked.change(COST))
    return result.replace(hold=hold)
