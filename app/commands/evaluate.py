from pathlib import Path
from typing import Annotated

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._flags import valued
from sourceplan.commands._results import RequestFlags
from sourceplan.commands._settings import Budget, Jobs, Seed, Validation


@reads_case
def command(
    *,
    plan: Annotated[Path, valued("FILE", "The shares and base stocks to score.")],
    validation: Validation = None,
    scenarios: Annotated[Path | None, valued("FILE", "Score on these scenarios instead.")] = None,
    budget: Budget = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    request: RequestFlags,
    source: CaseFlags,
) -> None:
    """Score a plan: what it costs and what it delivers."""
    from sourceplan.data.files.plan import read_plan
    from sourceplan.data.files.scenarios import read_scenarios

    loaded = source.load()
    chosen = read_plan(plan, loaded.case, source.reading)
    given = None if scenarios is None else read_scenarios(scenarios, loaded.case, source.reading)
    keywords = request.prepare(loaded, source.reading, [plan, scenarios])
    keywords |= {"validation": validation, "budget": budget, "seed": seed, "jobs": jobs}
    from sourceplan.api.planning import evaluate

    with request.working() as progress:
        result = evaluate(loaded.case, chosen, scenarios=given, progress=progress, **keywords)
    request.deliver(result)
