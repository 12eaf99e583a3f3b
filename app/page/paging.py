"""Narrowing a long table to the rows that match a name, and to one page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from sourceplan.data.names import plain

Entry = TypeVar("Entry")

PAGE_ROWS = 60
"""The rows of one page. A browser takes too long to lay out thousands of cells after every edit."""


@dataclass(frozen=True)
class Paged(Generic[Entry]):
    entries: list[Entry]
    number: int
    count: int


def matches(find: str, cells: Sequence[object]) -> bool:
    return not find or any(plain(find.strip()) in plain(cell) for cell in cells if isinstance(cell, str))


def paged(entries: Sequence[Entry], number: int, rows: Callable[[Entry], int]) -> Paged[Entry]:
    pages: list[list[Entry]] = [[]]
    filled = 0
    for entry in entries:
        if filled >= PAGE_ROWS:
            pages.append([])
            filled = 0
        pages[-1].append(entry)
        filled += rows(entry)
    number = min(max(number, 1), len(pages))
    return Paged(pages[number - 1], number, len(pages))
