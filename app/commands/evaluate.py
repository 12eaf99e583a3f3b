from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._options import (
    CaseSource,
    Jobs,
    Json,
    OutFolder,
    Quiet,
    Seed,
    Validation,
    reads_case,
)
from sourceplan.commands._output import progress_bar
from sourceplan.commands._results import deliver


@reads_case
def command(
    source: CaseSource,
    plan: Annotated[Path, typer.Option(metavar="FILE", help="The shares and base stocks to score.")],
    validation: Validation = None,
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Score on these scenarios instead.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: OutFolder = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Score a plan: what it costs and what it delivers."""
    from sourceplan.data.plan_files import read_plan
    from sourceplan.data.scenario_files import read_scenarios
    from sourceplan.report.folder import check_folder

    loaded = source.load()
    chosen = read_plan(plan, loaded.case, source.reading)
    given = None if scenarios is None else read_scenarios(scenarios, loaded.case, source.reading)
    check_folder(out, [*loaded.files, plan, scenarios])
    with progress_bar(quiet) as progress:
        from sourceplan.solve.analysis.answers import evaluate

        result = evaluate(
            loaded.case,
            chosen,
            validation=validation,
            scenarios=given,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    deliver(result, out, as_json, quiet)
