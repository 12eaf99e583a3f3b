from dataclasses import replace
from pathlib import Path
from typing import Annotated

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._destination import Destination, destination_flags
from sourceplan.commands._flags import valued
from sourceplan.commands._settings import Hold, SolveFlags
from sourceplan.data.errors import InputError

_DESTINATION = destination_flags(
    "Write the orders here, as CSV, a workbook and a report.", "Put the whole outlook in the workbook too."
)


@reads_case
def command(
    *,
    plan: Annotated[Path | None, valued("FILE", "Follow this plan instead of solving.")] = None,
    previous: Annotated[
        Path | None, valued("ORDERS", "The last run's folder or orders, for their surplus.")
    ] = None,
    hold: Hold = None,
    destination: Annotated[Destination, _DESTINATION],
    settings: SolveFlags,
    source: CaseFlags,
) -> None:
    """List what to order today, from whom, and what may run short."""
    from sourceplan.data.files.plan import read_locks, read_plan
    from sourceplan.data.files.previous import previous_file, read_previous

    if source.settings["horizon"] not in (None, "from-today"):
        raise InputError("--horizon: orders are always planned from today. Leave it out.")
    loaded = replace(source, settings=source.settings | {"horizon": "from-today"}).load()
    case, reading = loaded.case, source.reading
    given = None if plan is None else read_plan(plan, case, reading)
    locks = None if hold is None else read_locks(hold, case, reading)
    earlier = None if previous is None else read_previous(previous, case, replace(reading, shared=True))

    from sourceplan.api.ordering import orders_after
    from sourceplan.report.orders.folder import WORKBOOK, file_names, refuse_own_files, write_orders
    from sourceplan.report.orders.tables import orders_summary

    if destination.out or destination.xlsx:
        inputs = [*loaded.files, plan, hold, previous and previous_file(previous)]
        destination.check(inputs, file_names(solved=plan is None), WORKBOOK)
    if destination.out:
        refuse_own_files(destination.out, solved=plan is None)
    # The outlook is drawn twice, with a panel for each of its first items.
    with destination.working(more_reports=2 * min(len(case.rows) / 48, 1)) as progress:
        result = orders_after(earlier, case, given, locks, progress, settings)
    destination.present(result, orders_summary, write_orders)
