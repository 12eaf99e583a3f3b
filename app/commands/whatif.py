from pathlib import Path
from typing import Annotated, Any

import typer

from sourceplan.commands._findings import Only, Xlsx, present, workbook_names
from sourceplan.commands._options import CaseSource, Json, Quiet, reads_case
from sourceplan.commands._output import progress_bar
from sourceplan.commands._solving import solves


@reads_case
@solves
def command(
    source: CaseSource,
    settings: dict[str, Any],
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="CHANGE",
            help='"Component/Supplier:column=value", with * for any name and *= to scale. '
            "A region or a product may stand for the names, and a setting such as demand needs none. Repeatable.",
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Take out a firm, a region or a Component/Supplier. Repeatable."),
    ] = None,
    rank: Annotated[
        bool, typer.Option("--rank", help="Value standard improvements, and price the unused suppliers.")
    ] = False,
    only: Only = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start from this plan instead of solving.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the new plan, the tables and a plot here.")
    ] = None,
    xlsx: Xlsx = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Show what a change or an improvement is worth, with the plan kept and re-optimised."""
    from sourceplan.data.files.plan import read_plan

    loaded = source.load()
    given = None if plan is None else read_plan(plan, loaded.case, source.reading)

    from sourceplan.analysis.whatif import whatif
    from sourceplan.report.analyses.files import WHATIF_FILES, write_whatif
    from sourceplan.report.analyses.whatif import whatif_summary
    from sourceplan.report.result.folder import check_folder

    check_folder(out, [*loaded.files, plan], [*WHATIF_FILES, *workbook_names("whatif", xlsx, out)])
    with progress_bar(quiet) as progress:
        result = whatif(
            loaded.case,
            changes or (),
            without=without or (),
            plan=given,
            rank=rank,
            only=only,
            progress=progress,
            **settings,
        )
    present(result, whatif_summary, write_whatif, out, xlsx, as_json, quiet)
