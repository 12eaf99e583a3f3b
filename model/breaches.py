"""The limits and locks that a plan breaks. A user's own plan is scored all the same, with these as warnings."""

from collections.abc import Iterator

import numpy as np

from sourceplan.data.arrays import Array
from sourceplan.data.cautions import Caution, Weight
from sourceplan.data.errors import Breach
from sourceplan.data.phrases import nonzero, some
from sourceplan.data.types.levers import Lever
from sourceplan.data.types.schema import NO_OFFER
from sourceplan.model.blocks import Block, Index, Kind
from sourceplan.model.choices import within_shelf_life
from sourceplan.model.contracts import Contracts
from sourceplan.model.levers import ahead_by_month, rests_on_shares, undercutting_lanes
from sourceplan.model.problem import Problem
from sourceplan.model.space import Space, changed

SLACK = 1e-6
RESTING = 1e-3
"""An entry within this fraction of its unit of a limit rests on it."""


def plan_breaches(problem: Problem, x: Array) -> list[Caution]:
    """Give a warning for each limit that the plan `x` breaks."""
    return [Caution("broken-limit", Weight.DECISION, breach.text) for breach in placed_breaches(problem, x)]


def placed_breaches(problem: Problem, x: Array) -> Iterator[Breach]:
    """Place each broken limit at a position in `case.rows` and a column. An item's limit is at its first source."""
    space = within_shelf_life(problem, x[problem.space.shares] > 0)
    checks = [("share", _broken_by_orders(problem, x))]
    checks += [(b.column, _broken_by_amounts(space, b, x)) for b in space.blocks if b.kind is Kind.BOX]
    checks += [
        (b.column, _hollowed(problem, b, x)) for b in space.blocks if b.lever in (Lever.CAP, Lever.EXPEDITE)
    ]
    if problem.contracts:
        checks.append(("component", _broken_by_counts(space, problem.contracts, x)))
    checks += [(block.column, _broken_locks(problem, block, x)) for block in space.blocks]
    for column, found in checks:
        for source, text in found:
            yield Breach(text, "plan", int(problem.sources.case_row[source]), column)


def _broken_by_orders(problem: Problem, x: Array) -> Iterator[tuple[int, str]]:
    space, sources, rows = problem.space, problem.sources, problem.case.rows
    orders, used, ceiling = sources.orders(x[space.shares]), space.used(x), space.max_share
    signed, required = space.signed(x), {offer.key for offer in problem.case.commitments if offer.required}
    for i in sources.in_case_order:
        row, share = rows[sources.case_row[i]], x[i]
        name = f"{row.component} / {row.supplier}"
        if share < row.min_share - SLACK:
            below = f"is below its min_share of {nonzero(row.min_share, '.1%')}"
            yield i, f"{name}: its share of {nonzero(share, '.1%')} {below}."
        elif share > row.max_share + SLACK:
            yield i, f"{name}: its share of {share:.1%} is above its max_share of {row.max_share:.1%}."
        elif share > space.stated[i] + SLACK:
            yield i, f"{name}: it has a share of {nonzero(share, '.1%')}, but can take no order."
        elif share > ceiling[i] + SLACK and i not in problem.locked:
            above = f"its share of {share:.1%} is above its order ceiling of {ceiling[i]:.1%}"
            yield i, f"{name}: {above}, so it is asked for more than it makes on average."
        if share > SLACK and row.key in required and not signed[i]:
            yield (
                i,
                f"{name}: it has a share of {nonzero(share, '.1%')}, but takes no order unless an offer is signed.",
            )
        if used[i] and orders[i] < row.min_order * (1 - SLACK):
            yield i, f"{name}: its order of {orders[i]:,.6g} is below its min_order of {row.min_order:,.6g}."


