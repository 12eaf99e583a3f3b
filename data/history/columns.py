"""Working out the role of each column of a history. A guess is made only where there is one candidate."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal, NoReturn

from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.history.headings import NOT_A_QUANTITY, NUMBER_ROLES, VALUE_WORDS, role_of
from sourceplan.data.history.marks import are_ticks, role_shown_by
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.names import fold, plain
from sourceplan.data.periods.dates import is_dated, written
from sourceplan.data.periods.words import period_named
from sourceplan.data.phrases import some
from sourceplan.data.tables.grid import Cell, Recogniser, Row, text_of
from sourceplan.data.tables.numbers import is_missing, is_numeric
from sourceplan.data.tables.table import Table
from sourceplan.data.tables.units import tokens, units_of

Half = Literal["orders", "receipts"] | None
"""What a sheet holds, where orders and receipts have a sheet each. It is None for a history in one table."""

TIME_ROLES = ("date", "year", "month", "week", "day")
_NOT_NAMES = {
    "customer",
    "client",
    "region",
    "country",
    "store",
    "channel",
    "buyer",
    "comment",
    "status",
    "id",
}
_PLAIN_QUANTITIES = ("quantity", "qty", "menge")
_SAMPLED_ROWS = 500
_TOTALS = {"total", "totals", "sum", "summe", "gesamt", "totale", "totaal", "average", "avg", "mean", "ytd"}


class OpenColumnsError(InputError):
    """Columns that the user must name. `choices` has each one's role, and its heading where that is clear."""

    choices: dict[str, str | None]


@dataclass(frozen=True)
class Columns:
    who: str
    """The role of the column that says whose quantities they are: `supplier` or `product`."""
    roles: dict[str, int]
    """The position of each role's column. The module `headings` defines the roles."""
    values: list[int]
    """The positions of the quantities: those that came or, where the table has none, those ordered."""
    periods: list[Cell] | None = None
    """The period of each column of quantities, in a table that has a column for each period."""
    suppliers: list[str] | None = None
    """The supplier or product of each column of quantities, in a table that has a column for each."""
    signs: list[int] = field(default_factory=list)
    """The columns that may mark a row as a return."""
    rivals: list[int] = field(default_factory=list)
    """The columns that were passed over for another with the same role."""
    says_received: bool = False
    """Whether the quantities show what came, whatever a row's status is."""
    price_is_named: bool = False
    """Whether the user named the column of prices, so that no other may take its place."""

    @property
    def layout(self) -> str:
        if self.periods:
            return "a column for each period"
        return f"a column for each {self.who}" if self.suppliers else f"a row for each {self.who} and date"

    @property
    def is_wide(self) -> bool:
        return bool(self.periods or self.suppliers)

    @property
    def has_orders(self) -> bool:
        return "ordered" in self.roles or "open" in self.roles

    @property
    def quantities(self) -> list[int]:
        return self.values + [self.roles[role] for role in ("ordered", "open") if role in self.roles]

    @property
    def time(self) -> list[str]:
        """The roles that give a row its month. An order belongs to the month in which it was placed."""
        own = [role for role in TIME_ROLES if role in self.roles]
        of_order: list[str] = [role for role in ("order_date", "due_date") if role in self.roles]
        return of_order[:1] if of_order and (self.has_orders or not own) else own

    @property
    def events(self) -> list[str]:
        """The roles that date an order, its promise and its receipt, where the table tells them apart."""
        roles: list[str] = [role for role in ("order_date", "due_date", "date") if role in self.roles]
        return roles if roles != ["date"] or "order" in self.roles else []

    def spare(self, table: Table) -> list[int]:
        used = {*self.values, *self.roles.values(), *self.signs}
        return [index for index in range(len(table.headings)) if index not in used]


