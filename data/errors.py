"""The errors that users see."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One mistake in the input. `text` gives the value, what is wrong with it and the remedy."""

    text: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        parts = (self.file, None if self.row is None else f"row {self.row}", self.column)
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.text}" if place else self.text


class InputError(ValueError):
    """Bad input, with every problem that was found. The command line exits with status 2."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n".join([f"{len(self.problems)} problems:", *(f"  {p}" for p in self.problems)])


class SolveError(RuntimeError):
    """A solve that gave no plan. The command line exits with status 1."""
