"""The plots of a result month by month. The plan is a solid line, and its rival a dashed one."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourceplan.data.names import fold
from sourceplan.data.types.chain import chain_of
from sourceplan.report import style
from sourceplan.report.labels import month_name, shortened
from sourceplan.report.result.events import events_of
from sourceplan.report.result.levers import built_ahead
from sourceplan.report.result.plots import Drawing, currency, legend, plotted
from sourceplan.report.result.timelines import OutageStory, months_by_plan, story_of
from sourceplan.results.result import Result
from sourceplan.results.rows import ItemRow

MET = "Demand met (%)"
MOST_ITEMS = 6


def plot_months(result: Result) -> Figure:
    """Plot the stock on hand and the demand that is met, month by month.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned, for two or more months.

    Returns
    -------
    Figure
        Lines for this plan, and for the one that its saving is stated against.
    """
    return plotted(result, month_drawings, "run of months")


def plot_safety_stock(result: Result) -> Figure:
    """Plot the safety stock month by month, against the calendar's closures and changes of price.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned, for a plan that builds ahead.

    Returns
    -------
    Figure
        A panel for each of the six items for which building ahead is worth most.
    """
    return plotted(result, safety_drawings, "stock built ahead")


def plot_outage(result: Result) -> Figure:
    """Plot one outage month by month: who takes the orders, the stock, the sales and the cost.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned, with its analyses.

    Returns
    -------
    Figure
        Four panels, with the months of the outage shaded.
    """
    return plotted(result, outage_drawings, "outage")


def month_drawings(result: Result) -> dict[str, Drawing]:
    if len(result.months) < 2:
        return {}
    plans = months_by_plan(result).items()
    panels = {
        f"Stock on hand ({currency(result)})": {
            name: [m.stock_value for m in months] for name, months in plans
        },
        MET: {name: [100 * m.fill_rate for m in months] for name, months in plans},
    }
    return {label: partial(_lines, lines, label, 0) for label, lines in panels.items()}


def safety_drawings(result: Result) -> dict[str, Drawing]:
    items = built_ahead(result)[:MOST_ITEMS]
    return {f"Safety stock of {item.item}": partial(_safety, result, item) for item in items}


def outage_drawings(result: Result) -> dict[str, Drawing]:
    story = story_of(result)
    if story is None:
        return {}
    plans, item = story.plans.items(), shortened(story.item, 16)
    panels: dict[str, Mapping[str, Sequence[float]]] = {
        f"Stock of {item}": {name: story.stock(trace) for name, trace in plans},
        MET: {name: [100 * met for met in story.met(trace)] for name, trace in plans},
        f"Extra cost so far ({currency(result)})": {
            name: np.cumsum(t.extra_cost).tolist() for name, t in plans
        },
    }
    orders = f"Orders taken of {item}"
    return {
        orders: partial(_orders, story, orders),
        **{label: partial(_lines, lines, label, story.trace.months) for label, lines in panels.items()},
    }


def _lines(lines: Mapping[str, Sequence[float]], label: str, stopped: int, axes: Axes) -> None:
    *others, own = lines
    months = np.arange(len(lines[own])) + 1
    for name in others:
        axes.plot(months, lines[name], "--", color=style.GREY, label=name.capitalize(), zorder=3)
    axes.plot(months, lines[own], color=style.BLUE, linewidth=2.2, label=own.capitalize())
    low, high = min(map(min, lines.values())), max(map(max, lines.values()))
    # Service differs in its last digits, so its axis starts near the lowest. An amount's axis shows zero.
    low, high = (min(low, 99), 100) if label == MET else (min(low, 0), max(high, 0))
    margin = 0.05 * (high - low or 1)
    axes.set_ylim(low - margin, high + margin)
    _month_axis(axes, len(months), stopped, label)
    legend(axes, 2)


def _safety(result: Result, item: ItemRow, axes: Axes) -> None:
    case, planned = result.case, np.array(item.safety_by_month)
    middles = np.arange(len(planned)) + 0.5
    axes.bar(middles, item.safety_stock, 0.7, color=style.BLUE)
    axes.bar(middles, planned - item.safety_stock, 0.7, item.safety_stock, color=style.SKY, label="Ahead")
    rows = next(each.rows for each in chain_of(case).items if fold(each.name) == fold(item.item))
    used = [n for n in rows if result.rows[n].share]
    for first, last in sorted({(event.first, event.last) for event in events_of(case, used)}):
        if first < last:
            axes.axvspan(first, last, color=style.ORANGE, alpha=0.3, linewidth=0, zorder=0, label="Closure")
        else:
            axes.axvline(first, color=style.VERMILION, linestyle="--", label="Price change")
    step = math.ceil(len(planned) / (12 if case.start is None else 6 if case.months <= 12 else 4))
    names = [month_name(case, n + 1, short=True) for n in range(0, len(planned), step)]
    axes.set_xticks(middles[::step], names)
    axes.set(xlabel="At the month's end", ylabel=f"Safety stock of {shortened(item.item, 16)}")
    axes.set(xlim=(0, len(planned)), ylim=(1.05 * planned.min(initial=0), 1.05 * planned.max(initial=0)))
    style.number_axis(axes.yaxis)
    kinds = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    legend(axes, 3, handles=list(kinds.values()), handlelength=1.2)


def _orders(story: OutageStory, label: str, axes: Axes) -> None:
    bottom = np.zeros(len(story.trace.extra_cost))
    edges, drawn = np.arange(len(bottom) + 1) + 0.5, []
    for (_, taken), colour in zip(
        story.orders, (style.SKY, style.VERMILION, style.INK, style.ORANGE), strict=False
    ):
        drawn.append(axes.stairs(bottom + taken, edges, baseline=bottom, fill=True, color=colour))
        bottom = bottom + taken
    axes.set_ylim(0, 1.05 * bottom.max() or 1)
    _month_axis(axes, len(bottom), story.trace.months, label)
    # Given outright, since Matplotlib leaves out a label that starts with an underscore.
    names = [shortened(name, 16) for name, _ in story.orders]
    legend(axes, 2, handles=drawn, labels=names, handlelength=1, labelspacing=0.1)


def _month_axis(axes: Axes, months: int, stopped: int, label: str) -> None:
    if stopped:
        axes.axvspan(0.5, stopped + 0.5, color=style.RULE, alpha=0.6, linewidth=0, zorder=0)
    axes.set(xlabel="Month since the stop" if stopped else "Month", ylabel=label, xlim=(0.5, months + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(12 if months < 100 else 6, integer=True))
    style.number_axis(axes.yaxis)
