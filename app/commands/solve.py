import math
from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._flags import valued
from sourceplan.commands._results import RequestFlags
from sourceplan.commands._settings import Hold, SolveFlags
from sourceplan.runtime.budget import ledger, seconds_left, seconds_spent
from sourceplan.runtime.progress import Notice, Progress

WAIT = 5.0
"""The plan is shown ahead of its proof if more seconds than this are likely to follow."""


@reads_case
def command(
    *,
    scenarios: Annotated[Path | None, valued("FILE", "Solve these scenarios alone.")] = None,
    hold: Hold = None,
    scheduler: Annotated[str | None, valued("ADDRESS", "Solve the samples on this Dask cluster.")] = None,
    settings: SolveFlags,
    request: RequestFlags,
    source: CaseFlags,
) -> None:
    """Find the cheapest shares and base stocks, and prove how near the best they are."""
    from sourceplan.data.files.plan import read_locks
    from sourceplan.data.files.scenarios import read_scenarios
    from sourceplan.results.comparisons import CURRENT

    loaded = source.load()
    given = None if scenarios is None else read_scenarios(scenarios, loaded.case, source.reading)
    keywords = request.prepare(loaded, source.reading, [scenarios, hold], CURRENT) | settings
    keywords["hold"] = None if hold is None else read_locks(hold, loaded.case, source.reading)
    from sourceplan.api.planning import optimize
    from sourceplan.solve.run import Interrupted

    try:
        with request.working() as progress:
            telling = _showing_the_plan(progress, has_target=keywords.get("gap") is not None)
            result = optimize(loaded.case, scenarios=given, scheduler=scheduler, progress=telling, **keywords)
    except Interrupted as interrupted:
        request.deliver(interrupted.result)
        raise typer.Exit(130) from None
    request.deliver(result)


def _showing_the_plan(progress: Progress, has_target: bool) -> Progress:
    """Follow the notice of the plan's cost with the plan itself, unless the whole answer is about to come."""
    from sourceplan.report.result.screen import early_plan
    from sourceplan.solve.saa.answer import PlanNotice

    def tell(step: str, done: int, total: int) -> None:
        progress(step, done, total)
        if isinstance(step, PlanNotice):
            # The wait is the rest of the user's budget or of a default one, or else about the time so far.
            waits = ledger().allowed - seconds_spent(), seconds_left(), seconds_spent()
            wait = next(each for each in waits if each < math.inf)
            for line in early_plan(step.plan) if wait > WAIT or has_target else ():
                progress(Notice(line), 0, 1)

    return tell
