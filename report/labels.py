"""Users' names and months, as labels and titles."""

from sourceplan.data.types.case import Case
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.spans import months_later
from sourceplan.report.terminal import Heading

LONGEST = 24


def shortened(name: str, longest: int = LONGEST) -> str:
    """Put a name on one line, and cut out its middle if it has more letters than `longest`."""
    plain, half = "".join(letter if letter.isprintable() else " " for letter in name), longest // 2
    return plain if len(plain) <= longest else f"{plain[:half]}…{plain[1 - half :]}"


def row_label(*names: str) -> str:
    """Join names on one line, each cut short enough to leave room for the plot."""
    return " / ".join(shortened(name) for name in names if name)


def month_name(case: Case, number: int, short: bool = False) -> str:
    """Name a month, counted from 1: "March", with its year if the case has several, or "month 3" with no dates."""
    if (day := first_day(case)) is None:
        return str(number) if short else f"month {number}"
    first = months_later(day, number - 1)
    name = f"{first:{'%b' if short else '%B'}}" + f" {first.year}" * (case.months > 12)
    return name if day.day == 1 or short else f"the month that begins in {name}"


def with_currency(heading: str, case: Case) -> str:
    return f"{heading} ({case.currency})" if case.currency else heading


def title(words: str, case: Case) -> Heading:
    """Make a heading for the terminal that ends in the case's name and currency."""
    return Heading(with_currency(f"{words} {case.name}", case))
