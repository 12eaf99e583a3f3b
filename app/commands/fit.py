from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import ReadingFlags
from sourceplan.commands._flags import valued
from sourceplan.commands._history import HistoryFlags, offers_command
from sourceplan.commands._output import OutputFlags, show, show_json
from sourceplan.commands._settings import Seed


@offers_command("fit")
def command(
    *,
    history: Annotated[
        str,
        typer.Argument(
            metavar="HISTORY", help="A table of orders, deliveries or production, or the bundled e-bike."
        ),
    ],
    out: Annotated[Path | None, valued("FILE", "Write the suppliers to this .csv or .xlsx file.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace FILE even if you have added to it.")
    ] = False,
    min_months: Annotated[int, typer.Option(help="Leave out suppliers with fewer months.")] = 6,
    seed: Seed = 0,
    output: OutputFlags,
    layout: HistoryFlags,
    reading: ReadingFlags,
) -> None:
    """Estimate each supplier's capacity, outages, yield and lead time from orders and deliveries."""
    from sourceplan.data.atomic import refuse_unwritable
    from sourceplan.data.history.reading import load_history
    from sourceplan.fitting.fitted import check_destination
    from sourceplan.fitting.suppliers import fit

    deliveries = load_history(history, layout.with_columns(reading.columns), reading)
    if out:
        refuse_unwritable([out])
        check_destination(out, deliveries, force)
    with output.progress_bar() as progress:
        result = fit(deliveries, min_months=min_months, seed=seed, progress=progress)
    if out:
        result.write(out, force=force)
    if output.as_json:
        show_json(result.to_dict())
    else:
        from sourceplan.report.analyses.fit import fit_summary, next_steps

        show(*fit_summary(result), "", *next_steps(result, out))
    output.warn(result.warnings)
