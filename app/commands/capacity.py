from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._findings import Only, Xlsx, present, workbook_names
from sourceplan.commands._options import CaseSource, Jobs, Json, Quiet, Seed, Validation, reads_case
from sourceplan.commands._output import progress_bar


@reads_case
def command(
    source: CaseSource,
    service: Annotated[
        str, typer.Option(metavar="LEVEL", help="The fraction of months in which an order is filled.")
    ] = "0.95",
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also give the capacity that its orders need.")
    ] = None,
    only: Only = None,
    validation: Validation = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the table and a plot here.")] = None,
    xlsx: Xlsx = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Show what each supplier can really promise, and the capacity to put in a contract."""
    from sourceplan.data.files.plan import read_plan

    loaded = source.load()
    given = None if plan is None else read_plan(plan, loaded.case, source.reading)

    from sourceplan.analysis.capacity import capacity
    from sourceplan.report.analyses.capacity import capacity_summary
    from sourceplan.report.analyses.files import CAPACITY_FILES, write_capacity
    from sourceplan.report.result.folder import check_folder

    check_folder(out, [*loaded.files, plan], [*CAPACITY_FILES, *workbook_names("capacity", xlsx, out)])
    with progress_bar(quiet) as progress:
        result = capacity(
            loaded.case,
            service,
            plan=given,
            only=only,
            validation=validation,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    present(result, capacity_summary, write_capacity, out, xlsx, as_json, quiet)
