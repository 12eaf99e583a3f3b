"""Locking cells of the plan by narrowing the space, which every method and every bound then follows.

A lock is the planner's own word, so it overrides the limits on its own cell. It cannot override a contract.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.errors import InputError
from sourceplan.data.names import key_of
from sourceplan.data.types.locks import Lock
from sourceplan.model.blocks import BACKUPS, SHARES, Block, Index
from sourceplan.model.ceilings import SLACK, splits, widen
from sourceplan.model.choices import narrowed, with_shares
from sourceplan.model.problem import Problem


def with_locks(problem: Problem, locks: Sequence[Lock]) -> Problem:
    """Narrow a problem to the plans that keep these locks, which must have passed `checked_locks`."""
    if not locks:
        return problem
    space, sources = problem.space, problem.sources
    left_out = (_locked_column(problem, locks, BACKUPS) == 0) & ~(_locked_column(problem, locks, SHARES) > 0)
    values = np.full(len(space), np.nan)
    for block, entries in space.blocks.items():
        cells = _locked_column(problem, locks, block)
        if block.index is Index.SOURCE and not block.lever:
            cells[left_out] = block.off
        # An item's entry is locked if any of its rows is, and the blank rows then count as 0.
        filled = block.from_column(np.isfinite(cells).astype(float), sources) > 0
        values[entries] = np.where(filled, block.from_column(np.nan_to_num(cells), sources), np.nan)

    locked = np.flatnonzero(np.isfinite(values))
    others = locked[locked >= space.shares.stop]
    held = narrowed(problem, space.holding(others, values[others]))
    held = replace(held, locks=tuple(locks), locked=frozenset(locked.tolist()))
    return _with_locked_shares(held, values[space.shares])


def _locked_column(problem: Problem, locks: Sequence[Lock], block: Block) -> Array:
    """Give each source's locked value in one block's column, with NaN where the cell is free."""
    given = {lock.key: getattr(lock, block.column) for lock in locks}
    cells = block.numbered([given.get(key_of(*name)) for name in problem.sources.names])
    by_month = [block.by_month(each or [None]) for each in cells if block.months]
    return np.array(by_month or cells, dtype=float)


def _with_locked_shares(problem: Problem, share: Array) -> Problem:
    """Fix the locked shares. If the free sources' order ceilings then leave no split, widen them just enough."""
    space, sources, rows, locked = problem.space, problem.sources, problem.case.rows, ~np.isnan(share)
    lowest, highest = space.min_share.copy(), space.max_share.copy()
    stated = np.array([rows[n].max_share for n in sources.case_row])
    for j, item in enumerate(sources.items):
        own = slice(item.start, item.stop)
        values = _rescaled(share[own], locked[own])
        lowest[own], ceiling, most = (
            np.where(locked[own], values, limit[own]) for limit in (lowest, highest, stated)
        )
        allows = partial(splits, problem.contracts, j, lowest[own])
        if lowest[own].sum() > 1 + SLACK or not allows(most):
            rules = ", min_order and the supplier counts" if problem.contracts else ""
            raise InputError(
                f"{sources.item_name(j)}: no split keeps what is held together with the others' "
                f"min_share, max_share{rules}. Free a cell, or relax a limit."
            )
        highest[own] = widen(ceiling, lowest[own], most, allows)
    return with_shares(problem, lowest, highest)


def _rescaled(share: Array, locked: Mask) -> Array:
    """Rescale locked shares that were rounded, and so just miss adding up to 1."""
    total = share[locked].sum()
    return share / total if total > 1 + 1e-12 or (locked.all() and 0 < total < 1 - 1e-12) else share
