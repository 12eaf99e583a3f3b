"""Choosing suppliers, price tiers and offers by local search: an item or some firms at a time, every trial polished."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, islice, product

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.types.rules import supports
from sourceplan.model.choices import choice_of, options_of, within
from sourceplan.model.contracts import Contracts, Option
from sourceplan.model.problem import Piece, Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed
from sourceplan.runtime.budget import is_past
from sourceplan.solve.effort import Descent, Search
from sourceplan.solve.search.lbfgs import item_spending
from sourceplan.solve.search.projection import nearest_allowed
from sourceplan.solve.search.smoothing import Found, held_around, polish


def with_best_offers(problem: Problem, sample: Sample, x: Array) -> Array:
    """Sign at each source the offer that suits the plan as it is. This fits nothing, and so needs hardly any time."""
    space = problem.space
    for n in space.offers.start + np.flatnonzero((space.lower < space.upper)[space.offers]):
        plans = (nearest_allowed(problem, changed(x, n, offer)) for offer in range(int(space.upper[n]) + 1))
        x = min(nearest_allowed(problem, x), *plans, key=lambda plan: problem.objective(sample, plan))
    return x


def improve_choices(problem: Problem, sample: Sample, x: Array, deadline: float) -> Array:
    """Go from an allowed plan to one that no small change of suppliers, firms, tiers or offers makes cheaper."""
    # Time may run out, so the items with offers come first, and the dearest of those first of all.
    has_offers = problem.sources.item_totals(problem.space.signed(problem.space.upper).astype(float)) > 0
    items = np.argsort(-item_spending(problem) * has_offers, kind="stable").tolist()
    x = _improve_items(problem, sample, x, items, deadline)
    for _ in range(Search.MOST_PASSES):
        better = _improve_firms(problem, sample, x, deadline)
        if better is x:
            break
        x = better
    return x


def _improve_items(
    problem: Problem, sample: Sample, x: Array, among: Iterable[int], deadline: float
) -> Array:
    value = problem.objective(sample, x)
    items = [j for j in among if any(len(options_of(problem, i)) > 1 for i in problem.sources.items[j])]
    unsettled = set(items)
    for j in items * Search.MOST_PASSES:
        if j not in unsettled or is_past(deadline):
            continue
        trial = _best_trial(problem, sample, x, j, deadline)
        unsettled.remove(j)
        if (trial_value := problem.objective(sample, trial)) < value:
            if choice_of(problem, trial) != choice_of(problem, x):
                unsettled |= {j} if _tries_items_alone(problem) or _piece_around(problem, j) else set(items)
            x, value = trial, trial_value
    return x


def _best_trial(problem: Problem, sample: Sample, x: Array, j: int, deadline: float) -> Array:
    piece = _piece_around(problem, j)
    sample, entries = (piece.part_of(sample), piece.entries) if piece else (sample, slice(None))
    screen = sample.thinned(Search.SCREEN_SCENARIOS)
    choice, own = choice_of(problem, x), problem.sources.items[j]
    held = piece.held if piece else held_around(problem, j)
    if alone := _tries_items_alone(problem):
        held = problem.sources.item_of[problem.space.owner] != j

    def tried(trial: Problem, on: Sample, start: Array, descents: Sequence[Descent]) -> Found:
        return polish(trial, on, start, deadline, descents, held=held)

    trials = []
    for options in _neighbours(problem, j, choice[own.start : own.stop]):
        chosen = within(problem, [*choice[: own.start], *options, *choice[own.stop :]])
        trial = around.problem if (around := _piece_around(chosen, j)) else chosen
        trials.append((trial, tried(trial, screen, _start(chosen, x, [j])[entries], Search.SCREEN)))
    # The present choice comes first, and stays in the running.
    finalists = [trials[0], *sorted(trials[1:], key=lambda each: each[1].value)[: Search.FINALISTS]]
    if alone:
        near = trials[0][1].value + Search.NEAR * abs(trials[0][1].value - problem.least_cost)
        if len(finalists := [each for each in finalists if each[1].value <= near]) == 1:
            return x
    polished = (tried(trial, sample, found.x, Search.QUICK) for trial, found in finalists)
    best = min(polished, key=lambda each: each.value)
    return nearest_allowed(problem, changed(x, entries, best.x))


def _improve_firms(problem: Problem, sample: Sample, x: Array, deadline: float) -> Array:
    """Drop and take on whole firms. No change to one item shows the worth of a firm that serves several.

    A *move* is the firms to drop if they are in use and to take on if not. If none helps, give `x` itself.
    """
    contracts = problem.contracts
    if contracts is None or not (firms := [rows for rows in contracts.firm_rows if rows.sum() > 1]):
        return x
    screen, used = sample.thinned(Search.SCREEN_SCENARIOS), problem.space.used(x)
    moves = chain.from_iterable(combinations(firms, count) for count in range(1, len(firms) + 1))
    screened = []
    for move in islice(moves, max(Search.MOST_CHOICES, 2 * len(firms))):
        dropped, added = np.zeros((2, len(problem.sources)), bool)
        for rows in move:
            (dropped if used[rows].any() else added)[rows] = True
        if not is_past(deadline) and (trial := _with_firms(problem, contracts, x, dropped, added)):
            promise = polish(trial[0], screen, trial[1], deadline, Search.SCREEN).value
            screened.append((promise, dropped, added))

    value, to_beat = problem.objective(sample, x), problem.objective(screen, x)
    for place, (promise, dropped, added) in enumerate(sorted(screened, key=lambda each: each[0])):
        if is_past(deadline) or (place >= Search.FINALISTS and promise >= to_beat):
            break
        if trial := _with_firms(problem, contracts, x, dropped, added):
            items = _items_of(problem, dropped | added)
            moved = nearest_allowed(problem, polish(trial[0], screen, trial[1], deadline, Search.QUICK).x)
            choice = choice_of(problem, moved := _improve_items(problem, screen, moved, items, deadline))
            if choice == choice_of(problem, x):
                continue
            polished = polish(within(problem, choice), sample, moved, deadline, Search.QUICK)
            moved = nearest_allowed(problem, polished.x)
            if problem.objective(sample, moved) < value:
                x = _improve_items(problem, sample, moved, items, deadline)
                value, to_beat = problem.objective(sample, x), problem.objective(screen, x)
    return x


def _with_firms(
    problem: Problem, contracts: Contracts, x: Array, dropped: Mask, added: Mask
) -> tuple[Problem, Array] | None:
    """Find the allowed choice nearest to a plan's with some sources dropped and some added, and a start in it."""
    space, choice, items = problem.space, choice_of(problem, x), _items_of(problem, dropped | added)
    # Where an item has no room for all its sources, the added ones come first.
    wanted = np.where(added, space.max_share + 0.01, x[space.shares] * ~dropped)
    used, highest = (space.used(x) | added) & ~dropped, space.max_share * ~dropped
    signed = space.signed(x) * ~dropped
    for j in items:
        own = problem.sources.items[j]
        options = contracts.nearest(
            j, wanted[own], used[own], signed[own], space.min_share[own], highest[own]
        )
        if options is None:
            return None
        choice[own.start : own.stop] = options
    chosen = within(problem, choice)
    return chosen, _start(chosen, x, items)


