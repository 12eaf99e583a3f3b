"""A backtest, as a verdict, tables, a picture and a page."""

from collections.abc import Iterator
from itertools import accumulate
from statistics import fmean
from typing import TYPE_CHECKING

from sourceplan.analysis.backtest.record import Backtest, PeriodReplay, PolicyReplay
from sourceplan.data.display import Column, Table
from sourceplan.data.phrases import counted, some
from sourceplan.data.types.calendar import calendar_of
from sourceplan.data.types.case_tables import from_today
from sourceplan.report.arguments import require
from sourceplan.report.labels import row_label, title
from sourceplan.report.numbers import chance, rounded, service
from sourceplan.report.tables import numeric, percent
from sourceplan.report.terminal import Printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = {"plan": "the plan", "current": "the current plan", "textbook": "the textbook's plan"}
MOST_ROWS = 8
"""The summary gathers the periods into no more rows than this."""


def backtest_summary(result: Backtest) -> list[Printable]:
    plan, *others = result.policies
    rival = min(others, key=lambda policy: policy.cost)
    lead = [title("A backtest of", result.case), *_verdict(plan, rival)]
    key = "Avoidable cost is what is paid beyond the demand at the lowest list prices."
    return [*lead, "", _policies(result), key, "", _periods(result, rival), "", *_notes(result)]


def backtest_page(result: Backtest) -> str:
    from sourceplan.report.pages import render
    from sourceplan.report.style import inline_svg

    heading, *summary = backtest_summary(result)
    picture = inline_svg(plot_backtest(result), "Demand, cost, fill rate and stock by period")
    return render(
        "backtest.html", heading=heading, summary=summary, picture=picture, warnings=result.warnings
    )


def _verdict(plan: PolicyReplay, rival: PolicyReplay) -> Iterator[str]:
    """Set the plan against the cheapest of its rivals, and say whether one history can tell them apart."""
    best, worse = (plan, rival) if rival.saving >= 0 else (rival, plan)
    saving = abs(rival.saving)
    if saving <= 1e-9 * plan.cost:
        yield f"The plan and {NAMES[rival.kind]} would have cost the same."
        return
    part = (
        f", or {chance(saving / worse.avoidable_cost)} of the avoidable cost"
        if best.avoidable_cost > 0
        else ""
    )
    yield (
        f"{NAMES[best.kind].capitalize()} would have cost least: {rounded(saving)} a month less than "
        f"{NAMES[worse.kind]}{part}. It would have met {service(best.fill_rate)} of demand against "
        f"{service(worse.fill_rate)}, with {rounded(best.stock_value)} in stock against {rounded(worse.stock_value)}."
    )
    if rival.saving_high is None:
        yield "The replay is too short to show how much of that is luck."
        return
    margin = rival.saving_high - rival.saving
    finding = "That looks like more than luck" if saving > margin else "That could be luck"
    low, high = rounded(saving - margin), rounded(saving + margin)
    yield f"{finding}: on other such sales, the saving might be roughly {low} to {high} a month."


def _policies(result: Backtest) -> Table:
    like = max(abs(policy.avoidable_cost) for policy in result.policies)
    costs = [numeric(name, like, 3) for name in ("Cost a month", "Avoidable", "Holding", "Shortage")]
    columns = [Column("Policy"), *costs, percent("Fill rate", service), numeric("Stock value", like, 3)]
    fields = ("cost", "avoidable_cost", "holding_cost", "shortage_cost", "fill_rate", "stock_value")
    rows = [(each.kind.capitalize(), *(getattr(each, name) for name in fields)) for each in result.policies]
    return Table("", columns, rows)


def _rows_of(result: Backtest, policy: PolicyReplay) -> list[PeriodReplay]:
    return [row for row in result.periods if row.kind == policy.kind]


