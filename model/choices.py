"""The discrete side of a plan: one option for each source, and the problem that is left once they are chosen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sourceplan.data.arrays import Array, Mask
from sourceplan.data.errors import SolveError
from sourceplan.data.types.levers import Lever
from sourceplan.model.contracts import Option
from sourceplan.model.cvar import NEUTRAL
from sourceplan.model.problem import Problem
from sourceplan.model.space import Space, changed

AnyProblem = TypeVar("AnyProblem", bound=Problem)

NOTHING = 1e-7
"""A share, or a stock in periods of use, that is only a solver's rounding error."""


def options_of(problem: Problem, i: int) -> list[Option]:
    """List the options of source `i`. Without contracts it has just one."""
    lowest, highest = float(problem.space.min_share[i]), float(problem.space.max_share[i])
    if problem.contracts:
        return problem.contracts.options(i, lowest, highest)
    return [Option(lowest, 1.0, offer=int(problem.space.signed(problem.space.lower)[i]))]


def tiered_sources(problem: Problem) -> list[int]:
    """List the sources that may charge more than their best price."""
    listed, best = problem.pricing.unit_cost, problem.pricing.best_prices(problem.space)
    return [
        i
        for i in range(len(listed))
        if any(listed[i] * option.price > best[i] for option in options_of(problem, i) if option.used)
    ]


def choice_of(problem: Problem, x: Array) -> list[Option]:
    """Find each source's option in the plan `x`, changed as little as the contracts demand."""
    space, contracts = problem.space, problem.contracts
    if contracts is None:
        return [options_of(problem, i)[0] for i in range(len(problem.sources))]
    used, signed, choice = space.used(x, NOTHING), space.signed(x), []
    for j, own in enumerate(problem.sources.items):
        wanted = np.where(x[own] > NOTHING, x[own] + NOTHING, 0)
        options = contracts.nearest(
            j, wanted, used[own], signed[own], space.min_share[own], space.max_share[own]
        )
        if options is None:
            name = problem.sources.item_name(j)
            raise SolveError(f"No choice of suppliers for {name} keeps its contract rules.")
        choice += options
    return choice


def within(problem: Problem, choice: Sequence[Option]) -> Problem:
    """Make the problem that is left once each source's option is chosen. It has no contracts."""
    least_share, price, used, _, ordered, offer = np.array(choice, dtype=float).T
    space, pricing = within_shelf_life(problem, ordered * problem.space.max_share > 0), problem.pricing
    overhead = pricing.contracts.overhead(used > 0) if pricing.contracts else pricing.overhead
    if space.offers.stop:
        space = space.holding(space.offers, offer)
    return replace(
        problem,
        space=using(space.with_shares(least_share, space.max_share * ordered), used > 0),
        pricing=replace(pricing, unit_cost=pricing.unit_cost * price, contracts=None, overhead=overhead),
    )


def using(space: Space, used: Mask) -> Space:
    """Leave out all but the `used` sources, by turning the others' entries off."""
    lower, upper = space.lower.copy(), space.upper.copy()
    for block, entries in space.source_blocks.items():
        lower[entries][~used] = upper[entries][~used] = block.off
    return replace(space, lower=lower, upper=upper)


def within_shelf_life(problem: Problem, ordered: Mask) -> Space:
    """Narrow the limits on stock to the room that the `ordered` sources leave. What is held stays as it is."""
    space, sources = problem.space, problem.sources
    if problem.contracts is None or np.isinf(problem.contracts.room).all():
        return space
    room = np.minimum.reduceat(np.where(ordered, problem.contracts.room, np.inf), sources.cheapest)
    most = np.full(len(space), np.inf)
    for block, entries in space.blocks.items():
        if entries == space.stocks or block.lever in (Lever.EXPEDITE, Lever.AHEAD):
            most[entries] = room[sources.item_of[space.owner[entries]]] * space.unit[entries]
    return replace(
        space, upper=np.clip(most, space.lower, space.upper), stated=np.minimum(most, space.stated)
    )


def within_choice_of(problem: Problem, x: Array) -> Problem:
    """Make the problem without contracts that keeps the sources, price tiers and offers nearest to those of a plan."""
    return within(problem, choice_of(problem, x)) if problem.contracts else problem


def without_contracts(problem: AnyProblem) -> AnyProblem:
    """Restate a problem that has no offers so that it is a plain sum of costs, and no plan is dearer in it.

    Every source charges its best price, lots cost nothing, and the mean stands for CVaR, which is never less.
    """
    pricing = problem.pricing
    best, fixed = pricing.best_prices(problem.space), pricing.least_fixed_cost
    plain = replace(pricing, unit_cost=best, contracts=None, lots=None, overhead=fixed)
    return replace(problem, pricing=plain, aversion=NEUTRAL)


def with_shares(problem: AnyProblem, lowest: Array, highest: Array) -> AnyProblem:
    """Make the same problem with other limits on the shares."""
    return replace(problem, space=problem.space.with_shares(lowest, highest))


def narrowed(problem: Problem, space: Space) -> Problem:
    """Make the same problem in a narrower space. A source that must now stand by, sign or hold stock stays in use."""
    if contracts := problem.contracts:
        offer = np.arange(contracts.signable.shape[1])
        allowed = (space.signed(space.lower)[:, None] <= offer) & (
            offer <= space.signed(space.upper)[:, None]
        )
        kept = space.used(changed(space.lower, space.shares, 0))
        contracts = replace(contracts, kept=kept, signable=contracts.signable & allowed)
    return replace(problem, space=space, pricing=replace(problem.pricing, contracts=contracts))


def without_shares(problem: Problem) -> Array:
    """Give each entry the value that it has at a source with no share. It stands by, unless that has a price."""
    space, contracts = problem.space, problem.contracts
    free = space.flags[~contracts.selective[space.owner[space.flags]]] if contracts else space.flags
    return changed(space.lower, free, space.upper[free])