def _broken_by_amounts(space: Space, block: Block, x: Array) -> Iterator[tuple[int, str]]:
    entries = space.blocks[block]
    above = (x > space.stated + SLACK * space.unit)[entries]
    if block.lever is Lever.AHEAD:  # The limit is on an item's whole stock, so its highest month is named.
        ahead = ahead_by_month(space, x)
        x = changed(x, entries, (ahead + x[space.stocks]).ravel())
        highest = np.arange(len(ahead))[:, None] == ahead.argmax(axis=0)
        above = (x > space.stated + SLACK * space.unit)[entries] & (highest & (ahead > 0)).ravel()
    for n in entries.start + np.flatnonzero(above):
        amount, limit = (_shown(space, block, n, each) for each in (x, space.stated))
        yield space.owner[n], f"{_cell(space, block, n)} of {amount} is above its limit of {limit}."


def _hollowed(problem: Problem, block: Block, x: Array) -> Iterator[tuple[int, str]]:
    """Name the caps and triggers that take orders from a share on which prices or limits rest."""
    space, entries, terms = problem.space, problem.space.blocks[block], "its item's terms or limits rest on"
    if block.lever is Lever.CAP:
        short = x[entries] < (x[space.shares] - SLACK) * space.unit[entries]
        hollow = short & rests_on_shares(problem)[space.sources.item_of]
        text = f"is less than its share of a month's use, which {terms}"
    else:
        hollow = block.is_set(x[entries], space.unit[entries]) & undercutting_lanes(problem)
        text = f"is on a lane that costs less than an ordinary one, and so undoes the shares that {terms}"
    for n in entries.start + np.flatnonzero(hollow):
        yield space.owner[n], f"{_cell(space, block, n)} of {_shown(space, block, n, x)} {text}."


def _broken_locks(problem: Problem, block: Block, x: Array) -> Iterator[tuple[int, str]]:
    space, entries = problem.space, problem.space.blocks[block]
    for n in sorted(problem.locked.intersection(range(entries.start, entries.stop))):
        if abs(x[n] - space.lower[n]) > SLACK * space.unit[n]:
            now, held = (_shown(space, block, n, each) for each in (x, space.lower))
            yield space.owner[n], f"{_cell(space, block, n)} is {now}, but is held at {held}."


def _cell(space: Space, block: Block, n: int) -> str:
    names = space.sources.names[space.owner[n]]
    column = "stock with what is built ahead" if block.months else block.column.replace("_", " ")
    return f"{' / '.join(names) if block.index is Index.SOURCE else names[0]}: its {column}"


def _shown(space: Space, block: Block, n: int, x: Array) -> str:
    if block.kind is Kind.FLAG:
        return "yes" if x[n] else "no"
    if block.kind is Kind.CHOICE:
        return (NO_OFFER, *block.choices[space.owner[n]])[int(np.rint(x[n]))]
    if block.off and not block.is_set(x[n], space.unit[n]):
        return "blank"
    return (
        f"{x[n]:.1%}"
        if block.kind is Kind.SIMPLEX
        else f"{x[n] * space.sources.quantity[space.owner[n]]:,.6g}"
    )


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


def limits_to_name(problem: Problem, x: Array) -> tuple[str, ...]:
    """Say what a claim about the plan `x` asks of other plans, beyond what the case does.

    These are the limits of our own that the plan rests on, since a cheaper plan may lie just past them.
    """
    space, phrases = problem.space, list(problem.provisos)
    ours = (space.lower < space.upper) & (space.upper < space.stated - SLACK * space.unit)
    resting = ours & (x >= space.upper - RESTING * space.unit)
    if names := [" / ".join(space.sources.names[i]) for i in np.flatnonzero(resting[space.shares])]:
        phrases.append(f"keep to the order ceiling, which holds {some(names, 3)} to mean capacity")
    block = list(space.blocks)[1]
    amounts = [
        f"{_shown(space, block, n, space.upper)} of {space.sources.names[space.owner[n]][0]}"
        for n in space.stocks.start + np.flatnonzero(resting[space.stocks])
    ]
    if amounts:
        phrases.append(f"hold a stock of at most {some(amounts, 3)}")
    return tuple(phrases)
