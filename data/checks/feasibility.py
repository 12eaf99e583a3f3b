"""Whether any choice of a stage's suppliers can keep the rules on shares, orders and numbers of suppliers."""

import heapq
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from sourceplan.data.errors import shown

if TYPE_CHECKING:
    from sourceplan.data.case import Supplier

RULES = ("min_order", "min_share", "max_share", "min_suppliers", "max_suppliers")
_SLACK = 1e-9
_MOST_WORK = 300_000
"""The question contains subset sum. One that is still open after this many steps is left to the solver."""


@dataclass(frozen=True)
class Stage:
    rows: Sequence["Supplier"]
    demand: float
    least: int
    most: int
    least_share: float


class _Option(NamedTuple):
    """What a row adds to the stage's greatest and least total share, and to its number of suppliers."""

    high: float
    low: float
    low_if_counted: float
    places: int


def conflict(stage: Stage) -> tuple[str, ...]:
    """Rules that cannot all hold, though any fewer of them can. Empty if a split exists."""
    if not _impossible(stage, RULES):
        return ()
    rules: tuple[str, ...] = RULES
    for rule in RULES:
        if _impossible(stage, fewer := tuple(kept for kept in rules if kept != rule)):
            rules = fewer
    return rules


def describe(stage: Stage, rules: Collection[str]) -> Iterator[str]:
    """Each rule with its values."""
    for rule in rules:
        if rule == "min_suppliers":
            yield f"min_suppliers ({stage.least}, each with a least_share of {shown(stage.least_share)})"
        elif rule == "max_suppliers":
            yield f"max_suppliers ({stage.most})"
        else:
            values = [shown(getattr(row, rule)) for row in stage.rows[:6]] + ["..."] * (len(stage.rows) > 6)
            total = f", of {shown(stage.demand * stage.rows[0].quantity)} a month" * (rule == "min_order")
            yield f"{rule} ({'; '.join(values)}{total})"


def _impossible(stage: Stage, rules: Collection[str]) -> bool:
    least = stage.least if "min_suppliers" in rules else 0
    places = stage.most if "max_suppliers" in rules else len(stage.rows)
    options, low, high = [], 0.0, 0.0
    for row in stage.rows:
        forced = row.min_share if "min_share" in rules else 0.0
        lower = max(forced, row.min_order / stage.demand / row.quantity if "min_order" in rules else 0.0)
        upper = row.max_share if "max_share" in rules else 1.0
        counted = max(lower, stage.least_share) if stage.least_share <= upper + _SLACK else math.inf
        if lower > upper + _SLACK:
            if forced:
                return True
        elif forced:
            low, high, places = low + lower, high + upper, places - 1
            options.append(_Option(0.0, 0.0, counted - lower, 0))
        elif upper > 0:
            options.append(_Option(upper, lower, counted, 1))
    options.sort(key=lambda option: (-option.high, option.low))
    return _none_fits(options, least, places, low, high)


def _none_fits(options: list[_Option], wanted: int, places: int, low: float, high: float) -> bool:
    """Depth-first search for options whose least shares add up to at most 1, and greatest to at least 1."""
    stack, seen, work = [(0, wanted, places, low, high)], set(), 0
    while stack and work < _MOST_WORK:
        position, wanted, places, low, high = state = stack.pop()
        if state in seen or places < 0 or low > 1 + _SLACK:
            continue
        if wanted == 0 and high >= 1 - _SLACK:
            return False
        seen.add(state)
        rest = options[position:]
        work += len(rest) + 10
        countable = [option.low_if_counted for option in rest if not option.places]
        countable += heapq.nsmallest(places, (option.low_if_counted for option in rest if option.places))
        if (
            len(countable) < wanted
            or low + sum(heapq.nsmallest(wanted, countable)) > 1 + _SLACK
            or high + sum(option.high for option in rest[:places]) < 1 - _SLACK
        ):
            continue
        option, after = rest[0], position + 1
        taken = (places - option.places, low + option.low, high + option.high)
        stack += [(after, wanted, places, low, high), (after, wanted, *taken)]
        if wanted:
            stack.append((after, wanted - 1, taken[0], low + option.low_if_counted, taken[2]))
    return not stack
