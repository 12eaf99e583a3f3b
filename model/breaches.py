"""The limits that a plan breaks. A user's own plan is scored all the same, with these as warnings."""

from collections.abc import Iterator

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.errors import Breach
from sourceplan.model.contracts import Contracts
from sourceplan.model.problem import Problem

SLACK = 1e-6


def plan_breaches(problem: Problem, x: Array) -> list[str]:
    return [breach.text for breach in placed_breaches(problem, x)]


def placed_breaches(problem: Problem, x: Array) -> Iterator[Breach]:
    """Each at a position in `case.rows` and a column of the plan. An item's own stand at its first source."""
    checks = {"share": _of_orders(problem, x), "base_stock": _of_stocks(problem, x)}
    if problem.contracts:
        checks["component"] = _of_counts(problem, problem.contracts, x)
    for column, found in checks.items():
        for source, text in found:
            yield Breach(text, "plan", int(problem.case_row[source]), column)


def _of_orders(problem: Problem, x: Array) -> Iterator[tuple[int, str]]:
    rows, orders, used = problem.case.rows, problem.orders(x), problem.used(x)
    for i in np.argsort(problem.case_row):
        row, share = rows[problem.case_row[i]], x[i]
        name = f"{row.component} / {row.supplier}"
        if share < row.min_share - SLACK:
            yield i, f"{name}: its share of {share:.1%} is below its min_share of {row.min_share:.1%}."
        elif share > row.max_share + SLACK:
            yield i, f"{name}: its share of {share:.1%} is above its max_share of {row.max_share:.1%}."
        elif share > problem.max_share[i] + SLACK:
            yield (
                i,
                (
                    f"{name}: its share of {share:.1%} is above its order ceiling of {problem.max_share[i]:.1%}, "
                    "so it is asked for more than it makes on average."
                ),
            )
        if used[i] and orders[i] < row.min_order * (1 - SLACK):
            yield i, f"{name}: its order of {orders[i]:,.6g} is below its min_order of {row.min_order:,.6g}."


def _of_stocks(problem: Problem, x: Array) -> Iterator[tuple[int, str]]:
    space = problem.space
    sources = space.source[space.stocks]
    for n in np.flatnonzero((x > space.upper + SLACK * space.unit)[space.stocks]):
        stock, limit = (problem.stocks(each)[n] * problem.quantity[sources[n]] for each in (x, space.upper))
        yield (
            sources[n],
            f"{problem.stock_name(sources[n])}: its base stock of {stock:,.6g} is above its limit of {limit:,.6g}.",
        )


def _of_counts(problem: Problem, contracts: Contracts, x: Array) -> Iterator[tuple[int, str]]:
    used = problem.stage_totals(problem.used(x).astype(float))
    counted = problem.stage_totals((problem.shares(x) >= contracts.least_share - SLACK).astype(float))
    for j, stage in enumerate(problem.stages):
        name = problem.names[stage.start][0]
        if used[j] > contracts.most[j]:
            yield (
                stage.start,
                f"{name}: the plan uses {used[j]:.0f} suppliers, and max_suppliers is {contracts.most[j]}.",
            )
        if counted[j] < contracts.fewest[j]:
            yield (
                stage.start,
                (
                    f"{name}: the plan gives a share of {contracts.least_share:.1%} or more to only {counted[j]:.0f}, "
                    f"and min_suppliers is {contracts.fewest[j]}."
                ),
            )
