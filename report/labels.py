"""Users' names as labels and titles."""

from sourceplan.data.case import Case
from sourceplan.report.terminal import Heading

LONGEST = 24


def row_label(*names: str) -> str:
    """Names on one line, each short enough to leave room for the plot."""
    plain = ("".join(letter if letter.isprintable() else " " for letter in name) for name in names if name)
    half = LONGEST // 2
    return " / ".join(name if len(name) <= LONGEST else f"{name[:half]}…{name[1 - half :]}" for name in plain)


def with_currency(heading: str, case: Case) -> str:
    return f"{heading} ({case.currency})" if case.currency else heading


def title(words: str, case: Case) -> Heading:
    """A heading for the terminal that ends in the case's name and currency."""
    return Heading(with_currency(f"{words} {case.name}", case))