def _periods(result: Backtest, rival: PolicyReplay) -> Table:
    """Tabulate the plan beside its rival by period or, if there are many, by quarter, half-year or years."""
    series = [_rows_of(result, policy) for policy in (result.policies[0], rival)]
    count, year = len(series[0]), calendar_of(result.case).periods_per_year
    sizes = (1, year // 4, year // 2, *range(year, count + year, year))
    size, rows = next(n for n in sizes if count <= MOST_ROWS * n), []
    for first in range(0, count, size):
        spans = [own[first : first + size] for own in series]
        demand, forecast = sum(row.demand for row in spans[0]), sum(row.forecast for row in spans[0])
        costs = [sum(row.avoidable_cost for row in span) for span in spans]
        met = [sum(row.fill_rate * row.demand for row in span) / demand if demand else 1 for span in spans]
        stocks = [fmean(row.stock_value for row in span) for span in spans]
        rows.append((spans[0][0].period, demand / forecast if forecast else None, *costs, *met, *stocks))
    columns = [Column("From"), Column("Sold, of forecast", "{:.0%}".format, over="Sold")]
    for over, show in (("Avoidable", rounded), ("Fill", service), ("Stock", rounded)):
        columns += [Column(f"{over}, {kind}", show, over=over) for kind in ("plan", rival.kind)]
    return Table("", columns, rows)


def _notes(result: Backtest) -> Iterator[str]:
    """Say what was replayed and what was drawn, and what one history cannot show."""
    case, own = result.case, _rows_of(result, result.policies[0])
    fitted = f" Demand was fitted on {result.fitted_on} alone." if result.fitted_on else ""
    yield f"Replayed: {counted(len(own), case.period)} of sales, {own[0].period} to {own[-1].period}.{fitted}"
    fallback, lacking = "the fitted one" if result.fitted_on else "the case's", 1 - result.own_forecast
    if result.own_forecast:
        rest = f", and {fallback} for the {chance(lacking)} that it lacks" if lacking else ""
        later = f"a later {case.period}'s forecast may have been made after the order"
        yield f"Forecast: the file's own{rest}. Orders look a lead time ahead, and {later}."
    else:
        yield f"Forecast: {fallback}, never revised."
    if result.drawn:
        yield f"Still drawn, and averaged over {result.settings['validation']:,} scenarios: {some(result.drawn)}."
    if case.calendar and not from_today(case):
        yield "The case's closures and price changes were repeated at the same time of each year."
    opening = "the stock table's" if from_today(case) else "each plan's own, at no charge"
    ends = [f"{p.kind} {rounded(p.opening_stock)} to {rounded(p.closing_stock)}" for p in result.policies]
    yield f"Stock on hand, from the start ({opening}) to the end: {some(ends)}."
    yield "One history cannot show what rare events cost, nor the demand that went unrecorded when stock ran out."


def plot_backtest(result: Backtest) -> "Figure":
    """Plot a backtest, period by period.

    Parameters
    ----------
    result : Backtest
        What `backtest` returned.

    Returns
    -------
    Figure
        Demand against its forecast, and each policy's avoidable cost so far, fill rate and stock.
    """
    from sourceplan.report import style

    require(result, Backtest, "backtest")
    series = [_rows_of(result, policy) for policy in result.policies]
    money = row_label(result.case.currency or "currency")
    titles = ("All products (units)", f"Avoidable cost so far ({money})", "Fill rate (%)", f"Stock ({money})")
    with style.styled():
        figure = style.new_figure(9.0, 5.6, rows=2, columns=2)
        sales, cost, fill, stock = figure.axes
        sales.plot([row.demand for row in series[0]], ".-", color=style.INK, label="Sold")
        sales.plot([row.forecast for row in series[0]], "--", color=style.GREY, label="Forecast")
        for own, line in zip(series, ("o-", ".--", ".--"), strict=False):
            cost.plot([*accumulate(row.avoidable_cost for row in own)], line, label=own[0].kind.capitalize())
            fill.plot([100 * row.fill_rate for row in own], line)
            stock.plot([row.stock_value for row in own], line)
        ticks = range(0, len(series[0]), -(-len(series[0]) // 4))
        for axes, heading in zip(figure.axes, titles, strict=True):
            axes.set_title(heading, loc="left")
            axes.set_xticks(ticks, [series[0][t].period for t in ticks])
            axes.set_ylim(bottom=0 if axes in (sales, stock) else None)
            style.number_axis(axes.yaxis)
        figure.legend(loc="outside upper left", ncols=5)
    return figure
