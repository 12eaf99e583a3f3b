from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._destination import Destination, Only, destination_flags
from sourceplan.commands._flags import valued
from sourceplan.commands._settings import Hold, SolveFlags


@reads_case
def command(
    *,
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
        list[str] | None, valued("NAME", "Take out a firm, a region or a Component/Supplier. Repeatable.")
    ] = None,
    option: Annotated[
        list[str] | None,
        valued(
            "NAME:CHANGES",
            'One of several options to compare, as in "Tank: Resin/*:storage=900; one_off_cost=50000; '
            'running_cost=1400". --set and --without then apply to all. Repeatable.',
        ),
    ] = None,
    rank: Annotated[
        bool, typer.Option("--rank", help="Value standard improvements, and price the unused suppliers.")
    ] = False,
    only: Only = None,
    plan: Annotated[Path | None, valued("FILE", "Start from this plan instead of solving.")] = None,
    hold: Hold = None,
    destination: Annotated[Destination, destination_flags("Write the new plan, the tables and a plot here.")],
    settings: SolveFlags,
    source: CaseFlags,
) -> None:
    """Show what a change or an improvement is worth, with the plan kept and re-optimised."""
    from sourceplan.data.edits.options import parse_options
    from sourceplan.data.files.plan import read_locks, read_plan

    options, loaded = parse_options(option or ()), source.load()
    given = None if plan is None else read_plan(plan, loaded.case, source.reading)
    locks = None if hold is None else read_locks(hold, loaded.case, source.reading)

    from sourceplan.analysis.whatif import whatif
    from sourceplan.report.analyses.files import whatif_files, write_whatif
    from sourceplan.report.analyses.whatif import whatif_summary

    destination.check([*loaded.files, plan, hold], whatif_files(len(options)), "whatif.xlsx")
    with destination.working() as progress:
        result = whatif(
            loaded.case,
            changes or (),
            without=without or (),
            options=options,
            plan=given,
            hold=locks,
            rank=rank,
            only=only,
            progress=progress,
            **settings,
        )
    destination.present(result, whatif_summary, write_whatif)
