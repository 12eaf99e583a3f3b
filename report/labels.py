"""Users' names as labels and titles."""

from rich.text import Text

from sourceplan.data.case import Case
from sourceplan.data.names import tidy

LONGEST = 24


def row_label(*names: str) -> str:
    """Names on one line, each short enough to leave room for the plot."""
    plain = ("".join(letter if letter.isprintable() else " " for letter in name) for name in names)
    half = LONGEST // 2
    return " / ".join(name if len(name) <= LONGEST else f"{name[:half]}…{name[1 - half :]}" for name in plain)


def title(words: str, case: Case) -> Text:
    """A heading for the terminal that ends in the case's name and currency."""
    return Text(tidy(f"{words} {case.name}" + (f" ({case.currency})" if case.currency else "")), "bold")
