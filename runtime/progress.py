"""What a long computation tells its caller while it runs, and what it keeps other libraries from telling."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

Progress = Callable[[str, int, int], None]
"""A function that is called with what is being done, how much of it is done, and how much there is."""


class Notice(str):
    """A sentence that comes in place of a step, and should stay in view after the work has moved on."""


class Step(str):
    """A step's name, with a `detail` that may change while it runs."""

    detail: str

    def __new__(cls, name: str, detail: str = "") -> Self:
        step = super().__new__(cls, name)
        step.detail = detail
        return step


def silent(step: str, done: int, total: int) -> None:
    """Report nothing."""


_listeners: list[Progress] = []


@contextmanager
def hearing_of_compilation(progress: Progress) -> Iterator[None]:
    """Tell `progress` once if machine code has to be compiled for the enclosed work, on whichever thread."""
    _listeners.append(progress)
    try:
        yield
    finally:
        _listeners[:] = [each for each in _listeners if each is not progress]


def tell_of_compilation() -> None:
    """Tell the listeners that compilation has begun, and forget them, so that each is told only once."""
    listeners, _listeners[:] = list(_listeners), []
    for progress in listeners:
        text = "Compiling the simulation for this computer. No budget cuts this wait, but later runs skip it."
        progress(Notice(text), 0, 1)


@contextmanager
def muted_logger(name: str) -> Iterator[None]:
    """Drop all but the critical messages that a library logs during the enclosed work."""
    logger = logging.getLogger(name)
    before = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(before)
