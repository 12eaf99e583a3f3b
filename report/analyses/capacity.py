"""What each supplier can promise, as tables and as a plot."""

from typing import TYPE_CHECKING

import numpy as np

from sourceplan.analysis.capacity import Capacity, SupplierCapacity
from sourceplan.data.names import key_of
from sourceplan.data.types.rules import supports
from sourceplan.report.arguments import require
from sourceplan.report.labels import row_label
from sourceplan.report.numbers import amount, service
from sourceplan.report.tables import text_table
from sourceplan.report.terminal import Heading, Printable
from sourceplan.scenarios.sampler import draw_row
from sourceplan.solve.levels import percent
from sourceplan.solve.scoring.batches import validation_sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_BARS = 30
SERIES_MONTHS = 60


def capacity_summary(result: Capacity) -> list[Printable]:
    level = percent(result.service)
    closures = ["Closures"] * bool(result.case.calendar)
    losses = ("Failures", "Hazards", *closures, "Yield")
    header = ("Component", "Supplier", "Nominal", *losses, "Effective", "Promise")
    content: list[Printable] = [
        Heading(f"What the suppliers of {result.case.name} can promise, in units a month"),
        "",
        text_table(header, (_losses(row, bool(closures)) for row in result.suppliers), text_columns=2),
        f"Effective is the mean that is left after failures, hazards{', closures' * len(closures)} and scrap.",
        f"Promise is the largest order that is filled in {level} of months, with no stock.",
    ]
    if ordered := [row for row in result.suppliers if row.order]:
        contract = ("Component", "Supplier", "Order", "Fills it", "Nominal", "Needs", "With stock")
        content += [
            "",
            Heading(f"Nominal capacity needed to fill the plan's orders in {level} of months"),
            "",
            text_table(contract, map(_contract, ordered), text_columns=2),
            "Needs is the figure for a contract. Like Fills it, it counts on no stock.",
            "With stock is what is needed if the supplier also holds the plan's base stock.",
        ]
        if supports(result.case).chains:
            content.append(
                "Orders follow the forecast through its seasons, and plants that share a line bear its whole load. "
                "Demand above the forecast, and orders taken over from others, are not counted."
            )
        if any(row.nominal_needed is None for row in ordered):
            content.append("Where none is enough, the supplier makes nothing at all in too many months.")
    return content


def _losses(row: SupplierCapacity, closes: bool) -> list[str]:
    losses = (row.lost_to_failures, row.lost_to_hazards, *[row.lost_to_calendar] * closes, row.lost_to_yield)
    values = (row.nominal, *(-loss for loss in losses), row.effective, row.largest_order)
    return [row.component, row.supplier, *(amount(value, row.nominal) for value in values)]


def _contract(row: SupplierCapacity) -> list[str]:
    values = (row.order, row.nominal, row.nominal_needed, row.nominal_needed_with_stock)
    order, *rest = (
        "none enough" if value is None else amount(value, row.nominal or None) for value in values
    )
    return [row.component, row.supplier, order, service(row.fill_rate or 0.0), *rest]


def plot_capacity(result: Capacity) -> "Figure":
    """Plot where each supplier's nominal capacity goes.

    Parameters
    ----------
    result : Capacity
        What `capacity` returned.

    Returns
    -------
    Figure
        A bar for each supplier. A single supplier gets its distribution and a run of months instead, as in
        the thesis's Figures 13 to 15.
    """
    from sourceplan.report.style import styled

    require(result, Capacity, "capacity")
    with styled():
        return _one_supplier(result) if len(result.suppliers) == 1 else _all_suppliers(result)


def _all_suppliers(result: Capacity) -> "Figure":
    from sourceplan.report import style

    rows = sorted(result.suppliers, key=lambda row: row.largest_order / (row.nominal or 1.0))[:MOST_BARS]
    figure = style.new_figure(7.5, 1.7 + 0.24 * len(rows))
    (axes,), places = figure.axes, np.arange(len(rows))

    def percents(name: str) -> list[float]:
        return [100 * getattr(row, name) / (row.nominal or 1.0) for row in rows]

    left = np.zeros(len(rows))
    for name, label, colour in (
        ("effective", "Effective", style.SKY),
        ("lost_to_yield", "Scrap", style.GREY),
        *[("lost_to_calendar", "Closures", style.BLUE)] * bool(result.case.calendar),
        ("lost_to_hazards", "Hazards", style.VERMILION),
        ("lost_to_failures", "Failures", style.ORANGE),
    ):
        axes.barh(places, percents(name), 0.7, left, color=colour, label=label)
        left += percents(name)
    label = f"Order filled in {percent(result.service)} of months"
    axes.plot(
        percents("largest_order"), places, "D", color=style.INK, markersize=5, label=label, clip_on=False
    )
    axes.set_yticks(places, [row_label(row.component, row.supplier) for row in rows])
    axes.set(xlabel="% of nominal capacity", ylim=(len(rows) - 0.5, -0.5))
    axes.grid(visible=False, axis="y")
    if len(rows) < len(result.suppliers):
        axes.set_title(f"The {len(rows)} of {len(result.suppliers)} that can promise least")
    figure.legend(loc="outside lower center", ncols=5, columnspacing=1.2)
    return figure


def _one_supplier(result: Capacity) -> "Figure":
    from sourceplan.report import style

    case, (found,) = result.case, result.suppliers
    row = next(row for row in case.suppliers if row.key == key_of(found.component, found.supplier))
    source = validation_sample(case, result.settings["seed"], result.settings["validation"])
    flawless = row.replace(mtbf_months=None, mttr_days=0.0, yield_=1.0)
    nominal = draw_row(case.replace(hazards=()), flawless, source.stream, len(source)).T.ravel()
    effective = draw_row(case, row, source.stream, len(source)).T.ravel()
    figure = style.new_figure(7.5, 5.6, rows=2)
    spread, series = figure.axes
    bins = np.linspace(0, 1.02 * float(np.quantile(nominal, 0.999)) or 1.0, 61).tolist()
    unit = f"Capacity ({row_label(row.unit or 'units')} a month)"
    for values, label, colour in ((nominal, "Nominal", style.ORANGE), (effective, "Effective", style.BLUE)):
        weights = np.full(len(values), 100 / len(values))
        spread.hist(values, bins, weights=weights, histtype="step", linewidth=1.6, color=colour)
        first = values[:SERIES_MONTHS]
        series.plot(np.arange(len(first)) + 1, first, color=colour, label=label)
    marks = [(found.largest_order, f"Filled in {percent(result.service)} of months", "--")]
    for value, label, dashes in marks + ([(found.order, "The plan's order", ":")] if found.order else []):
        spread.axvline(value, color=style.INK, linestyle=dashes)
        series.axhline(value, color=style.INK, linestyle=dashes, label=label)
    spread.set(title=row_label(row.component, row.supplier), xlabel=unit, ylabel="% of months")
    series.set(xlabel="Sampled month", ylabel=unit, ylim=(0, None))
    style.number_axis(spread.xaxis)
    style.number_axis(series.yaxis)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
