"""Counts and lists, as messages and reports word them."""

from collections.abc import Sequence


def some(names: Sequence[str], most: int = 5) -> str:
    """List the first few names, and count the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def row_list(numbers: Sequence[int]) -> str:
    return f"row{'s' * (len(numbers) > 1)} {some([str(number) for number in numbers])}"
