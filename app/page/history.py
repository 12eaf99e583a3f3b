"""Undo and redo."""

from collections import deque
from typing import Generic, TypeVar

State = TypeVar("State")

MOST_STEPS = 500


class History(Generic[State]):
    """The present state, with those before and after it. States are never changed, so none is copied."""

    def __init__(self, present: State) -> None:
        self.present = present
        self.past: deque[State] = deque(maxlen=MOST_STEPS)
        self.future: list[State] = []

    def add(self, state: State) -> None:
        if state is not self.present:
            self.past.append(self.present)
            self.future.clear()
            self.present = state

    def undo(self) -> None:
        if self.past:
            self.future.append(self.present)
            self.present = self.past.pop()

    def redo(self) -> None:
        if self.future:
            self.past.append(self.present)
            self.present = self.future.pop()
