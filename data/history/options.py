"""What a user can say about how a history is to be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self, TypedDict

from sourceplan.data.errors import InputError, flag, shown
from sourceplan.data.history.headings import PURCHASES, SALES, Vocabulary
from sourceplan.data.tables.options import ConversionKeywords

_CHOICES = {"period": ("day", "week", "month"), "date_order": ("dmy", "mdy", "ymd"), "gaps": ("zero", "skip")}


class _SeriesKeywords(ConversionKeywords, total=False):
    fiscal_start: int | None
    period: str | None
    date_order: str | None
    gaps: str | None
    since: str | None
    until: str | None
    encoding: str | None
    decimal: str | None
    sheet: str | None
    where: str | Sequence[str] | None
    default: Mapping[str, object] | None
    percent: str | Sequence[str] | None


class _HistoryColumns(TypedDict, total=False):
    supplier_column: str | None
    value_column: str | None
    component_column: str | None
    cost_column: str | None
    date_column: str | None
    year_column: str | None
    month_column: str | None
    ordered_column: str | None
    open_column: str | None
    rejected_column: str | None
    order_date_column: str | None
    due_date_column: str | None
    order_column: str | None
    orders_sheet: str | None


class _SalesColumns(TypedDict, total=False):
    product_column: str | None
    value_column: str | None
    forecast_column: str | None
    price_column: str | None
    date_column: str | None
    year_column: str | None
    month_column: str | None


class HistoryKeywords(_HistoryColumns, _SeriesKeywords):
    """The keywords of a public function that reads orders and deliveries."""


class SalesKeywords(_SalesColumns, _SeriesKeywords):
    """The keywords of a public function that reads sales."""


def _roles(keywords: type) -> tuple[str, ...]:
    return tuple(key.removesuffix("_column") for key in keywords.__annotations__ if key.endswith("_column"))


@dataclass(frozen=True)
class SeriesOptions:
    """Overrides of what the reader would work out, for any history. `read_history` describes each."""

    vocabulary: ClassVar[Vocabulary]
    roles: ClassVar[tuple[str, ...]]
    """The roles whose column can be named."""

    headings: Mapping[str, str] = field(default_factory=dict)
    """The columns that were named, by their role."""
    period: str | None = None
    date_order: str | None = None
    fiscal_start: int | None = None
    gaps: str | None = None
    since: str | None = None
    until: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is not None:
                if (choice := str(given).strip().lower()) not in choices:
                    remedy = f"Write {' or '.join(choices)}."
                    raise InputError(f"{flag(name)}: {shown(given)} is unknown. {remedy}")
                object.__setattr__(self, name, choice)
        if (start := self.fiscal_start) not in (None, *range(1, 13)):
            raise InputError(f"{flag('fiscal_start')}: {shown(start)} is no month. Write 1 to 12.")
        if "date" in self.headings and self.headings.keys() & {"year", "month"}:
            date, year, month = (flag(f"{role}_column") for role in ("date", "year", "month"))
            raise InputError(f"Pass either {date}, or {year} with {month}.")

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> Self:
        """The options that a call's keywords give."""
        own = cls(**{each.name: keywords[each.name] for each in fields(cls) if each.name in keywords})
        return own.with_columns({role: keywords.get(f"{role}_column") for role in cls.roles})

    def with_columns(self, columns: Mapping[str, str | None]) -> Self:
        """Name more columns, as `--column supplier=Vendor` does. None takes a role's heading back."""
        for name in columns.keys() - set(self.roles):
            remedy = f"Write one of {', '.join(self.roles)}."
            raise InputError(f"--column: a history has no {shown(name)}. {remedy}")
        named = {**self.headings, **columns}
        return replace(self, headings={role: str(named[role]) for role in named if named[role] is not None})


@dataclass(frozen=True)
class HistoryOptions(SeriesOptions):
    """The options for a history of orders and deliveries."""

    vocabulary, roles = PURCHASES, _roles(_HistoryColumns)
    orders_sheet: str | None = None


class SalesOptions(SeriesOptions):
    """The options for a history of sales."""

    vocabulary, roles = SALES, _roles(_SalesColumns)


HISTORY_ENTRIES = """\
supplier_column, value_column, component_column, cost_column, date_column, year_column, month_column : optional
    The headings of a history's columns, as for `read_history`.
ordered_column, open_column, rejected_column, order_date_column, due_date_column, order_column : optional
    The headings of its orders' columns, as for `read_history`.
orders_sheet, fiscal_start, period, date_order, gaps, since, until : optional
    Which sheet and which months to read, as for `read_history`.
encoding, decimal, sheet, where, default, percent, units, rates : optional
    How to read it, as for `read_history`."""
"""The entries for `HistoryKeywords` in the docstring of any function but `read_history`."""
