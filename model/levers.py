"""The levers in a problem: their blocks, and where the terms of a case leave room for them.

A problem has a lever's block only if it was compiled for a plan or a search that needs one. Those blocks come
last, and are held off. So whatever searches or bounds the problem as it is deals with plain plans.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sourceplan.data.arrays import Array, Indices, Mask
from sourceplan.data.types.calendar import Calendar, cycle_months
from sourceplan.data.types.case_tables import is_seasonal
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.schema import Allocation, Supplier
from sourceplan.model.blocks import FAR, Block, Index, Kind
from sourceplan.model.problem import Problem
from sourceplan.model.space import Space, space_of

BLOCKS = {
    lever: Block(lever.column, index, Kind.BOX, variable, off=off, lever=lever)
    for lever, index, variable, off in (
        (Lever.EXPEDITE, Index.SOURCE, "trigger", -FAR),
        (Lever.CAP, Index.SOURCE, "max_order", FAR),
        (Lever.WAIT, Index.SOURCE, "backup_after", 0.0),
        (Lever.AHEAD, Index.ITEM, "ahead", 0.0),
    )
}


def with_lever_blocks(
    problem: Problem, rows: Collection[Allocation | Lock], sought: Collection[Lever]
) -> Problem:
    """Add the blocks of the levers that these rows set, and of those that a search is to look for."""
    levers = {*sought, *(each for each in Lever if any(map(each.is_set, rows)))}
    if not levers:
        return problem
    lengths = [len(row.ahead) for row in rows if row.ahead]
    holds = bool(problem.calendar.outset)
    is_yearly = is_seasonal(problem.case) and not holds
    seasons = problem.calendar.months_in(problem.cycle) if is_yearly else cycle_months(problem.case)
    lengths += [seasons] * (Lever.AHEAD in sought)
    months = max(lengths, default=1) if holds else math.lcm(*lengths)
    space, sources = problem.space, problem.sources
    limits = {block: (space.lower[at], space.upper[at]) for block, at in space.blocks.items()}
    stated = {block: space.stated[at] for block, at in space.blocks.items()}
    for lever in sorted(levers, key=list(Lever).index):
        block = replace(BLOCKS[lever], months=months, holds=holds) if lever is Lever.AHEAD else BLOCKS[lever]
        limits[block] = (off := block.off * block.unit(sources), off)
        # A trigger alone can hold stock, so it keeps the stock's limit, as what is built ahead does.
        most = space.stated[space.stocks][sources.item_of[block.owners(sources)]]
        stated[block] = np.where(lever in (Lever.EXPEDITE, Lever.AHEAD), most, np.inf)
    cycle = problem.cycle if holds else math.lcm(problem.cycle, problem.calendar.cycle_of(months))
    return replace(problem, space=space_of(sources, limits, stated), cycle=cycle)


def plain_locks(locks: Collection[Lock]) -> list[Lock]:
    """Give what the locks hold of a plain plan."""
    blank = {lever.column: Lock.model_fields[lever.column].default for lever in Lever}
    return [plain for lock in locks if (plain := lock.replace(**blank)).cells]


def lever_entries(space: Space) -> dict[Lever, Indices]:
    """Say where each lever stands in a plan."""
    return {block.lever: np.arange(len(space))[at] for block, at in space.blocks.items() if block.lever}


def without_levers(space: Space, x: Array) -> Array:
    """Copy the plan `x` with every lever off."""
    bare = x.copy()
    for block, entries in space.blocks.items():
        if block.lever:
            bare[entries] = block.off * space.unit[entries]
    return bare


def set_levers(space: Space, x: Array) -> dict[tuple[Lever, int], Indices]:
    """Give the entries that the plan `x` sets, by their lever and their item. `ahead` counts in every month."""
    item, found = space.sources.item_of[space.owner], {}
    for block, at in space.blocks.items():
        if block.lever:
            entries, is_set = np.arange(at.start, at.stop), block.is_set(x[at], space.unit[at])
            for j in np.unique(item[at][is_set]).tolist():
                found[block.lever, j] = entries[(item[at] == j) & (is_set | bool(block.months))]
    return found


def holding_levers(problem: Problem, x: Array) -> Problem:
    """Hold the levers where the plan `x` has them, so that a search moves the rest of the plan around them."""
    entries = np.array([n for each in lever_entries(problem.space).values() for n in each], int)
    return replace(problem, space=problem.space.holding(entries, x[entries]))


def ahead_by_month(space: Space, x: Array) -> Array:
    """Give what the plan `x` builds ahead, as `[month from start, item]`. The months repeat, or the last holds."""
    entries = lever_entries(space).get(Lever.AHEAD)
    items = len(space.sources.items)
    return np.zeros((1, items)) if entries is None else x[entries].reshape(-1, items)


def ahead_by_period(space: Space, x: Array, calendar: Calendar) -> Array:
    """Give what the plan `x` holds above its safety stocks as each counted period ends, as `[item, period]`."""
    ahead = ahead_by_month(space, x)
    weights = calendar.between_month_ends(len(ahead))
    return ahead.T @ weights.take(range(calendar.counted), axis=1, mode="wrap")


def rests_on_shares(problem: Problem) -> Mask:
    """Find the items whose terms or limits go by their shares. A lever must not hollow those shares out."""
    case, sources = problem.case, problem.sources
    tiered = {terms.key for terms in (*case.discounts, *case.commitments)}

    def has_terms(row: Supplier) -> bool:
        limited = row.min_share or row.max_share < 1 or row.min_order or row.least_order
        return bool(limited or row.flexibility or row.key in tiered)

    found = sources.item_totals(np.array([has_terms(case.rows[n]) for n in sources.case_row], float)) > 0
    if contracts := problem.contracts:
        found |= (contracts.fewest > 0) | (contracts.most < np.diff(sources.item_start))
    return found


def undercutting_lanes(problem: Problem) -> Mask:
    """Find the fast lanes that would hollow out shares, as they can cost less than another source's ordinary lane."""
    sources, rows = problem.sources, [problem.case.rows[n] for n in problem.sources.case_row]
    listed = problem.pricing.unit_cost * [row.takes_orders for row in rows]
    dearest = [max((listed[k] for k in own if k != i), default=0.0) for own in sources.items for i in own]
    fast = problem.pricing.best_prices(problem.space) * [1 + row.fast_premium for row in rows]
    found: Mask = rests_on_shares(problem)[sources.item_of] & (fast * (1 + 1e-9) < dearest)
    return found
