"""The picture of the outlook: a panel for each item."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sourceplan.analysis.ordering.alerts import LIKELY
from sourceplan.analysis.ordering.records import Orders, OutlookRow
from sourceplan.data.errors import InputError, shown
from sourceplan.data.names import fold, suggestion
from sourceplan.data.types.case import Case
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.dates import is_dated, month_starts, rows_by_entry, spans_of
from sourceplan.data.types.position import stock_on_hand
from sourceplan.report.arguments import require
from sourceplan.report.labels import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS, COLUMNS = 24, 3


def plot_outlook(result: Orders, items: str | Sequence[str] | None = None) -> "Figure":
    """Plot each item's projected stock with its range, its arrivals and its suppliers' closures.

    Parameters
    ----------
    result : Orders
        What `orders` returned.
    items : str or list of str, optional
        The items to show. By default, up to 24: those of the dearest shortages, and then the likeliest to run short.

    Returns
    -------
    Figure
        A panel for each item.
    """
    from sourceplan.report import style

    require(result, Orders, "orders")
    case, rows = result.case, defaultdict(list)
    for row in result.outlook:
        rows[fold(row.item)].append(row)
    names = [items] if isinstance(items, str) else items or _worst_first(result, rows)[:MOST_PANELS]
    for name in names:
        if fold(name) not in rows:
            known = [each[0].item for each in rows.values()]
            raise InputError(f"items: {shown(name)} is not an item of the case.{suggestion(name, known)}")
    columns = min(len(names), COLUMNS)
    lines, chain, on_hand = -(-len(names) // columns), chain_of(case).items, stock_on_hand(case)
    place = {fold(item.name): j for j, item in enumerate(chain)}
    entries = zip(case.calendar, rows_by_entry(case), strict=True) if is_dated(case) else ()
    closures = [(set(named), entry) for entry, named in entries if entry.capacity_left < 1]
    with style.styled():
        figure = style.new_figure(max(3.3 * columns, 7), 0.9 + 1.9 * lines, lines, columns)
        for axes, key in zip(figure.axes, map(fold, names), strict=False):
            _draw_item(axes, case, rows[key], max(on_hand[place[key]], 0))
            own = (entry for named, entry in closures if named.intersection(chain[place[key]].open_rows))
            for span in {span for entry in own for span in spans_of(case, entry)}:
                axes.axvspan(*span, color=style.RULE, zorder=0, label="A supplier is closed or slowed")
        for axes in figure.axes[len(names) :]:
            axes.remove()
        keys = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.legend(keys.values(), keys, loc="outside upper center", ncols=3)
        if not items and len(names) < len(rows):
            figure.supxlabel(f"The {len(names)} of {len(rows):,} items that are most at risk", size="medium")
    return figure


def _worst_first(result: Orders, rows: dict[str, list[OutlookRow]]) -> list[str]:
    listed = (fold(name) for each in result.shortages for name in (each.item, each.cause) if name)
    others = sorted(rows, key=lambda key: -sum(row.shortage_chance for row in rows[key]))
    return list(dict.fromkeys([*listed, *others]))


def _draw_item(axes: "Axes", case: Case, rows: Sequence[OutlookRow], on_hand: float) -> None:
    """Draw one item, with time in months from today."""
    from sourceplan.report import style

    def column(name: str) -> list[float]:
        return [getattr(row, name) for row in rows]

    edges = np.linspace(0, case.months, len(rows) + 1)
    due, chance = np.array(column("open_arrivals")), np.array(column("shortage_chance"))
    arriving = due + column("planned_arrivals")
    axes.stairs(arriving, edges, fill=True, color=style.ORANGE, alpha=0.25, label="Planned arrivals")
    axes.stairs(due, edges, fill=True, color=style.ORANGE, alpha=0.8, label="Open orders arriving")
    low, mean, high = ([on_hand, *column(name)] for name in ("stock_low", "stock_mean", "stock_high"))
    axes.fill_between(edges, low, high, color=style.SKY, alpha=0.5, lw=0, label="Stock in 8 scenarios of 10")
    axes.plot(edges, mean, color=style.BLUE, label="Mean stock")
    if len(risky := (edges[1:] - edges[1] / 2)[chance >= LIKELY]):
        label = f"Short in {LIKELY:.0%} of scenarios or more"
        axes.plot(risky, 0 * risky, "^", color=style.VERMILION, markersize=4, clip_on=False, label=label)
        axes.set_title(f"short: up to {chance.max():.0%}", loc="right", size="small", color=style.VERMILION)
    axes.set_title(shortened(rows[0].item, 20), loc="left", size="medium")
    ticks, starts = range(0, case.months, -(-case.months // 4)), month_starts(case)
    axes.set_xticks(ticks, [f"{starts[n].day} {starts[n]:%b}" if starts else f"month {n + 1}" for n in ticks])
    axes.set(xlim=(0, case.months), ylim=(0, None))
    style.number_axis(axes.yaxis, 4)
