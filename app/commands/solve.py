from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._flags import valued
from sourceplan.commands._results import RequestFlags
from sourceplan.commands._settings import Hold, SolveFlags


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
        with request.working(loaded.case) as progress:
            result = optimize(
                loaded.case, scenarios=given, scheduler=scheduler, progress=progress, **keywords
            )
    except Interrupted as interrupted:
        request.deliver(interrupted.result)
        raise typer.Exit(130) from None
    request.deliver(result)
