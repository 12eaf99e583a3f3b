"""How a change to a case is written: `Component/Supplier:column=value`, `Product:column=value` or `setting=value`."""

import math
import re
from dataclasses import dataclass

from pydantic.fields import FieldInfo

from sourceplan.data.errors import InputError, Mistake, flag, shown
from sourceplan.data.names import fold, suggestion
from sourceplan.data.tables.columns.headings import meanings
from sourceplan.data.tables.columns.input_tables import COMMITMENTS, HAZARDS, PRODUCTS, SUPPLIERS
from sourceplan.data.types.checks.contracts import COUNT_KEYS
from sourceplan.data.types.schema import (
    CalendarRow,
    CaseSettings,
    Commitment,
    Discount,
    Hazard,
    Product,
    Supplier,
)

SCRAP = "scrap_rate"
EVERYONE = "*/*"
_FOR_BOTH_SIDES = {
    "months": "horizon",
    "horizon": "horizon",
    "period": "period",
    "start": "start",
    "today": "today",
    "levers": "set of levers",
}
_BLANKS = ("", "none", "never", "no limit")
_OPERATION = re.compile(r"(?:^|:)\s*(?P<column>\w[\w -]{0,60}?)\s*(?P<scales>\*?)=")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%?)", re.ASCII | re.IGNORECASE)
_TABLES = (SUPPLIERS, HAZARDS, PRODUCTS, COMMITMENTS)
_KINDS = {column.name: column.kind for table in reversed(_TABLES) for column in table.columns} | {
    "least_share": "ratio",
    **dict.fromkeys(("failure_model", "accounting", "price_model", "available_from"), "text"),
}


@dataclass(frozen=True)
class Cell:
    """The table and the field in which a case keeps a column that can be changed."""

    table: str
    name: str
    field: FieldInfo


def _cells(table: str, fields: dict[str, FieldInfo], *fixed: str, prefix: str = "") -> dict[str, Cell]:
    return {
        prefix + (field.alias or name): Cell(table, name, field)
        for name, field in fields.items()
        if name not in ("component", "supplier", *fixed)
    }


PRODUCT_CELLS = _cells("products", Product.model_fields, "product")
"""The columns of a product. Some are also a supplier's column or a setting, and the case tells which is meant."""
CELLS = {
    **PRODUCT_CELLS,
    **_cells("suppliers", Supplier.model_fields, "stage"),
    SCRAP: Cell("suppliers", "yield_", Supplier.model_fields["yield_"]),
    **_cells("hazards", Hazard.model_fields, "region", "category"),
    **_cells("discounts", Discount.model_fields, prefix="discount_"),
    **_cells("commitments", Commitment.model_fields),
    "available_from": Cell("calendar", "to", CalendarRow.model_fields["to"]),
    **_cells("settings", CaseSettings.model_fields, "name", "currency", "rules", "warm_up", *_FOR_BOTH_SIDES),
}


@dataclass(frozen=True)
class Edit:
    """One change. `target` stays as written, as only a case can tell which `/` separates its two names."""

    text: str
    target: str
    column: str
    value: float | str | None
    """The new value or the factor. `None` blanks the cell."""
    scales: bool = False

    @property
    def cell(self) -> Cell:
        return CELLS[self.column]


def parse_edit(text: str) -> Edit:
    """Read `Component/Supplier:column=value`, or `column*=factor` to scale. A setting needs no names."""
    # A name may hold anything, even `:x=`, so the operation is the last one that names a column.
    found = list(_OPERATION.finditer(text))
    known = [match for match in found if _column(match) in CELLS]
    try:
        if not found:
            usage = "Write Component/Supplier:column=value, such as */Acme:unit_cost*=0.95."
            raise ValueError(f"is not a change. {usage}")
        if not known:
            raise ValueError(_unknown_column(_column(found[-1])))
        match = known[-1]
        target, column, scales = text[: match.start()].strip(), _column(match), bool(match["scales"])
        if CELLS[column].table == "products" and not target:
            raise ValueError(f"does not say whose {column}. Put Product: first, or *: for all.")
        if CELLS[column].table != "settings" and not target:
            raise ValueError(f"does not say whose {column}. Put Component/Supplier: first, or */*: for all.")
        by_name = column in COUNT_KEYS or column in PRODUCT_CELLS
        if CELLS[column].table == "settings" and not by_name and target not in ("", EVERYONE):
            raise takes_no_names(column)
        value = _value(column, text[match.end() :].strip(), scales)
        return Edit(text, target or EVERYONE, column, value, scales)
    except ValueError as error:
        raise refusal(text, error) from None


def takes_no_names(setting: str) -> ValueError:
    return ValueError(f"{setting} is a setting of the whole case. Write it with no names before it.")


def refusal(text: str, reason: ValueError) -> InputError:
    return InputError(Mistake(str(reason), f"The change {shown(text)}"))


def _value(column: str, text: str, scales: bool) -> float | str | None:
    kind, cell = _KINDS.get(column, "number"), CELLS[column]
    if kind == "text":
        if scales:
            raise ValueError(f"{column} is text, which cannot be scaled. Write = in place of *=.")
        return None if fold(text) in _BLANKS[:2] else fold(text) if cell.table == "settings" else text
    if not scales and fold(text) in _BLANKS and (cell.field.default is None or cell.table == "discounts"):
        return None
    if scales and column in COUNT_KEYS:
        raise ValueError(f"{column} is a count, which cannot be scaled. Write = in place of *=.")
    number = _NUMBER.fullmatch(text)
    if not number or not math.isfinite(value := float(number[1])):
        usage = "Write one such as 1200, 0.97 or 97%, with no commas."
        raise ValueError(f"{shown(text)} is not a number. {usage}")
    if scales and text[0] in "+-":
        raise ValueError("a factor takes no sign. Write *=110% for a tenth more, or *=90% for a tenth less.")
    if number[2] and not scales and kind != "ratio":
        raise ValueError(f"{column} is not a percentage. To scale it, write *=, as in {column}*=90%.")
    value = float(f"{value / 100:.15g}") if number[2] else value
    if column == SCRAP and not scales and not 0 <= value <= 1:
        raise ValueError(f"{shown(value)} is not from 0 to 1. Write a fraction (0.03) or a percentage (3%).")
    return value


def _column(match: re.Match[str]) -> str:
    return re.sub(r"[ -]+", "_", fold(match["column"]))


def _unknown_column(name: str) -> str:
    if name in _FOR_BOTH_SIDES:
        remedy = f"Give it with {flag(name)} when the case is read."
        return f"both sides of a comparison need one {_FOR_BOTH_SIDES[name]}. {remedy}"
    found = (match.column.name for each in _TABLES for match in meanings(name, each))
    meant = [column for column in found if column in CELLS]
    hint = f" Did you mean {shown(meant[0])}?" if meant else suggestion(name, CELLS)
    return f"{shown(name)} is not a column that can be changed.{hint or ' Choose from ' + ', '.join(CELLS) + '.'}"
