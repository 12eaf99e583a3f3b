from pathlib import Path
from typing import Annotated

import typer

from sourceplan.commands._case import ReadingFlags
from sourceplan.commands._flags import valued
from sourceplan.commands._history import SalesFlags, offers_command
from sourceplan.commands._output import OutputFlags, show, show_json


@offers_command("fit-demand")
def command(
    *,
    sales: Annotated[str, typer.Argument(metavar="SALES", help="A table of sales or of customers' orders.")],
    out: Annotated[
        Path | None, valued("CASE", "Write products.csv and forecast.csv into this folder.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace those files if they hold anything else.")
    ] = False,
    min_months: Annotated[int, typer.Option(help="Leave out products with fewer months.")] = 6,
    by: Annotated[str, typer.Option(metavar="month|week", help="The period of the forecast.")] = "month",
    output: OutputFlags,
    layout: SalesFlags,
    reading: ReadingFlags,
) -> None:
    """Forecast each product's demand from a sales history, with the error of that forecast."""
    from sourceplan.data.history.sales import load_sales
    from sourceplan.fitting.demand import fit_sales

    result = fit_sales(load_sales(sales, layout.with_columns(reading.columns), reading, by), min_months, by)
    if out:
        result.write(out, force=force)
    if output.as_json:
        show_json(result.to_dict())
    else:
        from sourceplan.report.analyses.fit import demand_summary

        show(*demand_summary(result, out))
    output.warn(result.warnings)
