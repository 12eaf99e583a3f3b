"""A limit on the time of a whole command, which each step inside it can read and take a share of.

The limit is a context variable, like the limit on threads, so it reaches every search without being passed down.
"""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

Value = TypeVar("Value")


@dataclass
class Ledger:
    """What the steps under one budget tell one another."""

    hurried: list[str] = field(default_factory=list)
    """The steps that did less than they would have with no budget."""
    pace: float = 0.0
    """The seconds that it takes to draw one scenario and score a plan on it, once that is measured."""


_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_ledger: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


def deadline() -> float:
    """Give the time at which the present step must end, on the monotonic clock."""
    return _deadline.get()


def seconds_left() -> float:
    return max(deadline() - time.monotonic(), 0.0)


def is_past(own: float = math.inf) -> bool:
    """Tell whether the present step's time is up, or the clock has passed the caller's `own` deadline."""
    return time.monotonic() >= min(own, deadline())


def ledger() -> Ledger:
    """Give the ledger of the budget in force. Without a budget, whatever is written to the ledger is forgotten."""
    return _ledger.get() or Ledger()


@contextmanager
def time_budget(seconds: float | None) -> Iterator[None]:
    """Allow the enclosed work this many seconds, or what an outer budget has left if that is less."""
    end = _deadline.set(min(deadline(), math.inf if seconds is None else time.monotonic() + seconds))
    kept = _ledger.set(ledger())
    try:
        yield
    finally:
        _ledger.reset(kept)
        _deadline.reset(end)


@contextmanager
def time_share(fraction: float, step: str = "") -> Iterator[None]:
    """Allow the enclosed work this fraction of the time that is left, and note the `step` if it uses all of that."""
    with time_budget(fraction * seconds_left()):
        yield
        if step and is_past():
            ledger().hurried.append(step)


def affordable(count: int, fraction: float, step: str, least: int = 128) -> int:
    """Count how many of `count` scenarios can be drawn and scored in this fraction of the time that is left.

    If that is not all of them, `step` is noted as hurried, and the answer is no lower than `least`.
    """
    seconds, pace = fraction * seconds_left(), ledger().pace
    if count <= least or count * pace <= seconds:
        return count
    ledger().hurried.append(step)
    return max(int(seconds / pace), least)


def while_time_lasts(values: Iterable[Value], step: str) -> Iterator[Value]:
    """Yield the first of the values, and the rest until time is up. If one is left out, `step` is noted as hurried."""
    for number, value in enumerate(values):
        if number and is_past():
            ledger().hurried.append(step)
            return
        yield value
