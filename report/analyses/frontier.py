"""The cost of service, as a table and as a plot."""

from typing import TYPE_CHECKING

from sourceplan.analysis.frontier import USUAL_LEVELS, Frontier, FrontierPoint, level_text
from sourceplan.data.types.rules import supports
from sourceplan.report.arguments import require
from sourceplan.report.labels import row_label, title
from sourceplan.report.numbers import amount
from sourceplan.report.tables import text_table
from sourceplan.report.terminal import Printable
from sourceplan.solve.levels import percent, sampled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def frontier_summary(result: Frontier) -> list[Printable]:
    case, cheapest = result.case, result.points[0]

    def line(point: FrontierPoint) -> list[str]:
        asked = "cheapest" if point.target is None else level_text(point.target, result.by_stock_value)
        return [
            asked if point.reached else f"{asked}: not reached",
            sampled(point.service_level),
            sampled(point.fill_rate or 0.0),
            *([] if point.stock_value is None else [amount(point.stock_value, cheapest.cost, 5)]),
            amount(point.cost, cheapest.cost, 5),
            amount(point.extra_cost, cheapest.cost, 5),
            f"{point.extra_cost / (cheapest.cost or 1.0):.2%}",
            amount(point.cvar, cheapest.cost, 5),
        ]

    target = "Cap" if result.by_stock_value else "Fill target" if result.by_fill_rate else "Level"
    stock = ["Stock"] * (cheapest.stock_value is not None)
    header = (target, "Service", "Fill rate", *stock, "Cost a month", "Extra", "Extra %", "CVaR")
    return [
        title(f"What {'less stock' if result.by_stock_value else 'service'} costs in", case),
        "",
        text_table(header, map(line, result.points)),
        f"Service is the percentage of months with no lost sale, on {result.settings['validation']:,} fresh scenarios.",
        "Fill rate is the percentage of demand that is met in its month.",
        "Costs include the case's own penalties. CVaR is the mean cost of the worst 5% of months.",
        "Each plan is the cheapest that was found for its level; that is not proven.",
    ]


def plot_frontier(result: Frontier) -> "Figure":
    """Plot the monthly cost against the fill rate or, under the thesis's rules, what the levels were set on.

    If the levels are caps on stock, it plots the cost and the fill rate against the value of stock.

    Parameters
    ----------
    result : Frontier
        What `frontier` returned.

    Returns
    -------
    Figure
        A mark for each plan, on a scale where each tenfold fall in shortages is one step.
    """
    from sourceplan.report import style

    require(result, Frontier, "frontier")
    if result.by_stock_value:
        return _plot_by_stock(result)
    points, currency = result.points, row_label(result.case.currency or "currency")
    # A plan with no short month in the sample stands where half of one would put it.
    least = 0.5 / (result.settings["validation"] * result.case.months)
    short = [max(1 - point.service_level, least) for point in points]
    measure = "Service level (% of months with no lost sale)"
    if result.by_fill_rate or supports(result.case).chains:
        short = [max(1 - (point.fill_rate or 0.0), least / 10) for point in points]
        measure = "Fill rate (% of demand met in its month)"
    with style.styled():
        figure = style.new_figure(7.0, 4.0)
        (axes,) = figure.axes
        axes.plot(short, [point.cost for point in points], "o-", label="Cheapest plan found for a level")
        axes.plot(short[0], points[0].cost, "s", markersize=9, label="Cheapest plan of all")
        if not points[-1].reached:
            label = f"Best service found: {percent(points[-1].target or 0)} is not reached"
            axes.plot(short[-1], points[-1].cost, "X", markersize=11, color=style.INK, label=label)
        low, high = min(short) / 2, min(max(short) * 2, 1.05)
        ticks = [level for level in (0, *USUAL_LEVELS, 0.99999, 0.999999) if low <= 1 - level <= high]
        axes.set(xscale="log", xlim=(high, low), xlabel=measure)
        axes.set_xticks([1 - level for level in ticks], map(percent, ticks))
        axes.minorticks_off()
        axes.set_ylabel(f"Expected cost ({currency} a month)")
        style.number_axis(axes.yaxis)
        figure.legend(loc="outside upper left", ncols=2)
    return figure


def _plot_by_stock(result: Frontier) -> "Figure":
    from sourceplan.report import style

    points, currency = result.points, row_label(result.case.currency or "currency")
    stocks = [point.stock_value or 0.0 for point in points]
    with style.styled():
        figure = style.new_figure(7.0, 5.0, rows=2)
        cost, fill = figure.axes
        cost.plot(stocks, [point.cost for point in points], "o-", label="Cheapest plan found for a cap")
        cost.plot(stocks[0], points[0].cost, "s", markersize=9, label="Cheapest plan of all")
        fill.plot(stocks, [100 * (point.fill_rate or 0.0) for point in points], "o-")
        cost.set(ylabel=f"Cost ({currency} a month)")
        fill.set(ylabel="Demand met on time (%)", xlabel=f"Mean value of stock ({currency})")
        for axis in (cost.xaxis, cost.yaxis, fill.xaxis):
            style.number_axis(axis)
        figure.legend(loc="outside upper left", ncols=2)
    return figure
