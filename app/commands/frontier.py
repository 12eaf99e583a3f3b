from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._destination import Destination, destination_flags
from sourceplan.commands._settings import SolveFlagsWithoutBudget


@reads_case
def command(
    *,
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
    destination: Annotated[Destination, destination_flags("Write each plan, the table and the plot here.")],
    settings: SolveFlagsWithoutBudget,
    source: CaseFlags,
) -> None:
    """Show what service costs: the cheapest plan for each of a range of service levels."""
    loaded = source.load()

    from sourceplan.analysis.frontier import checked_levels, frontier
    from sourceplan.report.analyses.files import frontier_files, write_frontier
    from sourceplan.report.analyses.frontier import frontier_summary

    wanted = checked_levels(levels) if levels else None
    destination.check(loaded.files, frontier_files(wanted), "frontier.xlsx")
    with destination.output.progress_bar() as progress:
        result = frontier(loaded.case, wanted, fill_rate=fill_rate, progress=progress, **settings)
    destination.present(result, frontier_summary, write_frontier)
    if destination.out is None and not destination.output.as_json:
        destination.output.note("Add --out DIR to save each plan and the plot.")
