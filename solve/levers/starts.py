"""Where a search for levers sets out from. A lever that never acts has no gradient, so each starts where it does."""

from collections.abc import Collection, Iterator

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.types.levers import Lever
from sourceplan.model.blocks import BACKUPS
from sourceplan.model.levers import lever_entries, undercutting_lanes
from sourceplan.model.outcome import Record
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.solve.effort import Levers, LeverStart
from sourceplan.solve.levers.shaping import reached
from sourceplan.solve.search.projection import nearest_allowed


def starts(problem: Problem, sample: Sample, plain: Array, levers: Collection[Lever]) -> Iterator[Array]:
    """Give the distinct starts that these levers have, around the plan `plain`."""
    given = [plain]
    for start in Levers.STARTS:
        x = _start(problem, sample, plain, levers, start)
        if not any(np.array_equal(x, other) for other in given):
            given.append(x)
            yield x


def _start(
    problem: Problem, sample: Sample, plain: Array, levers: Collection[Lever], start: LeverStart
) -> Array:
    """Set each lever by what the plan does without it."""
    space, sources, x = problem.space, problem.sources, plain.copy()
    backups, lanes = space.blocks[BACKUPS], _fast_lanes(problem) & (Lever.EXPEDITE in levers)
    if start.cheapest:
        # With a fast lane to fall back on, the slow and cheap source may deserve the whole order.
        relieved = (sources.item_totals(lanes.astype(float)) > 0)[sources.item_of]
        rank = np.arange(len(sources)) - sources.cheapest[sources.item_of]
        x[space.shares] = np.where(relieved, -rank, x[space.shares])
        x[backups] = np.maximum(x[backups], lanes)
        x = nearest_allowed(problem, x)
    flows, use = problem.rules.simulate(sample, x, Record.FLOWS | Record.PERIODS), sources.whole_order
    stock = np.quantile(flows.stock, start.stock, axis=(1, 2))[sources.item_of]
    order = np.maximum(np.quantile(flows.regular, start.orders, axis=(1, 2)), x[space.shares] * use)
    calls = np.maximum(np.count_nonzero(flows.rerouted, axis=(1, 2)), 1)
    taken_over = flows.rerouted.sum(axis=(1, 2)) / calls / problem.calendar.periods_per_month
    settings = {
        Lever.EXPEDITE: (lanes & (x[backups] > 0), stock - Levers.CLEAR * use),
        Lever.CAP: (x[space.shares] > 0, order * (1 + Levers.CLEAR)),
        Lever.WAIT: (taken_over > 0, taken_over * start.waiting),
    }
    for lever in settings.keys() & levers:
        entries, (where, values) = lever_entries(space)[lever], settings[lever]
        where = where & ~np.isin(entries, list(problem.locked))
        x = changed(x, entries[where], values[where])
    return _with_stock_by_month(problem, sample, plain, x) if Lever.AHEAD in levers else x


def _with_stock_by_month(problem: Problem, sample: Sample, plain: Array, x: Array) -> Array:
    """Let each month aim for the plain plan's stock, or for a little less than it reaches, where capacity binds."""
    space, clear, x = problem.space, Levers.CLEAR * problem.sources.use, x.copy()
    aims = np.clip(reached(problem, sample, plain) - 3 * clear, 0, x[space.stocks])
    for j, own in enumerate(lever_entries(space)[Lever.AHEAD].reshape(aims.shape).T):
        if problem.locked.isdisjoint([*own, stock := space.stocks.start + j]):
            x[stock] = aims[:, j].min()
        free = ~np.isin(own, list(problem.locked))
        x[own[free]] = np.maximum(aims[free, j] - x[stock], 0) + clear[j]
    return x


def _fast_lanes(problem: Problem) -> Mask:
    """Find the lanes that may have a trigger: those of bought items that are quicker than some ordinary one."""
    sources, rows = problem.sources, [problem.case.rows[n] for n in problem.sources.case_row]
    ordinary = np.array([row.lead_time_days * row.takes_orders for row in rows])
    slowest = np.maximum.reduceat(ordinary, sources.cheapest)[sources.item_of]
    quicker = [row.fast_days < days and not row.is_plant for row, days in zip(rows, slowest, strict=True)]
    may_stand_by = problem.space.upper[problem.space.blocks[BACKUPS]] > 0
    lanes: Mask = np.array(quicker) & may_stand_by & ~undercutting_lanes(problem)
    return lanes
