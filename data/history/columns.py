"""Which column of a history is which. A guess is made only where there is one candidate."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NoReturn

from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.history.dates import is_dated, written
from sourceplan.data.history.deliveries import some
from sourceplan.data.history.options import HistoryOptions
from sourceplan.data.history.words import (
    HEADINGS,
    NOT_DELIVERED,
    VALUE_WORDS,
    period_named,
    value_rank,
)
from sourceplan.data.names import fold, plain
from sourceplan.data.tables.grid import Cell, Recogniser, Row, text_of
from sourceplan.data.tables.numbers import is_missing, is_numeric
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens, units_of, without_brackets

TIME_ROLES = ("date", "year", "month", "week", "day")
_SAMPLED_ROWS = 500
_TOTALS = {"total", "totals", "sum", "summe", "gesamt", "totale", "totaal", "average", "avg", "mean", "ytd"}


@dataclass(frozen=True)
class Columns:
    roles: dict[str, int]
    """The position of `supplier`, `component`, `cost`, `unit`, `currency` and the `TIME_ROLES`, if any."""
    values: list[int]
    """The positions of the quantities."""
    periods: list[Cell] | None = None
    """In the wide layout, the period of each column of quantities."""
    suppliers: list[str] | None = None
    """Where no column names suppliers, the supplier of each column of quantities."""

    @property
    def layout(self) -> str:
        if self.periods:
            return "a column for each period"
        return "a column for each supplier" if self.suppliers else "a row for each supplier and date"


@cache
def _known() -> dict[str, tuple[str, int]]:
    return {
        "".join(tokens(heading)): (role, rank)
        for role, groups in HEADINGS.items()
        for rank, group in enumerate(groups)
        for heading in group.split(",")
    }


@lru_cache(maxsize=4096)
def _role(heading: str) -> tuple[str, int] | None:
    """What a heading stands for, and how surely: 0 is the surest."""
    bare = without_brackets(heading)
    if found := _known().get("".join(tokens(bare))):
        return found
    words = units_of(bare).words
    if (found := _known().get("".join(words))) and found[0] == "cost":
        return found
    rank = None if units_of(heading).currency or units_of(heading).percent else value_rank(words)
    return None if rank is None else ("value", rank)


def recogniser(options: HistoryOptions) -> Recogniser:
    named = {fold(heading) for heading in options.headings.values()}

    def recognise(row: Row) -> int:
        cells = [cell for cell in row[:300] if cell != ""]
        texts = {cell for cell in cells if isinstance(cell, str)}
        roles = {found[0] for text in texts if (found := _role(text))}
        # Quantities can look like numbered periods, so those count only beside a known heading.
        periods = len(_dated_headings(cells)) or (len(_numbered_headings(cells)) if roles else 0)
        return len(roles) + 2 * len(named & set(map(fold, texts))) + 2 * (periods > max(2, len(cells) / 2))

    return recognise


def _without_value_words(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return re.sub(r"[^\W\d_]+", lambda w: "" if plain(w[0]) in VALUE_WORDS else w[0], cell).strip(" _-:()")


def _dated_headings(header: Row) -> dict[int, Cell]:
    """Headings that are dates or, if there are more of those, the names of months."""
    cells = dict(enumerate(map(_without_value_words, header)))
    dated = {index: cell for index, cell in cells.items() if is_dated(cell)}
    named = {i: c for i, c in cells.items() if (p := written(text_of(c))) and p.month and not p.numbers}
    # Quarterly subtotals may stand between the months.
    short = {
        i: c for i, c in dated.items() if not (p := written(text_of(c))) or period_named(p.word) != "quarter"
    }
    return max(short or dated, named, key=len)


def _numbered_headings(header: Row) -> dict[int, Cell]:
    """The most headings that are one word, or none, and a number."""
    groups: dict[tuple[str, bool], dict[int, Cell]] = defaultdict(dict)
    for index, cell in enumerate(header):
        if (parts := written(text_of(cell))) and len(parts.numbers) == 1 and not parts.month:
            groups[parts.word, len(parts.numbers[0]) > 4][index] = cell
    return max(groups.values(), key=len, default={})


def find_columns(table: Table, options: HistoryOptions) -> Columns:
    if not table.headings:
        _refuse(table, "is empty. It needs a supplier, a date and a quantity in each row.")
    if not table.rows:
        _refuse(table, "has a header but no rows. Add them below it.")
    roles = {role: table.find(heading) for role, heading in options.headings.items()}
    if len(set(roles.values())) < len(roles):
        _refuse(table, "has one column named by two options. Give each a column of its own.")
    finder = _Finder(table, roles)
    periods = {} if roles.keys() & {"date", "month", "value"} else finder.period_headings()
    finder.taken.update(periods)
    for role in ("supplier", "component", "cost", "unit", "currency"):
        finder.by_heading(role)
    if periods:
        finder.by_heading("year")
        finder.require("supplier", finder.holding("text"), "supplier")
        return Columns(roles, list(periods), periods=list(periods.values()))
    finder.find_time()
    finder.by_heading("value")
    numeric = finder.holding("number")
    if "supplier" not in roles and not finder.holding("text") and finder.times_are_distinct():
        if "value" in roles and not numeric:
            return Columns(roles, [roles.pop("value")], suppliers=["Supplier"])
        if "value" not in roles and numeric and all(table.headings[index] for index in numeric):
            # A column with a slip or nothing at all in it is still a supplier's.
            rest = [i for i in finder.spare() if table.headings[i] and not is_total(table.headings[i])]
            if rest:
                return Columns(roles, rest, suppliers=[table.headings[index] for index in rest])
    finder.require("supplier", finder.holding("text"), "supplier")
    doubtful = [i for i in numeric if NOT_DELIVERED & set(tokens(table.headings[i])) or _is_money(table, i)]
    finder.require("value", [i for i in numeric if i not in doubtful], "quantity delivered", doubtful)
    return Columns(roles, [roles.pop("value")])


def is_total(heading: str) -> bool:
    return not _TOTALS.isdisjoint(tokens(heading))


def _is_money(table: Table, index: int) -> bool:
    return units_of(table.label(index)).currency is not None


def _refuse(table: Table, text: str) -> NoReturn:
    raise InputError(Mistake(text, table.source))


class _Finder:
    """Fills `roles`, giving no column two of them."""

    def __init__(self, table: Table, roles: dict[str, int]) -> None:
        self.table, self.roles, self.taken = table, roles, set(roles.values())
        self._kind = cache(self._kind_of)
        self._sample = table.rows[:: -(-len(table.rows) // _SAMPLED_ROWS)]

    def spare(self) -> list[int]:
        return [index for index in range(len(self.table.headings)) if index not in self.taken]

    def holding(self, kind: str) -> list[int]:
        return [index for index in self.spare() if self._kind(index) == kind]

    def _kind_of(self, index: int) -> str | None:
        cells = [row[index] for row in self._sample if not is_missing(row[index])]
        if not cells:
            return None
        if sum(map(is_numeric, cells)) > len(cells) / 2:
            return "number"
        return "date" if sum(map(is_dated, cells)) > len(cells) / 2 else "text"

    def _headed(self, role: str) -> list[int]:
        found = {index: _role(self.table.label(index)) for index in self.spare()}
        ranks = {index: each[1] for index, each in found.items() if each and each[0] == role}
        if role == "value":
            ranks = {index: rank for index, rank in ranks.items() if self._kind(index) != "date"}
        surest = min(ranks.values(), default=0)
        return [index for index, rank in ranks.items() if rank == surest]

    def _take(self, role: str, index: int) -> None:
        self.roles[role] = index
        self.taken.add(index)

    def _listed(self, indices: list[int]) -> str:
        return some([shown(self.table.headings[index]) for index in indices], 20)

    def by_heading(self, role: str) -> None:
        rivals = [] if role in self.roles else self._headed(role)
        if len(rivals) > 1 and role in ("supplier", "component") and self._say_the_same(rivals):
            rivals = [
                max(rivals, key=lambda i: sum(c.isalpha() for r in self._sample for c in text_of(r[i])))
            ]
        if len(rivals) > 1:
            has_option = f"{role}_column" in vars(HistoryOptions())
            remedy = f"Choose with {flag(role + '_column')}." if has_option else "Remove or rename one."
            _refuse(self.table, f"{self._listed(rivals)} could each be the {role}. {remedy}")
        if rivals:
            self._take(role, rivals[0])

    def _say_the_same(self, indices: list[int]) -> bool:
        """Whether these columns match one to one, as a supplier's number and its name do."""
        pairs = {tuple(row[index] for index in indices) for row in self.table.rows}
        return all(len(set(column)) == len(pairs) for column in zip(*pairs, strict=True))

    def require(
        self, role: str, candidates: list[int], meaning: str, others: list[int] | None = None
    ) -> None:
        if role in self.roles:
            return
        if len(candidates) == 1:
            self._take(role, candidates[0])
            return
        option = flag(f"{role}_column")
        if role == "date":
            option += f", or {flag('year_column')} with {flag('month_column')}"
        text = f"does not show which column holds the {meaning}. Name it with {option}."
        if offered := candidates + (others or []):
            _refuse(self.table, f"{text} It could be {self._listed(offered)}.")
        _refuse(self.table, f"{text} Its header reads {self.table.listed_headings()}.")

    def period_headings(self) -> dict[int, Cell]:
        header = [("" if index in self.taken else cell) for index, cell in enumerate(self.table.header)]
        has_time = any(self._headed(role) for role in ("date", "month", "week", "day"))
        dated, numbered = _dated_headings(header), _numbered_headings(header)
        # Beside a column of dates, Jan and May are suppliers, and Line 1 and Line 2 are no periods.
        if len(dated) < 6 and (has_time or self.holding("date")):
            return {}
        return dated if len(dated) > 2 else numbered if len(numbered) > 2 else {}

    def find_time(self) -> None:
        roles = self.roles
        if not roles.keys() & {"date", "year", "month"}:
            self.by_heading("date")
        if "date" in roles and not self._counts_within_year(roles["date"]):
            return
        self.by_heading("year")
        if "date" in roles:
            if "year" in roles:
                roles["month"] = roles.pop("date")
            return
        for role in ("month", "week", "day"):
            self.by_heading(role)
        # Of several columns of time, one with full dates says all that the others do.
        full = [r for r in ("day", "week", "month") if r in roles and self._kind(roles[r]) == "date"]
        within = full or [role for role in ("week", "month", "day") if role in roles]
        if not within:
            self._keep_time()
            self.require("date", self.holding("date"), "date")
        elif full or "year" not in roles:
            self._keep_time(within[0])
            roles["date"] = roles.pop(within[0])
        elif "month" in roles and "day" in roles and self._kind(roles["day"]) == "number":
            self._keep_time("year", "month", "day")
        else:
            self._keep_time("year", "month" if "month" in roles else within[0])

    def _counts_within_year(self, index: int) -> bool:
        return all(len(text_of(row[index])) < 3 for row in self._sample)

    def _keep_time(self, *kept: str) -> None:
        for role in set(TIME_ROLES) - set(kept):
            self.roles.pop(role, None)

    def times_are_distinct(self) -> bool:
        keys = [index for role, index in self.roles.items() if role in (*TIME_ROLES, "component")]
        return len({tuple(row[index] for index in keys) for row in self.table.rows}) == len(self.table.rows)
