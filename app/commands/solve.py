from pathlib import Path
from typing import Annotated, Any

import typer

from sourceplan.commands._options import CaseSource, reads_case
from sourceplan.commands._output import progress_bar
from sourceplan.commands._results import Request, answers
from sourceplan.commands._solving import solves
from sourceplan.data.errors import InputError


@reads_case
@answers
@solves
def command(
    source: CaseSource,
    settings: dict[str, Any],
    request: Request,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Solve these scenarios alone.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve the samples on this Dask cluster.")
    ] = None,
) -> None:
    """Find the cheapest shares and base stocks, and prove how near the best they are."""
    from sourceplan.data.files.scenarios import read_scenarios

    if scheduler is not None and scenarios is not None:
        raise InputError(
            "--scheduler spreads many samples, and --scenarios is one. Leave out one of the two."
        )
    loaded = source.load()
    given = None if scenarios is None else read_scenarios(scenarios, loaded.case, source.reading)
    keywords = request.prepare(loaded, source.reading, [scenarios]) | settings
    with progress_bar(request.quiet) as progress:
        from sourceplan.runtime.workers import workers_for
        from sourceplan.solve.optimize import optimize

        with workers_for(scheduler, progress=progress) as workers:
            result = optimize(loaded.case, scenarios=given, workers=workers, progress=progress, **keywords)
    request.deliver(result)
