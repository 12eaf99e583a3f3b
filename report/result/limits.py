"""The fill targets and the cap on stock: whether a plan keeps them, and what each costs."""

import math
from dataclasses import replace

from sourceplan.data.display import Table
from sourceplan.data.phrases import counted, some
from sourceplan.report.labels import with_currency
from sourceplan.report.numbers import amount, in_words
from sourceplan.report.tables import text_table
from sourceplan.results.result import Result
from sourceplan.results.rows import LimitRow
from sourceplan.solve.levels import percent

POINT, USUAL_STEP = 0.01, 10_000
MOST_PRICES = 3


def sentences(result: Result) -> list[str]:
    """Say which limits are kept, and give the prices of the dearest."""
    targets = [row for row in result.limits if row.kind == "fill_target"]
    unit, said = f" {result.case.currency}".rstrip(), []
    if targets:
        met = sum(row.met for row in targets)
        priced = sorted((row for row in targets if row.price), key=_step_cost, reverse=True)
        said.append(f"It meets {met:,} of {counted(len(targets), 'fill target')}.")
        if len(targets) == 1:
            said = [f"It {'meets' if met else 'misses'} {targets[0].asked}, at {targets[0].reached}."]
        if prices := [f"{in_words(_step_cost(row), digits=2)}{unit} for {row.name}" for row in priced]:
            said[-1] += f" At the margin, a point more costs a month: {some(prices, MOST_PRICES)}."
        elif all(row.price == 0 for row in targets):
            said[-1] += " That costs nothing extra."
    for cap in (row for row in result.limits if row.kind == "max_stock_value"):
        side = "within" if cap.met else "above"
        said.append(f"Stock is worth {cap.reached}{unit} on average, {side} the cap of {cap.limit:,.10g}.")
        if cap.price:
            said[-1] += (
                f" {_step(cap):,.10g} more would save {in_words(-_step_cost(cap), digits=2)}{unit} a month."
            )
        elif cap.price == 0:
            said[-1] += " A higher cap would save nothing."
    if any(row.binds and row.price is None and not row.conflicts for row in result.limits):
        said.append("The search ended before their prices were known.")
    return said


def table(result: Result) -> Table:
    def line(row: LimitRow) -> list[str]:
        state = "missed" if not row.met else "binds" if row.binds else "kept"
        name, limit, step = f"Fill rate of {row.name}", percent(row.limit), "1 point"
        if row.kind == "max_stock_value":
            name, limit, step = "Value of stock", f"{row.limit:,.10g}", f"{_step(row):,.10g}"
        price = [step, amount(_step_cost(row), digits=3)] if row.price else ["", ""]
        return [name, state, limit, row.reached, *price]

    header = ("Limit", "State", "Asked", "Plan", "Raised by", with_currency("Costs a month", result.case))
    return replace(text_table(header, map(line, result.limits), text_columns=2), name="Limits")


def _step(row: LimitRow) -> float:
    """Give the amount that a limit's price is stated for. A price holds only nearby, so a small cap has a small one."""
    if row.kind == "fill_target":
        return POINT
    return min(USUAL_STEP, 10.0 ** math.floor(math.log10(row.limit / 10)))


def _step_cost(row: LimitRow) -> float:
    return (row.price or 0.0) * _step(row)
