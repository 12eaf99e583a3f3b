"""The plot of a plan's shares and base stocks."""

from collections import defaultdict

from matplotlib.figure import Figure

from sourceplan.data.names import fold
from sourceplan.data.types.plan import Plan
from sourceplan.report import style
from sourceplan.report.arguments import require
from sourceplan.report.labels import row_label
from sourceplan.report.numbers import rounded
from sourceplan.results.result import Result

MOST_BARS = 40


def plot_plan(result: Result | Plan) -> Figure:
    """Plot the share and the base stock of each supplier and plant that a plan uses.

    Parameters
    ----------
    result : Result or Plan
        With a `Result`, a stock's bar is in months of its component's orders, so that components with
        different units compare. A `Plan` knows no orders, so its bars are in units.

    Returns
    -------
    Figure
        Two panels of bars, coloured by component. A large plan is cut to its first 40 rows, and says so.

    Examples
    --------
    >>> result = sp.optimize("thesis-2", method="search", replications=1, validation=2000, jobs=1)
    >>> sp.plot_plan(result).savefig("plan.png")
    """
    orders: dict[str, float] = defaultdict(float)
    if not isinstance(result, Plan):
        require(result, Result, "optimize, evaluate or read_plan")
        for row in result.rows:
            orders[fold(row.component)] += row.order
    plan = result if isinstance(result, Plan) else result.plan
    used = [row for row in plan.allocations if row.share or row.base_stock]
    ranks = {name: n for n, name in enumerate(dict.fromkeys(fold(row.component) for row in used))}
    rows = sorted(used, key=lambda row: ranks[fold(row.component)])[:MOST_BARS]
    places = range(len(rows))
    colours = [(style.BLUE, style.SKY)[ranks[fold(row.component)] % 2] for row in rows]
    panels = {
        "Share of orders (%)": [(100 * row.share, f"{row.share:.1%}") for row in rows],
        "Base stock (months of orders; labels in units)" if orders else "Base stock (units)": [
            (row.base_stock / (orders.get(fold(row.component)) or 1), rounded(row.base_stock)) for row in rows
        ],
    }
    figure = style.new_figure(9.6, 1.0 + 0.26 * len(rows), columns=2)
    with style.styled():
        for axes, (label, bars) in zip(figure.axes, panels.items(), strict=True):
            lengths = [length for length, _ in bars]
            drawn = axes.barh(places, lengths, 0.7, color=colours)
            axes.bar_label(drawn, [text for _, text in bars], padding=3, fontsize=9)
            axes.set(xlabel=label, xlim=(0, 1.18 * max(lengths, default=0) or 1), yticks=[])
            axes.set_ylim(max(len(rows), 1) - 0.5, -0.5)
            axes.grid(visible=False)
            style.number_axis(axes.xaxis)
        figure.axes[0].set_yticks(places, [row_label(row.component, row.supplier) for row in rows])
        if len(rows) < len(used):
            figure.suptitle(f"The first {len(rows)} of the {len(used):,} that are used")
    return figure
