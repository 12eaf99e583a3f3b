"""How long work tells its caller where it is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much of it is done, and how much there is."""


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
    """Tell `progress` once if machine code has to be compiled inside the block, on whichever thread."""
    _listeners.append(progress)
    try:
        yield
    finally:
        _listeners[:] = [each for each in _listeners if each is not progress]


def tell_of_compilation() -> None:
    listeners, _listeners[:] = list(_listeners), []
    for progress in listeners:
        progress(Notice("Compiling the simulation for this computer. Later runs skip this wait."), 0, 1)