def _items_of(problem: Problem, sources: Mask) -> list[int]:
    return sorted(set(problem.sources.item_of[sources].tolist()))


def _tries_items_alone(problem: Problem) -> bool:
    """A chain has no pieces, and fitting all of a large one anew for each trial would take most of a solve."""
    return supports(problem.case).chains and len(problem.sources) > Search.WHOLE_SOURCES


def _piece_around(problem: Problem, j: int) -> Piece | None:
    return problem.rules.piece_around(j) if len(problem.sources) > Search.WHOLE_SOURCES else None


def _neighbours(problem: Problem, j: int, present: list[Option]) -> Iterator[list[Option]]:
    """List the allowed choices for an item, those that differ least from the present one first."""
    item, contracts = problem.sources.items[j], problem.contracts
    others = [
        [option for option in options_of(problem, i) if option != now]
        for i, now in zip(item, present, strict=True)
    ]
    movable = [n for n, options in enumerate(others) if options]

    def variants() -> Iterator[list[Option]]:
        for count in range(len(movable) + 1):
            for places in combinations(movable, count):
                for options in product(*(others[n] for n in places)):
                    change = dict(zip(places, options, strict=True))
                    yield [change.get(n, now) for n, now in enumerate(present)]

    allowed = (
        options
        for options in islice(variants(), Search.MOST_VARIANTS)
        if contracts is None or contracts.allows(j, options, problem.space.max_share[item])
    )
    return islice(allowed, max(Search.MOST_CHOICES, 2 * sum(map(len, others))))


def _start(chosen: Problem, x: Array, items: Iterable[int]) -> Array:
    """In each of these items, sources that join take over the orders and stock of those that leave."""
    space, start = chosen.space, x.copy()
    for j in items:
        own = slice(*chosen.sources.item_start[j : j + 2])
        open_now = space.max_share[own] > 0
        joining = open_now & (x[own] == 0)
        heirs = joining if joining.any() else open_now
        for entries in (space.shares, *space.source_blocks.values()):
            values = start[entries][own]
            values[heirs] += values[~open_now].sum() / heirs.sum()
    # A rebate has no gradient from far below its threshold, so a share that is to reach one starts beyond it.
    rising = (space.signed(space.lower) > 0) & (x[space.shares] < space.min_share)
    start[space.shares][rising] = Search.BEYOND_THRESHOLD * space.min_share[rising]
    # A source that joins stands by, and any other does as it did.
    start[space.flags] = np.where(space.used(x)[space.owner[space.flags]], x[space.flags], 1)
    return nearest_allowed(chosen, start)
