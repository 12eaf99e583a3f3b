"""The plots of a result month by month. The plan is a solid line, and its rival a dashed one."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourceplan.report import style
from sourceplan.report.labels import shortened
from sourceplan.report.result.plots import Drawing, currency, legend, plotted
from sourceplan.report.result.timelines import OutageStory, months_by_plan, story_of
from sourceplan.results.result import Result

MET = "Demand met (%)"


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
