"""The plots of a result. Marks differ in shape or lightness as well as in colour."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from sourceplan.data.errors import InputError
from sourceplan.data.phrases import counted
from sourceplan.report import style
from sourceplan.report.arguments import require
from sourceplan.report.labels import row_label, shortened
from sourceplan.report.numbers import decimals, rounded, service
from sourceplan.report.result import bridge
from sourceplan.results.result import Result
from sourceplan.results.risk import Distribution, Spread
from sourceplan.results.stress import Stress

Drawing = Callable[[Axes], None]
"""A function that draws one panel on the axes that it is given."""

WIDTH, HEIGHT = 4.4, 2.8
"""The size of one panel in inches. It is small, so that its text stays readable on a phone."""
MOST_BARS = 5


def plot_risk(result: Result) -> Figure:
    """Plot how cost and deliveries are spread, in a month and over the whole horizon.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned, with its analyses.

    Returns
    -------
    Figure
        Histograms, with the mean, the CVaR and any ceiling marked.
    """
    return plotted(result, risk_drawings, "risk")


def plot_comparisons(result: Result) -> Figure:
    """Plot the plan's cost and service level beside those of the plans that it was compared with.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned, with its analyses.

    Returns
    -------
    Figure
        Bars for this plan and for the five cheapest others.
    """
    return plotted(result, comparison_drawings, "comparisons")


def plot_stress(result: Result) -> Figure:
    """Plot the extra cost and the lost products of the worst outages.

    Parameters
    ----------
    result : Result
        What `optimize` or `evaluate` returned, with its analyses.

    Returns
    -------
    Figure
        Bars for the five suppliers, plants or regions that are worst to lose.
    """
    return plotted(result, stress_drawings, "stress test")


def plot_gap(result: Result) -> Figure:
    """Plot each sample's bound and cost, and the interval that they give.

    Parameters
    ----------
    result : Result
        What `optimize` returned, from two or more samples.

    Returns
    -------
    Figure
        Marks for each sample, and lines for the upper and lower bound. All are about plans with no levers.
    """
    return plotted(result, gap_drawings, "interval from two or more samples")


def plotted(result: Result, drawings_of: Callable[[Result], dict[str, Drawing]], subject: str) -> Figure:
    """Draw a result's panels as one figure, or refuse a result that has none."""
    require(result, Result, "optimize or evaluate")
    if drawings := drawings_of(result):
        return figure_of(drawings)
    raise InputError(f"This result has no {subject} to plot. Give a result of optimize or evaluate that has.")


def figure_of(drawings: dict[str, Drawing]) -> Figure:
    columns = min(len(drawings), 2)
    rows = math.ceil(len(drawings) / columns)
    figure = style.new_figure(WIDTH * columns, HEIGHT * rows, rows, columns)
    for spare in figure.axes[len(drawings) :]:
        spare.remove()
    with style.styled():
        for axes, draw in zip(figure.axes, drawings.values(), strict=True):
            draw(axes)
    return figure


def risk_drawings(result: Result) -> dict[str, Drawing]:
    risk = result.risk
    if risk is None:
        return {}
    periods: list[tuple[str, str, Spread]] = [("a month", "months", risk)]
    if result.case.months > 1:
        periods.append((f"{result.case.months} months", "scenarios", risk.horizon))
    drawings: dict[str, Drawing] = {}
    for period, counts, spread in periods:
        cost, delivered = f"Cost of {period} ({currency(result)})", f"Delivered in {period} (products)"
        drawings[cost] = partial(_histogram, spread.cost, cost, counts, spread.aspiration)
        drawings[delivered] = partial(_histogram, spread.deployment, delivered, counts, None)
    return drawings


def comparison_drawings(result: Result) -> dict[str, Drawing]:
    found = result.comparisons
    if found is None:
        return {}
    others = sorted(found.others, key=lambda other: other.cost)[:MOST_BARS]
    names, plans = ["This plan", *(shortened(other.name, 40) for other in others)], [found.own, *others]
    cost, met = f"Expected cost a month ({currency(result)})", "Service level (% of months)"
    levels = [100 * plan.service_level for plan in plans]
    return {
        cost: partial(_plans, names, [plan.cost for plan in plans], rounded, cost),
        met: partial(_plans, names, levels, lambda level: service(level / 100), met),
    }


def bridge_drawings(result: Result) -> dict[str, Drawing]:
    label = f"Saved in a year ({currency(result)})"
    return {label: partial(_waterfall, bridge.lines(result), label)} if result.bridge else {}


def stress_drawings(result: Result) -> dict[str, Drawing]:
    if result.stress is None or not result.stress.findings:
        return {}
    labels = {"cost": f"Extra cost ({currency(result)})", "lost_deployment": "Not delivered (products)"}
    return {label: partial(_outages, result.stress, figure, label) for figure, label in labels.items()}


def gap_drawings(result: Result) -> dict[str, Drawing]:
    if result.bound is None or len(result.replications or ()) < 2:
        return {}
    cost = "risk-weighted cost" if result.objective else "cost"
    cost = f"Plain plans' {cost}" if result.has_levers else cost.capitalize()
    label = f"{cost} a month ({currency(result)})"
    return {label: partial(_samples, result, label)}


def currency(result: Result) -> str:
    return row_label(result.case.currency) or "money units"


def legend(axes: Axes, columns: int, **options: Any) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        borderaxespad=0.2,
        columnspacing=1.2,
        **options,
    )


