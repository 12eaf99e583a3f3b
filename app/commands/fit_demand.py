from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sourceplan.commands._history import offers_command, reads_sales
from sourceplan.commands._options import Json, Quiet, reads_tables
from sourceplan.commands._output import show, show_json, warn

if TYPE_CHECKING:
    from sourceplan.data.history.options import SalesOptions
    from sourceplan.data.tables.options import ReadOptions


@offers_command("fit-demand")
@reads_tables
@reads_sales
def command(
    sales: Annotated[str, typer.Argument(metavar="SALES", help="A table of sales or of customers' orders.")],
    layout: "SalesOptions",
    reading: "ReadOptions",
    out: Annotated[
        Path | None,
        typer.Option(metavar="CASE", help="Write products.csv and forecast.csv into this folder."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace those files if they hold anything else.")
    ] = False,
    min_months: Annotated[int, typer.Option(help="Leave out products with fewer months.")] = 6,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Estimate each product's level, season and forecast error from a sales history."""
    from sourceplan.data.history.sales import load_sales
    from sourceplan.fitting.demand import fit_sales

    result = fit_sales(load_sales(sales, layout.with_columns(reading.columns), reading), min_months)
    if out:
        result.write(out, force=force)
    if as_json:
        show_json(result.to_dict())
    else:
        from sourceplan.report.analyses.fit import demand_summary

        show(*demand_summary(result, out))
    warn(result.warnings, quiet)
