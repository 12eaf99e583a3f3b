from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._destination import Destination, destination_flags
from sourceplan.commands._settings import Hold, SolveFlags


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
    stock_value: Annotated[
        bool, typer.Option("--stock-value", help="The levels are caps on the value of stock, such as 300000.")
    ] = False,
    hold: Hold = None,
    destination: Annotated[Destination, destination_flags("Write each plan, the table and the plot here.")],
    settings: SolveFlags,
    source: CaseFlags,
) -> None:
    """Show what service or less stock costs: the cheapest plan for each of a range of levels."""
    from sourceplan.data.files.plan import read_locks

    loaded = source.load()
    locks = None if hold is None else read_locks(hold, loaded.case, source.reading)

    from sourceplan.analysis.frontier import checked_levels, frontier
    from sourceplan.report.analyses.files import frontier_files, write_frontier
    from sourceplan.report.analyses.frontier import frontier_summary

    wanted = checked_levels(levels, stock_value) if levels else None
    destination.check([*loaded.files, hold], frontier_files(wanted, stock_value), "frontier.xlsx")
    with destination.working() as progress:
        result = frontier(
            loaded.case,
            wanted,
            fill_rate=fill_rate,
            stock_value=stock_value,
            hold=locks,
            progress=progress,
            **settings,
        )
    if stock_value:  # The usual caps, and so the names of their plans, are known only now.
        caps = [point.target for point in result.points if point.target]
        destination.check([*loaded.files, hold], frontier_files(caps, stock_value), "frontier.xlsx")
    destination.present(result, frontier_summary, write_frontier)
    if destination.out is None and not destination.output.as_json:
        destination.output.note("Add --out DIR to save each plan and the plot.")
