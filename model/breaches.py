"""The limits that a plan breaks. A user's own plan is scored all the same, with these as warnings."""

from collections.abc import Iterator

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach
from sourceplan.model.blocks import Block, Index, Kind
from sourceplan.model.contracts import Contracts
from sourceplan.model.problem import Problem
from sourceplan.model.space import Space

SLACK = 1e-6


def plan_breaches(problem: Problem, x: Array) -> list[Caution]:
    """Give a warning for each limit that the plan `x` breaks."""
    return [Caution("broken-limit", Weight.DECISION, breach.text) for breach in placed_breaches(problem, x)]


def placed_breaches(problem: Problem, x: Array) -> Iterator[Breach]:
    """Place each broken limit at a position in `case.rows` and a column. An item's limit is at its first source."""
    space, checks = problem.space, {"share": _broken_by_orders(problem, x)}
    for block in space.blocks:
        if block.kind is Kind.BOX:
            checks[block.column] = _broken_by_amounts(space, block, x)
    if problem.contracts:
        checks["component"] = _broken_by_counts(space, problem.contracts, x)
    for column, found in checks.items():
        for source, text in found:
            yield Breach(text, "plan", int(problem.sources.case_row[source]), column)


def _broken_by_orders(problem: Problem, x: Array) -> Iterator[tuple[int, str]]:
    space, sources, rows = problem.space, problem.sources, problem.case.rows
    orders, used, ceiling = space.orders(x), space.used(x), space.max_share
    for i in sources.in_case_order:
        row, share = rows[sources.case_row[i]], x[i]
        name = f"{row.component} / {row.supplier}"
        if share < row.min_share - SLACK:
            yield i, f"{name}: its share of {share:.1%} is below its min_share of {row.min_share:.1%}."
        elif share > row.max_share + SLACK:
            yield i, f"{name}: its share of {share:.1%} is above its max_share of {row.max_share:.1%}."
        elif share > ceiling[i] + SLACK:
            above = f"its share of {share:.1%} is above its order ceiling of {ceiling[i]:.1%}"
            yield i, f"{name}: {above}, so it is asked for more than it makes on average."
        if used[i] and orders[i] < row.min_order * (1 - SLACK):
            yield i, f"{name}: its order of {orders[i]:,.6g} is below its min_order of {row.min_order:,.6g}."


def _broken_by_amounts(space: Space, block: Block, x: Array) -> Iterator[tuple[int, str]]:
    entries, sources, what = space.blocks[block], space.sources, block.column.replace("_", " ")
    for n in entries.start + np.flatnonzero((x > space.upper + SLACK * space.unit)[entries]):
        i = space.owner[n]
        name = " / ".join(sources.names[i]) if block.index is Index.SOURCE else sources.names[i][0]
        amount, limit = x[n] * sources.quantity[i], space.upper[n] * sources.quantity[i]
        yield i, f"{name}: its {what} of {amount:,.6g} is above its limit of {limit:,.6g}."


def _broken_by_counts(space: Space, contracts: Contracts, x: Array) -> Iterator[tuple[int, str]]:
    sources, least = space.sources, contracts.least_share
    used = sources.item_totals(space.used(x).astype(float))
    counted = sources.item_totals((x[space.shares] >= least - SLACK).astype(float))
    for j, first in enumerate(sources.cheapest):
        name, fewest, most = sources.item_name(j), contracts.fewest[j], contracts.most[j]
        if used[j] > most:
            yield first, f"{name}: the plan uses {used[j]:.0f} suppliers, and max_suppliers is {most}."
        if counted[j] < fewest:
            gives = f"gives a share of {least:.1%} or more to only {counted[j]:.0f}"
            yield first, f"{name}: the plan {gives}, and min_suppliers is {fewest}."