def _histogram(values: Distribution, label: str, counts: str, budget: float | None, axes: Axes) -> None:
    bins = values.histogram
    percents = 100 * np.array(bins.counts) / sum(bins.counts)
    edges = np.linspace(bins.low, bins.high, len(percents) + 1)
    if len(percents) == 1:
        reach = 0.01 * abs(bins.low) or 0.1
        edges += (-reach, reach)
        axes.set_xlim(bins.low - 15 * reach, bins.high + 15 * reach)
    # Where one bar holds most outcomes, only a logarithmic axis shows the rare ones that matter.
    floor = 0.5 * percents[percents > 0].min()
    logarithmic = percents.max() > 50 and floor < 0.5
    if logarithmic:
        axes.set_yscale("log")
        axes.set_ylim(floor, 130)
        axes.yaxis.set_major_locator(LogLocator(numticks=8))
        axes.yaxis.set_minor_locator(NullLocator())
    axes.stairs(percents, edges, fill=True, color=style.SKY, baseline=floor / 2 if logarithmic else 0)
    axes.axvline(values.mean, color=style.INK, linewidth=1.2, label="Mean")
    axes.axvline(values.cvar, color=style.VERMILION, linestyle="--", label="CVaR")
    if budget is not None and edges[0] <= budget <= edges[-1]:
        axes.axvline(budget, color=style.INK, linestyle=":", label="Ceiling")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6f}".rstrip("0").rstrip(".")))
    axes.set(xlabel=label, ylabel=f"% of {counts} (log scale)" if logarithmic else f"% of {counts}")
    style.number_axis(axes.xaxis)
    legend(axes, 3)


def _named_rows(axes: Axes, names: Sequence[str], label: str) -> None:
    """Put a name above each row of bars, where it takes no width from them and cannot meet another name."""
    for n, name in enumerate(names):
        axes.text(
            0.01, n - 0.1, name, transform=axes.get_yaxis_transform(), va="bottom", fontsize=9, clip_on=True
        )
    axes.set(xlabel=label, ylim=(max(len(names), 3) - 0.45, -0.65), yticks=[])
    axes.spines["left"].set_visible(False)
    style.number_axis(axes.xaxis, 4)


def _plans(
    names: Sequence[str], values: Sequence[float], show: Callable[[float], str], label: str, axes: Axes
) -> None:
    colours = [style.BLUE, *["#b4bec8"] * (len(names) - 1)]
    bars = axes.barh(np.arange(len(names)) + 0.15, values, 0.42, color=colours)
    axes.bar_label(bars, list(map(show, values)), padding=3, fontsize=9)
    axes.set_xlim(0, 1.2 * max(values) or 1)
    _named_rows(axes, names, label)


def _waterfall(lines: dict[str, float], label: str, axes: Axes) -> None:
    """Let each cause begin where the last one ended. A sum spans the causes that it adds up."""
    end = 0.0
    for n, (name, saved) in enumerate(lines.items()):
        is_sum = name in bridge.SUMS
        end += 0.0 if is_sum else saved
        colour = style.INK if is_sum else style.SKY if saved >= 0 else style.VERMILION
        axes.barh(n, saved, 0.6, left=end - saved, color=colour)
        axes.vlines(end, n - 0.3, min(n + 0.7, len(lines) - 1), color=style.GREY, linewidth=0.6)
        figure = f"{saved:z,.{decimals(max(map(abs, lines.values())), 3)}f}"
        weight = "bold" if is_sum else "normal"
        axes.text(1.02, n, figure, transform=axes.get_yaxis_transform(), va="center", weight=weight)
    axes.set_yticks(range(len(lines)), [bridge.LINES[name] for name in lines])
    axes.set(xlabel=label, ylim=(len(lines) - 0.5, -0.5))
    style.number_axis(axes.xaxis, 3)


def _outages(stress: Stress, figure: str, label: str, axes: Axes) -> None:
    worst = stress.findings[:MOST_BARS]
    values = np.maximum([[getattr(outage, figure) for outage in each.outages] for each in worst], 0)
    # The longest outage is drawn first, and the shorter ones over it.
    for n, colour in zip(reversed(range(values.shape[1])), (style.SKY, style.BLUE, style.INK), strict=False):
        length = counted(worst[0].outages[n].months, "month")
        axes.barh(np.arange(len(worst)) + 0.12, values[:, n], 0.36, color=colour, label=length)
    axes.set_xlim(0, 1.04 * values.max() or 1)
    names = [row_label(each.component or "", each.supplier or "") or row_label(each.name) for each in worst]
    _named_rows(axes, names, label)
    legend(axes, 3)


def _samples(result: Result, label: str, axes: Axes) -> None:
    samples, bound = result.replications or (), result.bound
    assert bound is not None
    numbers = np.arange(1, len(samples) + 1)
    costs, bounds = np.array([(each.objective, each.bound) for each in samples], dtype=float).T
    axes.plot(numbers, costs, "o", color=style.BLUE, markersize=4.5, label="Sample's plan")
    if np.isfinite(bounds).any():
        axes.plot(numbers, bounds, "^", color=style.ORANGE, markersize=4.5, label="Sample's bound")
    axes.axhline(bound.upper, color=style.INK, linewidth=1.2, label="Upper bound")
    lower = "Lower bound" if bound.proven else "Lower estimate"
    axes.axhline(bound.value, color=style.VERMILION, linestyle="--", label=lower)
    axes.set(xlabel="Sample (number)", ylabel=label, xlim=(0.5, len(samples) + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    style.number_axis(axes.yaxis)
    legend(axes, 2)
