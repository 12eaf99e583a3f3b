"""Choosing which sources stand by. A backup takes whatever the others refuse, which may cost more than it saves."""

from collections.abc import Iterator

import numpy as np

from sourceplan.data.arrays import Array, Indices
from sourceplan.model.choices import within_choice_of
from sourceplan.model.outcome import Record
from sourceplan.model.problem import Problem
from sourceplan.model.sample import Sample
from sourceplan.model.space import changed, open_flags
from sourceplan.runtime.budget import is_past
from sourceplan.solve.effort import Search
from sourceplan.solve.search.smoothing import Found, held_around, polish


def choose_backups(problem: Problem, sample: Sample, found: Found, deadline: float) -> Found:
    """Turn backups off and on, each time with the shares and stocks fitted anew, and keep the changes that pay."""
    flags = open_flags(within_choice_of(problem, found.x).space)
    if not len(flags) or is_past(deadline):
        return found
    space, screen = problem.space, sample.thinned(Search.SCREEN_SCENARIOS)
    misses = max(Search.BACKUP_CELLS // (problem.cells * len(screen)), Search.FEWEST_BACKUP_TRIALS)
    to_beat = polish(problem, screen, found.x, deadline, Search.SCREEN).value
    least_gain = Search.BACKUP_GAIN * abs(found.value - problem.least_cost)
    for entries, value in _moves(problem, screen, found.x, flags):
        if not misses or is_past(deadline):
            break
        if np.all(found.x[entries] == value):
            continue
        held = held_around(problem, problem.sources.item_of[space.owner[entries[0]]])
        trial = polish(problem, screen, changed(found.x, entries, value), deadline, Search.SCREEN, held=held)
        gain = 0.0 if value else least_gain
        if trial.value <= to_beat - gain:
            fitted = polish(problem, sample, trial.x, deadline, Search.QUICK, held=held)
            if fitted.value <= found.value - gain:
                found, to_beat = fitted, trial.value
                continue
        misses -= 1
    return found


def rerouted_spending(problem: Problem, sample: Sample, x: Array) -> Array:
    """Give what each source is paid in a period for the orders that it takes over, before any rush premium."""
    rerouted = problem.rules.simulate(sample, x, Record.FLOWS).rerouted
    spending: Array = rerouted.mean(axis=1) @ sample.weights * problem.pricing.prices(problem.space, x)
    return spending


def _moves(problem: Problem, sample: Sample, x: Array, flags: Indices) -> Iterator[tuple[Indices, float]]:
    """List flags with the value to give them: first those to turn on, and then those that are paid most."""
    owner, sources = problem.space.owner, problem.sources
    yield from ((np.array([n]), 1.0) for n in flags if not x[n])
    paid = rerouted_spending(problem, sample, x)[owner[flags]]
    for n in flags[np.argsort(-paid, kind="stable")][: np.count_nonzero(paid)]:
        yield np.array([n]), 0.0
        # What one backup no longer takes falls to the dearer ones, which may be no better.
        dearer = flags[(flags >= n) & (sources.item_of[owner[flags]] == sources.item_of[owner[n]])]
        if len(dearer) > 1:
            yield dearer, 0.0
