from pathlib import Path
from typing import Annotated, Any

import typer

from sourceplan.commands._options import CaseSource, Json, OutFolder, Quiet, reads_case
from sourceplan.commands._output import progress_bar
from sourceplan.commands._results import deliver
from sourceplan.commands._solving import solves


@reads_case
@solves
def command(
    source: CaseSource,
    settings: dict[str, Any],
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Solve these scenarios alone.")
    ] = None,
    out: OutFolder = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Find the cheapest shares and base stocks, and prove how near the best they are."""
    from sourceplan.data.scenario_files import read_scenarios
    from sourceplan.report.folder import check_folder

    loaded = source.load()
    given = None if scenarios is None else read_scenarios(scenarios, loaded.case, source.reading)
    check_folder(out, [*loaded.files, scenarios])
    with progress_bar(quiet) as progress:
        from sourceplan.solve.analysis.answers import optimize

        result = optimize(loaded.case, scenarios=given, progress=progress, **settings)
    deliver(result, out, as_json, quiet)
