"""Options: changes that go together under one name, with what they cost beyond the case."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sourceplan.data.edits.sheets import typed_number
from sourceplan.data.edits.syntax import refusal
from sourceplan.data.errors import InputError, shown
from sourceplan.data.names import fold

_COST = re.compile(r"\s*(one.?off|running).?cost\s*=(.*)", re.IGNORECASE | re.DOTALL)


class Proposal(NamedTuple):
    """Changes as they were written, split into the edits of a case and what they cost, once and each month."""

    texts: tuple[str, ...]
    edits: list[str]
    one_off_cost: float
    running_cost: float


def proposal_of(texts: Iterable[str]) -> Proposal:
    """Take `one_off_cost=` and `running_cost=` out of some changes. Several of one kind add up."""
    texts, edits, costs = tuple(texts), [], [0.0, 0.0]
    for text in texts:
        if not (cost := _COST.fullmatch(text)):
            edits.append(text)
            continue
        try:
            costs[fold(cost[1]) == "running"] += typed_number(cost[2]).value
        except ValueError as error:
            raise refusal(text, error) from None
    return Proposal(texts, edits, *costs)


def parse_options(texts: Iterable[str]) -> dict[str, list[str]]:
    """Read options that are written `NAME: change; change`. One name may come several times, with more changes."""
    options: dict[str, list[str]] = {}
    for text in texts:
        name, _, changes = map(str.strip, text.partition(":"))
        if not name or "=" in name or "=" not in changes:
            example = '"Tank: Resin/*:storage=900; running_cost=14000"'
            raise InputError(
                f"--option {shown(text)}: write a name, a colon and the changes, as in {example}."
            )
        # A season may hold semicolons too, so only one that has a change after it separates.
        options.setdefault(name, []).extend(map(str.strip, re.split(r";(?=[^;]*=)", changes.rstrip("; "))))
    return options
