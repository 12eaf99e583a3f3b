"""A limit on the time of a whole command, which each step inside it can read and take a share of.

The limit is a context variable, like the limit on threads, so it reaches every search without being passed down.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from sourceplan.runtime.progress import Notice, Progress

Value = TypeVar("Value")

GRACE = 1.2
"""A command may take so many times its budget before it has to say so."""


class OutOfTime(Exception):
    """This ends the work inside `in_time`."""


@dataclass
class Ledger:
    """What the steps under one budget tell one another."""

    began: float = 0.0
    allowed: float = math.inf
    """The seconds that the user gave, or those that they have since been told to expect."""
    kept_back: float = 0.0
    """The seconds that are set aside for what comes after the present step."""
    hurried: list[str] = field(default_factory=list)
    """The steps that did less than they would have with no budget."""
    stops: int = 0
    """How many times a step has used up its share of the time."""
    pace: float = 0.0
    """The seconds that it takes to draw one scenario and score a plan on it, once that is measured."""
    least_pass: float = 0.0
    """The seconds that it takes to do so for the fewest scenarios that are ever used."""


_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_cutoff: ContextVar[float] = ContextVar("cutoff", default=math.inf)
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
def time_budget(seconds: float | None, spent: float = 0.0) -> Iterator[None]:
    """Allow the enclosed work so many seconds, less those already `spent`, and no more than an outer budget has."""
    began, allowed = time.monotonic() - spent, math.inf if seconds is None else seconds
    end = _deadline.set(min(deadline(), began + allowed))
    kept = _ledger.set(_ledger.get() or Ledger(began, allowed))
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
        if is_past():
            ledger().stops += 1
            ledger().hurried += [step] * bool(step)


def budget_for_thread() -> Callable[[], object]:
    """Make a function that puts the thread which calls it under the present budget."""
    end, known = deadline(), _ledger.get()
    return lambda: (_deadline.set(end), _ledger.set(known))


def seconds_spent() -> float:
    return time.monotonic() - known.began if (known := _ledger.get()) else 0.0


@contextmanager
def keeping_back(seconds: float) -> Iterator[None]:
    """End the enclosed work early enough for what follows it to have these seconds, or half the time if it is less."""
    ledger().kept_back += seconds
    try:
        with time_budget(max(seconds_left() - seconds, seconds_left() / 2)):
            yield
    finally:
        ledger().kept_back -= seconds


def foresee(seconds: float, progress: Progress) -> None:
    """Tell the user if these seconds of work that cannot be cut, with those kept back, will break the budget."""
    known = ledger()
    if (needed := seconds_spent() + seconds + known.kept_back) > GRACE * known.allowed:
        known.allowed = math.ceil(needed)
        progress(Notice(f"The time budget cannot be kept: this run needs about {known.allowed:,} s."), 0, 1)


def in_time(work: Callable[[], Value]) -> Value | None:
    """Do work that an answer can do without. Give `None` if time is up before it ends.

    The work needs no guards of its own, since all drawing and simulating calls `stop_if_late`.
    """
    token = _cutoff.set(deadline())
    try:
        stop_if_late()
        return work()
    except OutOfTime:
        return None
    finally:
        _cutoff.reset(token)


def stop_if_late() -> None:
    if _cutoff.get() < math.inf and time.monotonic() >= _cutoff.get():
        raise OutOfTime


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
