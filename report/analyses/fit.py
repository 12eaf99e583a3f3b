"""The result of fitting a history, as a planner reads it on a terminal."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from sourceplan.data.history.deliveries import History
from sourceplan.data.phrases import counted, some
from sourceplan.data.tables.records import Reading
from sourceplan.fitting.demand import DemandFit, ProductFit
from sourceplan.fitting.fitted import Fit, SupplierFit
from sourceplan.fitting.resampling import Resampled
from sourceplan.report.numbers import amount
from sourceplan.report.reading import account
from sourceplan.report.tables import text_table
from sourceplan.report.terminal import Printable, command_line


def _how_read(reading: Reading) -> list[str]:
    lines = [
        *account(reading),
        f"Columns: {'; '.join(f'{column.name} = {column.heading}' for column in reading.columns)}",
    ]
    return lines + [f"Ignored: {some(reading.ignored, 20)}"] * bool(reading.ignored)


def how_drawn(history: History, drawn: Resampled) -> list[str]:
    months = drawn.months
    return [
        *_how_read(history.reading),
        f"Drew blocks of {counted(drawn.block, 'month')} from the {len(months):,} that the suppliers have in "
        f"common, {months[0]} to {months[-1]}.",
    ]


def fit_summary(fit: Fit) -> list[Printable]:
    history = fit.history
    table = [_cells(row, "  " if history.names_components else "") for row in fit.suppliers]
    header = [name for name in table[0] if name in ("MTBF", "MTTR") or any(cells[name] for cells in table)]
    groups: dict[str, list[tuple[str, ...]]] = {}
    for row, cells in zip(fit.suppliers, table, strict=True):
        title = [(row.component, *[""] * (len(header) - 1))] if history.names_components else []
        groups.setdefault(row.component, title).append(tuple(cells[name] for name in header))
    lines = [line for group in groups.values() for line in group]
    content: list[Printable] = [
        *_how_read(history.reading),
        "",
        f"{counted(len(fit.suppliers), 'supplier')} fitted, from {history.months[0]} to {history.months[-1]}",
        text_table(["fitted" if name == "CV fitted" else name for name in header], lines),
        "Capacity and CV are of a month with no outage. MTBF is in months and MTTR and lead time in days; "
        "a blank MTBF means that no outage stood out. "
        "Seen is the history, and fitted is a sample drawn from these parameters.",
    ]
    reasons: dict[str, list[str]] = defaultdict(list)
    for each in fit.skipped:
        reasons[each.reason].append(each.supplier)
    if reasons:
        content += ["", f"Too little history, so left out ({len(fit.skipped):,}):"]
        content += [f"  {reason}: {some(names, 30)}" for reason, names in sorted(reasons.items())]
    return content


def next_steps(fit: Fit, out: Path | None) -> list[str]:
    """Say how to get from the suppliers that were written to `out` to a plan."""
    if out is None:
        return ["Nothing was written. To keep the suppliers, add --out suppliers.csv."]
    steps = "add a column quantity if a product takes more or less than one unit"
    if any(row.unit_cost is None for row in fit.suppliers):
        steps = f"fill in unit_cost and {steps}"
    if floors := any(row.capacity_is_floor for row in fit.suppliers):
        steps = f"write each blank capacity_mean that you can find out (a blank means no limit), {steps}"
    # The thesis's rules, which a table of suppliers alone gets, have no lead times and need every capacity.
    rules = " --rules replenishment" if floors or any(row.lead_time_days for row in fit.suppliers) else ""
    return [
        f"Wrote {out}. Next, {steps}. Then:",
        f"  {command_line('solve', out)} --demand PRODUCTS --product-penalty COST{rules}",
    ]


def _cells(row: SupplierFit, indent: str) -> dict[str, str]:
    cells = {
        "Supplier": indent + row.supplier,
        "Months": str(row.months),
        "Capacity": "at least " * row.capacity_is_floor + amount(row.capacity_mean),
        "CV": "" if row.capacity_is_floor else f"{row.capacity_cv:.2f}",
        "MTBF": "" if row.mtbf_months is None else amount(row.mtbf_months, digits=2),
        "MTTR": "" if row.mttr_days is None else amount(row.mttr_days, digits=2),
        "Yield": "" if row.yield_ is None else f"{row.yield_:.1%}",
        "Lead time": "" if row.lead_time_days is None else f"{row.lead_time_days:.0f}",
    }
    if row.observed_fill is None:
        cells["Mean seen"] = amount(row.observed_mean, row.capacity_mean)
        cells["fitted"] = amount(row.fitted_mean, row.capacity_mean)
        cells |= {"CV seen": f"{row.observed_cv:.2f}", "CV fitted": f"{row.fitted_cv:.2f}"}
    else:
        cells |= {"Fill seen": f"{row.observed_fill:.1%}", "fitted": f"{row.fitted_fill:.1%}"}
    return cells | {"Note": ", ".join(row.cautions)}


def _product_cells(row: ProductFit) -> dict[str, str]:
    least, most = min(row.forecast), max(row.forecast)
    figures = {"CV": row.demand_cv, "Year's CV": row.demand_level_cv or None}
    figures |= {"Your CV": row.forecast_cv, "Error": row.error, "Naive": row.naive_error}
    return {
        "Product": row.product,
        "Months": str(row.months),
        "Demand": amount(row.demand),
        "Range": f"{amount(least, most)} to {amount(most)}" if least < most else "",
        **{name: "" if value is None else f"{value:.2f}" for name, value in figures.items()},
        "Note": ", ".join(("season",) * row.seasonal + row.cautions) if row.demand else "ended",
    }


def demand_summary(fit: DemandFit, out: Path | None) -> list[Printable]:
    months, unit, table = fit.sales.months, fit.sales.axis.unit, [*map(_product_cells, fit.products)]
    header = [name for name in table[0] if any(cells[name] for cells in table)]
    notes = [f"Demand is a month's mean. {unit.title()} 1 of the forecast is the one after {months[-1]}."]
    if "Your CV" in header:
        notes.append("CV belongs to this forecast. If you plan with the file's own, give it Your CV instead.")
    if tested := [(row.error, row.naive_error) for row in fit.products if row.error is not None]:
        error, naive = np.mean(np.array(tested), axis=0)
        notes.append(
            f"With {fit.held_out_from} to {months[-1]} held out, the error was {error:.2f} of mean sales, "
            f"against {naive:.2f} for naively repeating the {unit} before."
        )
    if out is None:
        step = "Nothing was written. To keep the products and their forecast, add --out CASE."
    elif any(row.price is None for row in fit.products):
        step = f"Wrote products.csv and forecast.csv in {out}. Next, fill in each penalty: the price of a lost sale."
    else:
        step = f"Wrote products.csv and forecast.csv in {out}. Each penalty is the mean price; add any goodwill lost."
    return [
        *_how_read(fit.sales.reading),
        "",
        f"{counted(len(table), 'product')} fitted, from {months[0]} to {months[-1]}",
        text_table(header, [tuple(cells[name] for name in header) for cells in table]),
        *notes,
        "",
        step,
    ]
