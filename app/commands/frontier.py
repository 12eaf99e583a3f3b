from pathlib import Path
from typing import Annotated, Any

import typer

from sourceplan.commands._findings import Xlsx, present, workbook_names
from sourceplan.commands._options import CaseSource, Json, Quiet, reads_case
from sourceplan.commands._output import note, progress_bar
from sourceplan.commands._solving import solves


@reads_case
@solves
def command(
    source: CaseSource,
    settings: dict[str, Any],
    levels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LEVEL,...",
            help="Service levels, such as 0.95,0.99.",
            show_default="round ones above the cheapest plan's",
        ),
    ] = None,
    fill_rate: Annotated[
        bool, typer.Option("--fill-rate", help="The levels are fractions of demand, and not of months.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each plan, the table and the plot here.")
    ] = None,
    xlsx: Xlsx = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Show what service costs: the cheapest plan for each of a range of service levels."""
    loaded = source.load()

    from sourceplan.analysis.frontier import checked_levels, frontier
    from sourceplan.report.analyses.files import frontier_files, write_frontier
    from sourceplan.report.analyses.frontier import frontier_summary
    from sourceplan.report.result.folder import check_folder

    wanted = checked_levels(levels) if levels else None
    check_folder(out, loaded.files, [*frontier_files(wanted), *workbook_names("frontier", xlsx, out)])
    with progress_bar(quiet) as progress:
        result = frontier(loaded.case, wanted, fill_rate=fill_rate, progress=progress, **settings)
    present(result, frontier_summary, write_frontier, out, xlsx, as_json, quiet)
    if out is None and not as_json:
        note("Add --out DIR to save each plan and the plot.", quiet)
