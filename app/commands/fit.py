from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sourceplan.commands._history import offers_command, reads_history
from sourceplan.commands._options import Json, Quiet, Seed, reads_tables
from sourceplan.commands._output import progress_bar, show, show_json, warn

if TYPE_CHECKING:
    from sourceplan.data.history.options import HistoryOptions
    from sourceplan.data.tables.options import ReadOptions


@offers_command("fit")
@reads_tables
@reads_history
def command(
    history: Annotated[
        str,
        typer.Argument(
            metavar="HISTORY", help="A table of orders, deliveries or production, or the bundled e-bike."
        ),
    ],
    layout: "HistoryOptions",
    reading: "ReadOptions",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the suppliers to this .csv or .xlsx file.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace FILE even if you have added to it.")
    ] = False,
    min_months: Annotated[int, typer.Option(help="Leave out suppliers with fewer months.")] = 6,
    seed: Seed = 0,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Estimate each supplier's capacity, outages, yield and lead time from orders and deliveries."""
    from sourceplan.data.history.reading import load_history
    from sourceplan.fitting.fitted import check_destination
    from sourceplan.fitting.suppliers import fit

    deliveries = load_history(history, layout.with_columns(reading.columns), reading)
    if out:
        check_destination(out, deliveries, force)
    with progress_bar(quiet) as progress:
        result = fit(deliveries, min_months=min_months, seed=seed, progress=progress)
    if out:
        result.write(out, force=force)
    if as_json:
        show_json(result.to_dict())
    else:
        from sourceplan.report.analyses.fit import fit_summary, next_steps

        show(*fit_summary(result), "", *next_steps(result, out))
    warn(result.warnings, quiet)
