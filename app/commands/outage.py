from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._destination import Destination, destination_flags
from sourceplan.commands._flags import valued
from sourceplan.commands._settings import Hold, SolveFlags

_FROM = typer.Option(
    "--from", metavar="MONTH_OR_DATE", help="A month's number from 1, or a date. Default: the worst month."
)


@reads_case
def command(
    *,
    source: CaseFlags,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A firm, a region or a Component/Supplier.")],
    begins: Annotated[str | None, _FROM] = None,
    days: Annotated[int, valued("N", "How long it lasts.")],
    left: Annotated[float, valued("FRACTION", "What is still delivered, such as 0.4.")] = 0.0,
    of: Annotated[
        str, valued("BASIS", "What --left is a part of: capacity, or your purchases.")
    ] = "capacity",
    plan: Annotated[Path | None, valued("FILE", "Follow this plan instead of solving.")] = None,
    hold: Hold = None,
    destination: Annotated[Destination, destination_flags("Write the periods and a plot here.")],
    settings: SolveFlags,
) -> None:
    """Follow one outage: what runs short and when, what it costs, and when stock is back."""
    from sourceplan.data.files.plan import read_locks, read_plan

    loaded = source.load()
    given = None if plan is None else read_plan(plan, loaded.case, source.reading)
    locks = None if hold is None else read_locks(hold, loaded.case, source.reading)

    from sourceplan.analysis.outage import Followed, event_of, follow
    from sourceplan.api.planning import given_or_solved
    from sourceplan.report.analyses.files import OUTAGE_FILES, write_outage
    from sourceplan.report.analyses.outage import outage_summary

    event = event_of(loaded.case, name, start=begins, days=days, left=left, of=of)
    destination.check([*loaded.files, plan, hold], OUTAGE_FILES, "outage.xlsx")
    with destination.working() as progress:
        followed, of_plan = given_or_solved(loaded.case, given, locks, progress, settings)
    trace = follow(loaded.case, followed, event)
    warnings = list(dict.fromkeys([*trace.warnings, *of_plan]))
    result = Followed(trace=trace, warnings=warnings, settings=settings, case=loaded.case)
    destination.present(result, outage_summary, write_outage)
