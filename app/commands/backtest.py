from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._destination import Destination, destination_flags
from sourceplan.commands._flags import valued
from sourceplan.commands._history import ReplayedSalesFlags
from sourceplan.commands._settings import Budget, Hold, Jobs, Seed


@reads_case
def command(
    *,
    sales: Annotated[str, valued("FILE", "Real sales, with the forecast of the time if you have it.")],
    plan: Annotated[Path | None, valued("FILE", "Replay this plan instead of solving.")] = None,
    fit_until: Annotated[
        str | None, valued("WHEN", "Fit demand on the sales up to this month or week, and replay the rest.")
    ] = None,
    hold: Hold = None,
    validation: Annotated[int, typer.Option(help="Scenarios of supply to replay the sales in.")] = 2_000,
    budget: Budget = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    destination: Annotated[Destination, destination_flags("Write the tables, a picture and a report here.")],
    source: CaseFlags,
    sales_layout: ReplayedSalesFlags,
) -> None:
    """Replay real sales under the plan, the current plan and the textbook's."""
    from sourceplan.analysis.backtest.past import past_of
    from sourceplan.data.files.plan import read_locks, read_plan

    # --encoding, --decimal and --sheet describe the sales. They are only hints for the other files.
    hints = source.reading.as_hints()
    loaded = replace(source, reading=hints).load()
    given = None if plan is None else read_plan(plan, loaded.case, hints)
    locks = None if hold is None else read_locks(hold, loaded.case, hints)
    past = past_of(loaded.case, sales, sales_layout, replace(source.reading, shared=True), fit_until)

    from sourceplan.api.backtest import backtest_of
    from sourceplan.report.analyses.backtest import backtest_summary
    from sourceplan.report.analyses.files import BACKTEST_FILES, write_backtest
    from sourceplan.solve.settings import settings_of

    settings = settings_of(validation=validation, budget=budget, seed=seed, jobs=jobs)
    destination.check([*loaded.files, past.file, plan, hold], BACKTEST_FILES, "backtest.xlsx")
    with destination.working() as progress:
        result = backtest_of(past, given, locks, settings, progress)
    destination.present(result, backtest_summary, write_backtest)
