"""One outage, period by period, as sentences, tables and a plot."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sourceplan.analysis.outage import Followed
from sourceplan.data.display import Column, Table
from sourceplan.report.labels import shortened, title
from sourceplan.report.numbers import in_words
from sourceplan.report.tables import numeric, percent
from sourceplan.report.terminal import Printable
from sourceplan.results.outage import ItemTrace, OutageTrace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ITEMS, MOST_PRODUCTS = 3, 6
BACK = 0.99
"""Stock is back once it is this fraction of what it would have been."""


def outage_summary(result: Followed) -> list[Printable]:
    trace = result.trace
    sentences, table = outage_account(trace)
    return [title("Outage in", result.case), f"{trace.event}.", "", *sentences, "", table]


def outage_account(trace: OutageTrace) -> tuple[list[str], Table]:
    """Say what an outage costs, what runs short and when stock is back, and tabulate the periods until then."""
    names = period_names(trace)
    when = [f"the week of {name}" if trace.dates and trace.period == "week" else name for name in names]
    cost = f"It {'saves' if trace.cost < 0 else 'costs'} {in_words(abs(trace.cost))}"
    if trace.settlement:
        cost += f", counting {trace.settlement:+,.0f} in shortfall fees and lost rebates"
    content = [f"{cost}."]
    short = [(np.flatnonzero(np.array(each.lost) > 0), each) for each in trace.products if sum(each.lost) > 0]
    for periods, each in sorted(short, key=lambda pair: pair[0][0])[:MOST_PRODUCTS]:
        span = f"from {when[periods[0]]} to" if len(periods) > 1 else "in"
        lost = in_words(sum(each.lost), digits=3)
        content.append(f"{each.product} runs short {span} {when[periods[-1]]}, with {lost} lost or late.")
    if len(short) != 1:
        total = (
            f"In all, {len(short):,} products have {in_words(trace.lost_deployment, digits=3)} lost or late."
        )
        content.append(total if short else "No sale is lost or late.")
    is_low = np.any(
        [np.array(item.stock) < BACK * np.array(item.usual) - 1e-9 for item in trace.items], axis=0
    )
    lost = np.sum([product.lost for product in trace.products], axis=0)
    back = 1 + np.flatnonzero(is_low | (lost > 0) | (np.array(trace.covered) > 0))[-1]
    if back == len(names):
        content.append(f"Stock is not back by the end of {when[-1]}, and later costs are not counted.")
    elif is_low.any():
        content.append(f"Stock is back to its usual level at the end of {when[back]}.")
    columns = [Column(trace.period.capitalize()), percent("Outage", "{:.0%}".format)]
    series = [names, trace.covered]
    for item in _scarcest(trace):
        for heading, values in ((f"Stock of\n{shortened(item.item, 16)}", item.stock), ("usual", item.usual)):
            columns.append(numeric(heading, max(*item.stock, *item.usual), 3))
            series.append(values)
    rows = list(zip(*series, lost, strict=True))[: back + 1]
    return content, Table("", [*columns, numeric("Sales lost\nor late", lost.max(), 3)], rows)


def outage_rows(trace: OutageTrace) -> list[dict[str, Any]]:
    """Give a row for each period, with every item's stock and every product's lost sales."""
    series: dict[str, Any] = {
        trace.period: list(map(str, trace.dates)) or period_names(trace),
        "covered": trace.covered,
        "extra_cost": trace.extra_cost,
        **{f"lost sales of {each.product}": each.lost for each in trace.products},
        **{
            f"{words} of {each.item}": values
            for each in trace.items
            for words, values in (("stock", each.stock), ("usual stock", each.usual))
        },
    }
    return [dict(zip(series, row, strict=True)) for row in zip(*series.values(), strict=True)]


def outage_figure(trace: OutageTrace) -> "Figure":
    """Plot the stock of the scarcest items, and under it the lost sales of the products that lose most."""
    from sourceplan.report import style

    items, names = _scarcest(trace), period_names(trace)
    ends, step, first = np.arange(len(names)) + 1, -(-len(names) // 6), trace.covered[0]
    with style.styled():
        figure = style.new_figure(8.0, 2.6 + 1.7 * len(items), len(items) + 1)
        for axes, item in zip(figure.axes, items, strict=False):
            axes.plot(ends, item.usual, "--", color=style.GREY, label="With no outage")
            axes.plot(ends, item.stock, color=style.BLUE, linewidth=2.2, label="With it")
            axes.set(ylabel=f"Stock of\n{shortened(item.item, 16)}", ylim=(0, None))
        sales, below = figure.axes[-1], np.zeros(len(names))
        short = sorted(
            (each for each in trace.products if sum(each.lost) > 0), key=lambda each: -sum(each.lost)
        )
        bars = [(shortened(each.product, 16), np.array(each.lost)) for each in short]
        if len(bars) > MOST_PRODUCTS:
            bars[MOST_PRODUCTS - 1 :] = [
                ("Others", np.sum([lost for _, lost in bars[MOST_PRODUCTS - 1 :]], axis=0))
            ]
        for _, lost in bars:
            sales.bar(ends - 0.5, lost, 0.8, below)
            below = below + lost
        sales.set(ylabel="Sales lost or late", ylim=(0, 1.05 * below.max() or 1))
        sales.legend(sales.containers, [name for name, _ in bars], loc="upper right")
        begins = 1 - first if trace.covered[1] else 0
        for axes in figure.axes:
            axes.axvspan(begins, begins + sum(trace.covered), color=style.RULE, zorder=0, label="Outage")
            axes.set_xticks(ends[::step] - 1, names[::step])
            axes.set_xlim(0, len(names))
            style.number_axis(axes.yaxis, 4)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        figure.suptitle(shortened(trace.event, 100))
    return figure


def period_names(trace: OutageTrace) -> list[str]:
    """Name each period by its first day. With no dates, months keep their numbers and weeks count from the outage."""
    if not trace.dates:
        first = trace.start_month or 1 if trace.period == "month" else 1
        return [f"{trace.period} {first + n}" for n in range(len(trace.covered))]
    are_months = trace.period == "month" and trace.dates[0].day == 1
    return [f"{day:%b %Y}" if are_months else f"{day.day} {day:%b %Y}" for day in trace.dates]


def _scarcest(trace: OutageTrace) -> list[ItemTrace]:
    """Pick the stopped items whose stock falls furthest, as a part of what it would have been."""
    items = [item for item in trace.items if item.affected]
    stocked = [item for item in items if any(item.usual)] or items[:1]
    return sorted(stocked, key=lambda item: sum(item.stock) / (sum(item.usual) or 1))[:MOST_ITEMS]