def recogniser(options: SeriesOptions) -> Recogniser:
    named = {fold(heading) for heading in options.headings.values()}

    def recognise(row: Row) -> int:
        cells = [cell for cell in row[:300] if cell != ""]
        texts = {cell for cell in cells if isinstance(cell, str)}
        roles = {found[0] for text in texts if (found := role_of(text, options.vocabulary))}
        # Quantities can look like numbered periods, so those count only beside a known heading.
        periods = len(_dated_headings(cells)) or (len(_numbered_headings(cells)) if roles else 0)
        return len(roles) + 2 * len(named & set(map(fold, texts))) + 2 * (periods > max(2, len(cells) / 2))

    return recognise


def _without_value_words(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return re.sub(r"[^\W\d_]+", lambda w: "" if plain(w[0]) in VALUE_WORDS else w[0], cell).strip(" _-:()")


def _dated_headings(header: Row) -> dict[int, Cell]:
    """Find the headings that are dates, or else those that are names of months if there are more of them."""
    cells = dict(enumerate(map(_without_value_words, header)))
    dated = {index: cell for index, cell in cells.items() if is_dated(cell)}
    named = {i: c for i, c in cells.items() if (p := written(text_of(c))) and p.month and not p.numbers}
    # Quarterly subtotals may stand between the months.
    forms = {index: written(text_of(cell)) for index, cell in dated.items()}
    short = {i: dated[i] for i, form in forms.items() if not form or period_named(form.word) != "quarter"}
    return max(short or dated, named, key=len)


def _numbered_headings(header: Row) -> dict[int, Cell]:
    """Find the largest group of headings that are a number after one and the same word, or after none."""
    groups: dict[tuple[str, bool], dict[int, Cell]] = defaultdict(dict)
    for index, cell in enumerate(header):
        if (form := written(text_of(cell))) and len(form.numbers) == 1 and not form.month:
            groups[form.word, len(form.numbers[0]) > 4][index] = cell
    return max(groups.values(), key=len, default={})


def find_columns(table: Table, options: SeriesOptions, half: Half = None) -> Columns:
    """Work out the role of each column."""
    who, verb = options.vocabulary.who, options.vocabulary.verb
    if not table.headings:
        _refuse(table, f"is empty. It needs a {who}, a date and a quantity in each row.")
    if not table.rows:
        _refuse(table, "has a header but no rows. Add them below it.")
    roles = {role: table.find(heading) for role, heading in options.headings.items()}
    if len(set(roles.values())) < len(roles):
        _refuse(table, "has one column named by two options. Give each a column of its own.")
    finder = _Finder(table, roles, options)
    price_is_named = "cost" in roles or "price" in roles
    found = Columns(who, roles, [], rivals=finder.rivals, price_is_named=price_is_named)
    periods = {} if half or roles.keys() & {"date", "month", "value", "ordered"} else finder.period_headings()
    finder.taken.update(periods)
    finder.by_heading(who, "component", "cost", "price", "unit", "currency")
    if periods:
        finder.by_heading("year", "price_unit", "status")
        found.signs.extend(finder.by_cells())
        finder.require(who, finder.names(), who)
        finder.ask()
        return replace(found, values=list(periods), periods=list(periods.values()))
    # Without one of these signs the headings may name suppliers, and Open Systems is no open quantity.
    if who in roles or finder.holding("text") or finder.headed("value") or half:
        found.signs.extend(finder.headed("sign"))
        finder.taken.update(found.signs)
        finder.by_heading("status", "ordered", "open", "rejected", "forecast", "order", "line", "price_unit")
        finder.by_heading("deleted")
        found.signs.extend(finder.by_cells())
        finder.find_order_dates(half)
    finder.find_time()
    finder.by_heading("value")
    numeric = finder.holding("number")
    if who not in roles and not finder.names() and not half and finder.times_are_distinct():
        if ("value" in roles and not numeric) or roles.keys() & {"ordered", "forecast"}:
            found = replace(found, suppliers=[who.title()])
        elif "value" not in roles and numeric and all(table.headings[index] for index in numeric):
            # A column with a slip or nothing at all in it is still a supplier's.
            rest = [i for i in finder.spare() if table.headings[i] and not is_total(table.headings[i])]
            if rest:
                finder.ask()
                return replace(found, values=rest, suppliers=[table.headings[index] for index in rest])
    if not found.suppliers and not (half == "receipts" and "order" in roles):
        finder.require(who, finder.names(), who)
    says_received = finder.find_quantities(half, verb)
    finder.by_heading("amount")
    finder.ask()
    value = roles.pop("value") if "value" in roles else roles["ordered"]
    return replace(found, values=[value], says_received=says_received)


def is_total(heading: str) -> bool:
    return not _TOTALS.isdisjoint(tokens(heading))


def _is_no_quantity(table: Table, index: int) -> bool:
    """Whether a heading suggests money, or some other figure than what came."""
    words = tokens(table.headings[index])
    return not NOT_A_QUANTITY.isdisjoint(words) or units_of(table.label(index)).currency is not None


def _refuse(table: Table, text: str) -> NoReturn:
    raise InputError(Mistake(text, table.source))


class _Finder:
    """The search for each role's column. It fills `roles`, and gives no column two of them."""

    def __init__(self, table: Table, roles: dict[str, int], options: SeriesOptions) -> None:
        self.table, self.roles, self.taken = table, roles, set(roles.values())
        self.rivals: list[int] = []
        self._options = options
        self._questions: dict[str, tuple[str, str | None]] = {}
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

    def names(self) -> list[int]:
        """The columns of text that could name a supplier or a product."""
        texts, headings = self.holding("text"), self.table.headings
        hinted = self._hints(self._options.vocabulary.who, texts)
        return [i for i in texts if i in hinted or _NOT_NAMES.isdisjoint(tokens(headings[i]))]

    def _role(self, index: int) -> tuple[str, int]:
        heading, vocabulary = self.table.label(index), self._options.vocabulary
        found = role_of(heading, vocabulary)
        if (not found or found[0] in NUMBER_ROLES) and heading and self._kind(index) == "date":
            # Above dates, Ordered and Received name no quantities.
            found = role_of(f"{heading} date", vocabulary)
            found = found and (found[0], found[1] + 3 * (found[0] == "date"))
        return found or ("", 0)

    def _can_be(self, role: str, index: int) -> bool:
        kind = self._kind(index)
        if role in ("ordered", "open", "rejected", "forecast", "amount"):
            return kind == "number" or (kind is None and role != "ordered")
        if role == "deleted":
            return are_ticks(set(self.table.column(index)))
        if role in ("order_date", "due_date"):
            return kind in ("date", "number")
        return kind != ("date" if role in NUMBER_ROLES else "number" if role == "unit" else "")

    def headed(self, role: str) -> list[int]:
        """The spare columns whose headings most surely stand for a role."""
        found = {index: self._role(index) for index in self.spare()}
        ranks = {i: rank for i, (own, rank) in found.items() if own == role and self._can_be(role, i)}
        surest = min(ranks.values(), default=0)
        return [index for index, rank in ranks.items() if rank == surest]

    def _take(self, role: str, index: int) -> None:
        self.roles[role] = index
        self.taken.add(index)

    def _listed(self, indices: list[int]) -> str:
        return some([shown(self.table.headings[index]) for index in indices], 20)

    def by_heading(self, *roles: str) -> None:
        for role in roles:
            rivals = [] if role in self.roles or role in self._questions else self.headed(role)
            if len(rivals) > 1 and role in ("supplier", "component", "product"):
                rivals = self._best_names(rivals)
            if len(rivals) > 1 and role in self._options.roles and role != "order":
                text = f"{self._listed(rivals)} could each be the {role.replace('_', ' ')}."
                self._questions[role] = (f"{text} Choose with {flag(role + '_column')}.", None)
                self.taken.update(rivals)
            elif rivals:
                self._take(role, rivals[0])
                self.rivals.extend(rivals[1:] if role not in ("order", "line", "amount") else ())

    def by_cells(self) -> list[int]:
        """Take the columns whose cells show their role, whatever their headings. Give those that mark returns."""
        signs = []
        for index in self.holding("text"):
            role = role_shown_by(set(self.table.column(index)))
            if re.search(r"pay|invoic|approv|reason|local", plain(self.table.headings[index])):
                continue
            if role == "sign":
                signs.append(index)
                self.taken.add(index)
            elif role and role not in self.roles:
                self._take(role, index)
        return signs

    def _best_names(self, rivals: list[int]) -> list[int]:
        """Narrow down rival columns of names.

        A name is preferred to a number for the same thing. A numeric column headed Item only counts an
        order's lines.
        """
        if self._say_the_same(rivals):
            return [max(rivals, key=lambda i: sum(c.isalpha() for r in self._sample for c in text_of(r[i])))]
        names = [i for i in rivals if fold(self.table.headings[i]) != "item" or self._kind(i) != "number"]
        return names or rivals

    def find_order_dates(self, half: Half) -> None:
        roles = self.roles
        if half == "receipts":
            return
        has_orders = half == "orders" or bool(roles.keys() & {"ordered", "open"})
        if has_orders and "date" in roles and self._role(roles["date"])[0] == "order_date":
            roles.setdefault("order_date", roles.pop("date"))
        # The date of a document is that of an order only in a list of orders.
        if has_orders or any(self._role(index)[1] == 0 for index in self.headed("order_date")):
            self.by_heading("order_date")
        self.by_heading("due_date")
        for index in self.headed("date")[:1] if has_orders else ():
            words = tokens(self.table.headings[index])
            only_open = "open" in roles and "value" not in roles and not self.headed("value")
            promised = half == "orders" or only_open
            undated_orders = half == "orders" and "order" in roles and "order_date" not in roles
            if promised and {"delivery", "lieferdatum"} & set(words) and "due_date" not in roles:
                self._take("due_date", index)
            elif undated_orders and self._kind(index) == "date":
                self._take("order_date", index)

    def find_quantities(self, half: Half, verb: str) -> bool:
        """Settle which quantity was ordered and which came, and say whether the table shows the latter."""
        roles = self.roles
        shows_fate = "open" in roles or "status" in roles or {"order_date", "date"} <= roles.keys()
        if not ("ordered" in roles and (shows_fate or half == "orders")):
            numeric = self.holding("number")
            doubtful = [index for index in numeric if _is_no_quantity(self.table, index)]
            if "ordered" in roles and "value" not in roles:
                # Beside an order, a column of unknown meaning may as well hold what did not come.
                doubtful = [i for i in numeric if i in doubtful or not self._hints_at_receipts(i)]
            self.require("value", [i for i in numeric if i not in doubtful], f"quantity {verb}", doubtful)
        if half == "orders":
            roles.setdefault("ordered", roles.pop("value", 0))
        if "value" not in roles:
            return "open" in roles
        is_plain = self._role(roles["value"]) == ("value", 1) and "ordered" not in roles
        if is_plain and not half and ("open" in roles or ("order_date" in roles and shows_fate)):
            roles["ordered"] = roles.pop("value")
            return "open" in roles
        if not half and "ordered" not in roles and self._hints_at_receipts(roles["value"]):
            numeric = self.holding("number")
            plain_ones = [i for i in numeric if fold(self.table.headings[i]) in _PLAIN_QUANTITIES]
            if len(plain_ones) == 1 and self._options.vocabulary.who == "supplier":
                self._take("ordered", plain_ones[0])
        return "ordered" in roles or self._role(roles["value"]) == ("value", 0)

    def _hints_at_receipts(self, index: int) -> bool:
        return bool(re.search(r"recei|rcvd|deliver|liefer|\bgr\b", plain(self.table.headings[index])))

    def _hints(self, role: str, indices: Collection[int]) -> list[int]:
        """The columns whose headings hold a word for the role."""
        words = {"supplier": {"supplier", "vendor"}, "value": VALUE_WORDS}.get(role, {role})
        return [index for index in indices if not words.isdisjoint(tokens(self.table.headings[index]))]

    def ask(self) -> None:
        """Stop with every question at once."""
        if self._questions:
            error = OpenColumnsError(Mistake(text, self.table.source) for text, _ in self._questions.values())
            error.choices = {role: heading for role, (_, heading) in self._questions.items()}
            raise error

    def _say_the_same(self, indices: list[int]) -> bool:
        """Whether these columns match one to one, as a supplier's number and its name do."""
        pairs = {tuple(row[index] for index in indices) for row in self.table.rows}
        return all(len(set(column)) == len(pairs) for column in zip(*pairs, strict=True))

    def require(self, role: str, candidates: list[int], meaning: str, others: Sequence[int] = ()) -> None:
        """Take the only candidate for a role, or else note a question that also offers the `others`."""
        if role in self.roles or role in self._questions:
            return
        if len(candidates) == 1:
            self._take(role, candidates[0])
            return
        option = flag(f"{role}_column")
        if role == "date":
            option += f", or {flag('year_column')} with {flag('month_column')}"
        text = f"does not show which column holds the {meaning}. Name it with {option}."
        offered, hinted = [*candidates, *others], self._hints(role, candidates)
        if role == "value" and "ordered" in self.roles:
            text += f" Or name the quantity still open with {flag('open_column')}."
        if offered:
            text += f" It could be {self._listed(offered)}."
        else:
            text += f" Its header reads {self.table.listed_headings()}."
        self._questions[role] = (text, self.table.headings[hinted[0]] if len(hinted) == 1 else None)

    def period_headings(self) -> dict[int, Cell]:
        header = [("" if index in self.taken else cell) for index, cell in enumerate(self.table.header)]
        has_time = any(self.headed(role) for role in ("date", "month", "week", "day"))
        dated, numbered = _dated_headings(header), _numbered_headings(header)
        # Beside a column of dates, Jan and May are suppliers, and Line 1 and Line 2 are no periods.
        if len(dated) < 6 and (has_time or self.holding("date")):
            return {}
        return dated if len(dated) > 2 else numbered if len(numbered) > 2 else {}

    def find_time(self) -> None:
        roles = self.roles
        if not roles.keys() & {"date", "year", "month"}:
            self.by_heading("date")
        if "date" in self._questions:
            return
        if "date" in roles and not self._counts_within_year(roles["date"]):
            return
        self.by_heading("year")
        if "date" in roles:
            if "year" in roles:
                roles["month"] = roles.pop("date")
            return
        for role in ("month", "week", "day"):
            self.by_heading(role)
        # A column of full dates says all that the other columns of time do.
        full = [r for r in ("day", "week", "month") if r in roles and self._kind(roles[r]) == "date"]
        within = full or [role for role in ("week", "month", "day") if role in roles]
        if not within:
            self._keep_time()
            if not roles.keys() & {"order_date", "due_date"}:
                self.require("date", self.holding("date"), "date")
        elif full or "year" not in roles:
            self._keep_time(within[0])
            roles["date"] = roles.pop(within[0])
        elif "month" in roles and "day" in roles and self._kind(roles["day"]) == "number":
            self._keep_time("year", "month", "day")
        else:
            self._keep_time("year", "month" if "month" in roles else within[0])

    def _counts_within_year(self, index: int) -> bool:
        return all(len(text_of(row[index]).lstrip("Pp0")) < 3 for row in self._sample)

    def _keep_time(self, *kept: str) -> None:
        for role in set(TIME_ROLES) - set(kept):
            self.roles.pop(role, None)

    def times_are_distinct(self) -> bool:
        keys = [self.roles[role] for role in (*TIME_ROLES, "order_date", "component") if role in self.roles]
        return len({tuple(row[index] for index in keys) for row in self.table.rows}) == len(self.table.rows)
