"""Holding some entries of the plan, by narrowing the space. Every method and every bound then follows it.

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
from sourceplan.model.ceilings import SLACK, splits, widen
from sourceplan.model.problem import Problem


def holding(problem: Problem, locks: Sequence[Lock]) -> Problem:
    """The problem whose plans all keep these locks, which `checked_locks` has passed."""
    if not locks:
        return problem
    share, stock, backup = (_by_source(problem, locks, name) for name in ("share", "base_stock", "backup"))
    space, left_out = problem.space, backup == 0
    lower, upper = space.lower.copy(), space.upper.copy()
    share[left_out] = 0
    upper[space.tied][left_out] = lower[space.tied][left_out] = 0
    if space.tied_are_flags:
        lower[space.tied][(backup == 1) | (share > 0)] = 1

    # A stock belongs to the sources from its own up to the next stock's: one of them, or a whole stage.
    first = space.source[space.stocks]
    held = np.logical_or.reduceat(~np.isnan(stock), first)
    amount = np.add.reduceat(np.nan_to_num(stock) / problem.quantity, first)
    lower[space.stocks][held] = upper[space.stocks][held] = amount[held]

    contracts = problem.contracts and replace(problem.contracts, kept=lower[space.tied] > 0)
    problem = replace(problem, space=replace(space, lower=lower, upper=upper), contracts=contracts)
    return replace(_with_shares_held(problem, share), locks=tuple(locks))


def _by_source(problem: Problem, locks: Sequence[Lock], field: str) -> Array:
    """One field of each source's lock, with NaN where nothing is held."""
    given = {lock.key: getattr(lock, field) for lock in locks}
    return np.array([given.get(key_of(*name)) for name in problem.names], dtype=float)


def _with_shares_held(problem: Problem, share: Array) -> Problem:
    """Where the free sources' order ceilings leave no split, they are widened just enough."""
    rows, held = problem.case.rows, ~np.isnan(share)
    lowest, highest = problem.min_share.copy(), problem.max_share.copy()
    stated = np.array([rows[n].max_share for n in problem.case_row])
    for j, stage in enumerate(problem.stages):
        own = slice(stage.start, stage.stop)
        values = _rescaled(share[own], held[own])
        lowest[own], ceiling, most = (
            np.where(held[own], values, limit[own]) for limit in (lowest, highest, stated)
        )
        allows = partial(splits, problem.contracts, j, lowest[own])
        if lowest[own].sum() > 1 + SLACK or not allows(most):
            rules = ", min_order and the supplier counts" if problem.contracts else ""
            raise InputError(
                f"{problem.names[stage.start][0]}: no split keeps what is held together with the others' "
                f"min_share, max_share{rules}. Free a cell, or relax a limit."
            )
        highest[own] = widen(ceiling, lowest[own], most, allows)
    return problem.with_shares(lowest, highest)


def _rescaled(share: Array, held: Mask) -> Array:
    """Held shares that were rounded, and so just miss adding up to 1."""
    total = share[held].sum()
    return share / total if total > 1 + 1e-12 or (held.all() and 0 < total < 1 - 1e-12) else share
