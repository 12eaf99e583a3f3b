"""Working out the role of each column of a history. A guess is made only where there is one candidate."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NoReturn

from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.history.headings import VALUE_WORDS, content_of
from sourceplan.data.history.marks import role_shown_by
from sourceplan.data.history.options import SeriesOptions
from sourceplan.data.names import fold, plain
from sourceplan.data.periods.headers import dated_headings, numbered_headings
from sourceplan.data.periods.rows import TIME_ROLES, time_columns
from sourceplan.data.phrases import some
from sourceplan.data.tables.cells.grid import Cell, Recogniser, Row, text_of
from sourceplan.data.tables.cells.units import tokens, units_of
from sourceplan.data.tables.columns import headings
from sourceplan.data.tables.columns.arithmetic import sample
from sourceplan.data.tables.columns.headings import BY_ARITHMETIC, match_headings, meanings, words_of
from sourceplan.data.tables.columns.unread import told_by_arithmetic
from sourceplan.data.tables.options import AUTOMATIC
from sourceplan.data.tables.rows.totals import is_total
from sourceplan.data.tables.table import Table

Half = Literal["orders", "receipts"] | None
"""What a sheet holds, where orders and receipts have a sheet each. It is None for a history in one table."""

_NO_NAME = r"\b(customer|client|region|country|store|channel|buyer|comment|status|id)\b"
_NO_QUANTITY = (
    r"\b(order|ordered|orders|po|forecast|plan|planned|demand|due|promised|requested|open|still|not|outstanding|"
    r"price|cost|spend|revenue|turnover|umsatz|id|no|number|code|rejected|scrap|stock)\b"
)
_RECEIPTS = r"recei|rcvd|deliver|liefer|\bgr\b"
_OF_ANY_TABLE = ("supplier", "product", "component", "cost", "price", "unit", "currency")
"""The roles that a table may have whether its quantities go down a column or across a row."""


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
    """The columns that were passed over for another as sure to have the same role."""
    says_received: bool = False
    """Whether the quantities show what came, whatever a row's status is."""
    remarks: list[Mistake] = field(default_factory=list)
    """How columns were told apart, where their headings did not do it."""
    price_is_named: bool = False
    """Whether the user named the column of prices, so that no other may take its place."""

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
    count_roles = headings.recogniser(options.vocabulary.layout, AUTOMATIC)

    def recognise(row: Row) -> int:
        cells, roles = [cell for cell in row[:300] if cell != ""], count_roles(row)
        # Quantities can look like numbered periods, so those count only beside a known heading.
        periods = len(dated_headings(cells, VALUE_WORDS)) or (len(numbered_headings(cells)) if roles else 0)
        found = named.intersection(fold(cell) for cell in cells if isinstance(cell, str))
        return roles + 2 * len(found) + 2 * (periods > max(2, len(cells) / 2))

    return recognise


def find_columns(table: Table, options: SeriesOptions, half: Half = None) -> Columns:
    """Work out the role of each column."""
    who = options.vocabulary.who
    if not table.headings:
        _refuse(table, f"is empty. It needs a {who}, a date and a quantity in each row.")
    if not table.rows:
        _refuse(table, "has a header but no rows. Add them below it.")
    finder = _Finder(table, options)
    roles = finder.roles
    found = Columns(who, roles, [], signs=finder.signs, rivals=finder.rivals)
    found = replace(found, price_is_named="cost" in roles or "price" in roles)
    periods = {} if half or roles.keys() & {"date", "month", "value", "ordered"} else finder.period_headings()
    finder.taken.update(periods)
    finder.by_heading(*_OF_ANY_TABLE)
    if periods:
        finder.by_heading("year", "price_unit", "status")
        finder.by_cells()
        finder.require(who, finder.names(), who)
        finder.ask()
        return replace(found, periods=list(periods.values()), values=list(periods))
    # Without one of these signs the headings may name suppliers, and Open Systems is no open quantity.
    if who in roles or finder.holding("text") or finder.headed("value") or half:
        finder.by_heading("sign", "status", "ordered", "open", "rejected", "forecast", "order", "line")
        finder.by_heading("price_unit", "deleted", "customer", *(["pack"] if "unit" in roles else []))
        finder.by_cells()
        if half != "receipts":
            finder.find_order_dates(half)
    finder.find_time()
    finder.by_heading("value")
    if who not in roles and not finder.names() and not half and finder.times_are_distinct():
        numeric = finder.holding("number")
        # A column with a slip or nothing at all in it is still a supplier's.
        rest = [i for i in finder.spare() if table.headings[i] and not is_summary(table.headings[i])]
        if ("value" in roles and not numeric) or roles.keys() & {"ordered", "forecast"}:
            found = replace(found, suppliers=[who.title()])
        elif "value" not in roles and rest and numeric and all(table.headings[index] for index in numeric):
            finder.ask()
            return replace(found, values=rest, suppliers=[table.headings[index] for index in rest])
    if not found.suppliers and not (half == "receipts" and "order" in roles):
        finder.require(who, finder.names(), who)
    says_received = finder.find_quantities(half)
    finder.find_money()
    finder.ask()
    value = roles.pop("value") if "value" in roles else roles["ordered"]
    told = [m for m in finder.matching.tied("value") if m.index == value and m.rank == BY_ARITHMETIC]
    remarks = [told_by_arithmetic(table, finder.matching, match.index) for match in told]
    return replace(found, values=[value], says_received=says_received, remarks=remarks)


