from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._flags import valued
from sourceplan.commands._output import OutputFlags, show_json
from sourceplan.commands._results import XLSX_HELP
from sourceplan.commands._settings import Budget
from sourceplan.data.atomic import together
from sourceplan.runtime.budget import ledger


def command(
    *,
    stored: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A result.json, or the folder that holds one.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="A folder, or a .html or .xlsx file.", show_default="beside RESULT"
        ),
    ] = None,
    xlsx: Annotated[bool, typer.Option("--xlsx", help=XLSX_HELP)] = False,
    inputs: Annotated[
        Path | None, valued("DIR", "Write the run's case and plans to a new folder instead.")
    ] = None,
    budget: Budget = None,
    output: OutputFlags,
) -> None:
    """Write the report of a saved result: one page that works offline."""
    from sourceplan.report.result.folder import check_folder, report_paths, write_report
    from sourceplan.report.result.repeat import write_inputs
    from sourceplan.results.result import read_result
    from sourceplan.solve.settings import settings_of

    settings_of(budget=budget)
    result = read_result(stored)
    only_inputs = inputs is not None and out is None and not xlsx
    reports = [] if only_inputs else report_paths(out or (stored if stored.is_dir() else stored.parent), xlsx)
    if reports:
        check_folder(reports[0].parent, [stored], [path.name for path in reports])
    if inputs is not None:
        write_inputs(result, inputs)
    known = len(result.warnings)
    with output.working(len(reports)) as progress:
        if reports and (result.risk is None or not result.months):
            from sourceplan.analysis.suite import with_analyses
            from sourceplan.solve.warnings import about_budget

            result = with_analyses(result, progress)
            result = result.replace(warnings=(*result.warnings, *about_budget(ledger().hurried)))
    output.warn(result.warnings[known:])
    with together():
        for path in reports:
            write_report(result, path)
    if output.as_json:
        show_json(result.to_dict())
    output.note(f"Wrote {', '.join(map(str, filter(None, [inputs, *reports])))}")
