"""A result as a planner reads it on a terminal."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from sourceplan.data.names import fold
from sourceplan.solve.evidence import describe_gap
from sourceplan.solve.result import Result

COST_LABELS = {
    "production": "Parts and assembly",
    "holding": "Holding stock",
    "component_penalty": "Supplier shortage penalties",
    "product_penalty": "Lost sales",
    "closing": "Rebuilding stock at the end",
    "total": "Total",
}


def amount(value: float, like: float | None = None, digits: int = 4) -> str:
    """`value` with the decimals that show `like`, or else itself, to `digits` significant digits."""
    size = abs(value if like is None else like)
    decimals = min(max(digits - 1 - math.floor(math.log10(size)), 0), 8) if size else 0
    return f"{value:z,.{decimals}f}"


def service(level: float) -> str:
    """A service level that reads 100% only if it is."""
    return "100%" if level == 1 else f"{min(level, 0.999):.1%}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    """Text to the left and numbers to the right. Cells are never read as markup, and never cut short."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for n, heading in enumerate(header):
        grid.add_column(Text(heading), justify="left" if n < text_columns else "right", overflow="fold")
    for row in rows:
        grid.add_row(*map(Text, row))
    return grid


def summary(result: Result) -> list[RenderableType]:
    case, cost, deployment = result.case, result.cost, result.deployment
    demand = f"{case.demand:,.10g}"
    parts: list[RenderableType] = [
        Text(f"Plan for {case.name}: {demand} products a month, over {case.months} months", "bold"),
        "",
        _plan_table(result),
    ]
    if unused := sum(row.share == 0 and row.base_stock == 0 for row in result.rows):
        parts.append(
            f"Not used: {unused} of {len(result.rows)}. Service is the part of months with no shortage."
        )
    else:
        parts.append("Service is the part of months with no shortage.")
    if any(row.share == 0 and row.base_stock > 0 for row in result.rows):
        parts.append("A supplier with stock and no share is a backup for the others.")
    costs = [(label, amount(getattr(cost, name), cost.total, 5)) for name, label in COST_LABELS.items()]
    parts += [
        "",
        table(
            ("Expected cost a month", case.currency),
            [*costs, ("Standard error", amount(cost.total_se, cost.total, 5))],
        ),
        "",
        f"Delivers {amount(deployment.mean, case.demand, 5)} of {demand} products a month on average, "
        f"and all of them in {service(deployment.service_level)} of months.",
    ]
    if result.long_run:
        lasting = result.long_run
        parts.append(
            f"Kept for 30 years, it costs {amount(lasting.cost, cost.total, 5)} a month "
            f"and delivers {amount(lasting.deployment, case.demand, 5)}."
        )
    parts += _gap_sentences(result)
    if result.defaults:
        parts.append(f"Defaults applied: {'; '.join(result.defaults)}.")
    return parts


def _plan_table(result: Result) -> Table:
    stages: dict[str, list[tuple[str, ...]]] = {}
    for row, given in zip(result.rows, result.case.rows, strict=True):
        lines = stages.setdefault(fold(row.component), [])
        if row.share or row.base_stock:
            scale = result.case.demand * given.quantity
            order, stock = amount(row.order, scale), amount(row.base_stock, scale)
            name = "" if lines else row.component + (f" ({given.unit})" if given.unit else "")
            lines.append((name, row.supplier, f"{row.share:.1%}", order, stock, service(row.service_level)))
    header = ("Component", "Supplier", "Share", "Monthly order", "Base stock", "Service")
    return table(header, [line for lines in stages.values() for line in lines], text_columns=2)


def _gap_sentences(result: Result) -> list[str]:
    bound = result.bound
    if bound is None:
        lacking = "No gap is stated: that takes two or more solved samples, or a method that gives a bound."
        return [] if result.replications is None else [lacking]
    if not bound.proven or bound.confidence == 1:
        return [describe_gap(bound)]
    split = f"Of that gap, {bound.sampling:.2%} is sampling error and {bound.relaxation:.2%} is slack in the proof."
    return [describe_gap(bound), split]