def is_summary(heading: str) -> bool:
    """Whether a column beside those of periods or suppliers only sums them up."""
    return is_total(heading) or bool(re.search(r"\b(avg|ytd)\b|^mean$", words_of(heading)))


def _refuse(table: Table, text: str) -> NoReturn:
    raise InputError(Mistake(text, table.source))


class _Finder:
    """The search for each role's column, among the matcher's candidates and then by elimination."""

    def __init__(self, table: Table, options: SeriesOptions) -> None:
        self.table, self._options, layout = table, options, options.vocabulary.layout
        self.roles = {role: table.find(heading) for role, heading in options.headings.items()}
        self.taken, self.signs, self.rivals = set(self.roles.values()), list[int](), list[int]()
        if len(self.taken) < len(self.roles):
            _refuse(table, "has one column named by two options. Give each a column of its own.")
        self._questions: dict[str, tuple[str, str | None]] = {}
        self._contents = [content_of(sample(table, index)) for index in range(len(table.headings))]
        self._meant = [(*meanings(table.label(i), layout), None)[0] for i in range(len(table.headings))]
        # Above dates, Ordered and Received name no quantities.
        dated = list(table.headings)
        for index in self.holding("date"):
            if dated[index] and (not (meant := self._meant[index]) or meant.column.kind != "text"):
                dated[index] += " date"
        self.matching = match_headings(replace(table, headings=tuple(dated)), layout, AUTOMATIC, self.taken)

    def _rank(self, index: int, role: str) -> float | None:
        """Say how surely a column's heading stands for a role, or give None if it does not."""
        meant = self._meant[index]
        return meant.rank if meant and meant.column.name == role else None

    def spare(self) -> list[int]:
        return [index for index in range(len(self.table.headings)) if index not in self.taken]

    def holding(self, content: str) -> list[int]:
        return [index for index in self.spare() if self._contents[index] == content]

    def _saying(self, pattern: str, indices: Collection[int]) -> list[int]:
        return [index for index in indices if re.search(pattern, words_of(self.table.headings[index]))]

    def _hints(self, role: str, indices: Collection[int]) -> list[int]:
        """The columns whose headings hold a word for the role."""
        words = {"supplier": {"supplier", "vendor"}, "value": VALUE_WORDS}.get(role, {role})
        return [index for index in indices if not words.isdisjoint(tokens(self.table.headings[index]))]

    def names(self) -> list[int]:
        """The columns of text that could name a supplier or a product."""
        texts = self.holding("text")
        others = {*self._saying(_NO_NAME, texts)} - {*self._hints(self._options.vocabulary.who, texts)}
        return [index for index in texts if index not in others]

    def headed(self, role: str) -> list[int]:
        """The spare columns whose headings most surely stand for a role."""
        return [match.index for match in self.matching.tied(role) if match.index not in self.taken]

    def _take(self, role: str, index: int) -> None:
        self.taken.add(index)
        if role == "sign":
            self.signs.append(index)
        else:
            self.roles[role] = index

    def _listed(self, indices: list[int]) -> str:
        return some([shown(self.table.headings[index]) for index in indices], 20)

    def by_heading(self, *roles: str) -> None:
        for role in roles:
            tied = [] if role in self.roles or role in self._questions else self.headed(role)
            if tied[1:] and role in ("supplier", "component", "product") and self._say_the_same(tied):
                # A name is preferred to a number for the same thing.
                tied = [max(tied, key=self._letters)]
            if tied[1:] and role in self._options.roles and role != "order":
                meaning = "quantity" if role == "value" else role.replace("_", " ")
                text = f"{self._listed(tied)} could each be the {meaning}."
                self._questions[role] = (f"{text} Choose with {flag(role + '_column')}.", None)
                self.taken.update(tied)
                continue
            for index in tied if role == "sign" else tied[:1]:
                self._take(role, index)
            self.rivals.extend(tied[1:] if role not in ("order", "line", "amount", "customer") else ())

    def _letters(self, index: int) -> int:
        return sum(letter.isalpha() for cell in sample(self.table, index) for letter in text_of(cell))

    def _say_the_same(self, indices: list[int]) -> bool:
        """Whether these columns match one to one, as a supplier's number and its name do."""
        pairs = {tuple(row[index] for index in indices) for row in self.table.rows}
        return all(len(set(column)) == len(pairs) for column in zip(*pairs, strict=True))

    def by_cells(self) -> None:
        """Take the columns whose cells show their role, whatever their headings."""
        for index in self.holding("text"):
            role = role_shown_by(set(self.table.column(index)))
            is_other = re.search(r"pay|invoic|approv|reason|local", plain(self.table.headings[index]))
            if role and role not in self.roles and not is_other:
                self._take(role, index)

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
        offered, hinted = [*dict.fromkeys([*candidates, *others])], self._hints(role, candidates)
        if role == "value" and "ordered" in self.roles:
            text += f" Or name the quantity still open with {flag('open_column')}."
        if offered:
            text += f" It could be {self._listed(offered)}."
        else:
            text += f" Its header reads {self.table.listed_headings()}."
        self._questions[role] = (text, self.table.headings[hinted[0]] if len(hinted) == 1 else None)

    def ask(self) -> None:
        """Stop with every question at once."""
        if self._questions:
            error = OpenColumnsError(Mistake(text, self.table.source) for text, _ in self._questions.values())
            error.choices = {role: heading for role, (_, heading) in self._questions.items()}
            raise error

    def period_headings(self) -> dict[int, Cell]:
        header = [("" if index in self.taken else cell) for index, cell in enumerate(self.table.header)]
        dated, numbered = dated_headings(header, VALUE_WORDS), numbered_headings(header)
        times = {index for role in ("date", "month", "week", "day") for index in self.headed(role)}
        # Beside a column of dates, Jan and May are suppliers, and Line 1 and Line 2 are no periods.
        if len(dated) < 6 and (times - {*dated, *numbered} or self.holding("date")):
            return {}
        return dated if len(dated) > 2 else numbered if len(numbered) > 2 else {}

    def find_time(self) -> None:
        if not self.roles.keys() & {"date", "year", "month"}:
            self.by_heading("date")
        self.by_heading(*["year"] if "date" in {*self.roles, *self._questions} else TIME_ROLES[1:])
        found = {role: self.roles.pop(role) for role in TIME_ROLES if role in self.roles}
        self.roles.update(time := time_columns(self.table, found))
        if not time and not self.roles.keys() & {"order_date", "due_date"}:
            self.require("date", self.holding("date"), "date")

    def times_are_distinct(self) -> bool:
        keys = [self.roles[role] for role in (*TIME_ROLES, "order_date", "component") if role in self.roles]
        return len({tuple(row[index] for index in keys) for row in self.table.rows}) == len(self.table.rows)

    def find_order_dates(self, half: Half) -> None:
        roles, has_orders = self.roles, half == "orders" or bool(self.roles.keys() & {"ordered", "open"})
        if has_orders and "date" in roles and self._rank(roles["date"], "order_date") is not None:
            roles.setdefault("order_date", roles.pop("date"))
        # The date of a document is that of an order only in a list of orders.
        if has_orders or any(match.rank == 0 for match in self.matching.tied("order_date")):
            self.by_heading("order_date")
        self.by_heading("due_date")
        only_open = "open" in roles and "value" not in roles and not self.headed("value")
        for index in self.headed("date")[:1] if half == "orders" or only_open else ():
            if self._saying("delivery|lieferdatum", [index]) and "due_date" not in roles:
                self._take("due_date", index)
            elif half and "order" in roles and "order_date" not in roles and index in self.holding("date"):
                self._take("order_date", index)

    def find_quantities(self, half: Half) -> bool:
        """Settle which quantity was ordered and which came, and say whether the table shows the latter."""
        roles, numeric = self.roles, self.holding("number")
        shows_fate = "open" in roles or "status" in roles or {"order_date", "date"} <= roles.keys()
        if not ("ordered" in roles and (shows_fate or half == "orders")):
            others = self._saying(_NO_QUANTITY, numeric) + [each.value for each in self.matching.valuations]
            # Beside an order, a column of unknown meaning may as well hold what did not come.
            likely = self._saying(_RECEIPTS, numeric) if "ordered" in roles else numeric
            likely = [i for i in likely if i not in others and not units_of(self.table.label(i)).currency]
            self.require("value", likely, f"quantity {self._options.vocabulary.verb}", numeric)
        if half == "orders":
            roles.setdefault("ordered", roles.pop("value", 0))
        if "value" not in roles:
            return "open" in roles
        rank = self._rank(roles["value"], "value")
        if not half and "ordered" not in roles and "ordered" in self._options.roles:
            # A plain quantity is what was ordered, where other columns say what became of it.
            if rank == 1 and ("open" in roles or ("order_date" in roles and shows_fate)):
                roles["ordered"] = roles.pop("value")
                return "open" in roles
            bare = self._saying("(^|lines? per )(quantity|qty|menge)$", self.holding("number"))
            if len(bare) == 1 and self._saying(_RECEIPTS, [roles["value"]]):
                self._take("ordered", bare[0])
        return "ordered" in roles or rank == 0

    def find_money(self) -> None:
        """Take each line's value, and the factor that gives it from a quantity as the price if no heading does."""
        self.by_heading("amount")
        role = "cost" if "cost" in self._options.roles else "price"
        for quantity, price, value in self.matching.valuations:
            is_headed = any(self._rank(value, each) is not None for each in ("amount", "value"))
            is_sellers_cost = role == "price" and self._saying("cost", [price])
            if quantity in self.roles.values() and is_headed and not is_sellers_cost:
                for name, index in ((role, price), ("amount", value)):
                    if name not in self.roles and index not in self.taken:
                        self._take(name, index)
