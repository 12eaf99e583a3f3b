"""The errors that users see."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from sourceplan.data.cautions import Caution

MOST_LISTED = 100
_MOST_OF_A_COLUMN = 10
_COMMAND_LINE = "SOURCEPLAN_COMMAND_LINE"
"""The switch is an environment variable, so that workers word their messages as their parent does."""
_MARKED = "marked"
_RENAMED = ContextVar[dict[str, str]]("renamed_flags")


@contextmanager
def naming_flags(wanted: bool = True, marked: bool = False) -> Iterator[None]:
    """Make messages name command-line flags, or else keywords, in this process and those that it starts.

    A `marked` flag is written like `⟦horizon from-today⟧`, for the page to put its own words in its place.
    """
    before = os.environ.get(_COMMAND_LINE, "")
    os.environ[_COMMAND_LINE] = _MARKED if marked else "1" if wanted else ""
    try:
        yield
    finally:
        os.environ[_COMMAND_LINE] = before


@contextmanager
def renamed_flags(**names: str) -> Iterator[None]:
    """Make messages call some options by other names, for a command in which their own are taken."""
    token = _RENAMED.set(names)
    try:
        yield
    finally:
        _RENAMED.reset(token)


def on_command_line() -> bool:
    """Whether messages are for a user of the command line, and not of Python."""
    return bool(os.environ.get(_COMMAND_LINE))


def on_page() -> bool:
    """Whether messages are for the page, which marks the command line's flags."""
    return os.environ.get(_COMMAND_LINE) == _MARKED


def flag(keyword: str, value: object = None) -> str:
    """Spell an option as the user would: `--time-limit 60` in a command, `time_limit=60` in Python.

    Call this when the message is made. A constant would be worded before the command line has started.
    """
    keyword = _RENAMED.get({}).get(keyword, keyword)
    if not on_command_line():
        return keyword if value is None else f"{keyword}={value!r}"
    given = "" if value is None or value is True else f" {value}"
    return f"⟦{keyword}{given}⟧" if on_page() else f"--{keyword.replace('_', '-')}{given}"


def shown(value: object) -> str:
    """Quote a user's value for a message: short, on one line, and with no terminal control codes."""
    if isinstance(value, float):
        return f"{value:,.12g}" if abs(value) >= 1e5 else f"{value:.12g}"
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    return f"'{text}'" if isinstance(value, str) else text


@dataclass(frozen=True)
class Mistake:
    """A fault in the input, placed where the user will look for it: by file, row number and heading.

    An `InputError` lists these. A fault that need not stop a run has a `Caution` as its `text`.
    """

    text: str
    """The value, what is wrong with it, and the remedy."""
    file: str | None = None
    row: int | None = None
    column: str | None = None
    option: str | None = None
    """An option that would mend the mistake, as the user would write it."""

    def __str__(self) -> str:
        places = (self.file, None if self.row is None else f"row {self.row}", self.column)
        place = ", ".join(filter(None, places))
        return f"{place}: {self.text}" if place else self.text


def as_caution(slip: Mistake) -> Caution:
    """Make the warning that users see of a placed slip. The place goes before the finding."""
    found = Caution.of(slip.text)
    return Caution(found.code, found.weight, str(replace(slip, text=found.finding)), found.remedy)


@dataclass(frozen=True)
class Breach:
    """A failed check of records, placed as the code knows them: by table, index and field.

    Users never see one. Whoever knows where the records came from turns it into a `Mistake`.
    """

    text: str
    table: str = "suppliers"
    index: int | None = None
    column: str | None = None
    reads: tuple[str, ...] = ()
    """The other columns that the check relies on. If one was unreadable, the breach is not reported."""
    earlier: int | None = None
    """The index of the row that this one conflicts with."""


def one_of_each_kind(warnings: Iterable[Breach]) -> Iterator[Breach]:
    """Keep the first row's warning of each code and column, and let it count the other rows."""
    kinds: dict[tuple[str, str | None], dict[int, Breach]] = defaultdict(dict)
    for warning in warnings:
        kinds[Caution.of(warning.text).code, warning.column][warning.index or 0] = warning
    for first, *others in ([by_row[index] for index in sorted(by_row)] for by_row in kinds.values()):
        said = Caution.of(first.text)
        remedy = f"{said.remedy} The same goes for {len(others):,} more.".lstrip() if others else said.remedy
        yield replace(first, text=Caution(said.code, said.weight, said.finding, remedy))


class InputError(ValueError):
    """Bad input, with every problem that was found. The command line exits with status 2."""

    def __init__(self, problems: str | Mistake | Iterable[Mistake]) -> None:
        if isinstance(problems, str):
            problems = Mistake(problems)
        self.problems = (problems,) if isinstance(problems, Mistake) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        listed = list(_summarised(self.problems))
        lines = [f"{len(self.problems):,} problems:", *(f"  {p}" for p in listed[:MOST_LISTED])]
        if len(listed) > MOST_LISTED:
            lines.append(f"  and {len(listed) - MOST_LISTED:,} more.")
        return "\n".join(lines)


def _summarised(problems: Sequence[Mistake]) -> Iterator[Mistake]:
    """Cut short the mistakes of a column that is wrong from top to bottom, so that others still show."""
    counts = Counter((problem.file, problem.column) for problem in problems if problem.row is not None)
    rest: dict[tuple[str | None, str | None], list[int]] = defaultdict(list)
    for problem in problems:
        place = (problem.file, problem.column)
        if problem.row is None or counts[place] <= 2 * _MOST_OF_A_COLUMN:
            yield problem
            continue
        rest[place].append(problem.row)
        if len(rows := rest[place]) <= _MOST_OF_A_COLUMN:
            yield problem
        elif len(rows) == counts[place]:
            text = f"{len(rows) - _MOST_OF_A_COLUMN:,} more, in rows {rows[_MOST_OF_A_COLUMN]} to {rows[-1]}."
            yield Mistake(text, problem.file, column=problem.column)


class InputWarning(UserWarning):
    """A likely slip in a plan or scenario file. A case keeps its own in `Case.warnings`."""


class SolveError(RuntimeError):
    """A solve that gave no plan. The command line exits with status 1."""
