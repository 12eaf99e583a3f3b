"""A run's identity: a hash of what it is given.

Study folders are filed by these hashes, so any change here makes every old folder start again.
Fields that hold their default are left out, which lets a later release add fields freely.
"""

import hashlib
import json
import unicodedata
from collections.abc import Mapping
from datetime import date
from typing import Any

from pydantic import BaseModel

from sourceplan.data.names import fold
from sourceplan.data.types.case import Case
from sourceplan.data.types.case_tables import from_today, is_seasonal
from sourceplan.data.types.chain import chain_of
from sourceplan.data.types.dates import first_day
from sourceplan.data.types.locks import Lock
from sourceplan.data.types.position import orders_due, stock_on_hand
from sourceplan.data.types.rules import supports
from sourceplan.data.types.schema import CalendarRow, Supplier
from sourceplan.solve.settings import Settings

_IDLE = (
    "current_share",
    "current_stock",
    "mode",
    "expedite_mode",
    "reason",
    *("item_code", "supplier_code", "first_priced", "last_priced", "plant"),
    "expedite_pack_size",
)
"""These change no run: a study compares with no current plan and places no order, and the rest are labels."""
_WITHOUT_CHAINS = dict.fromkeys(["rules", "warm_up", "demand_cv", "levers", "max_stock_value"]) | {
    "products": (),
    "bom": (),
    "forecast": (),
    "calendar": (),
    "commitments": (),
    "period": "month",
}
"""Blank values for the fields of a case that rules without chains do not use."""


def case_digest(case: Case) -> str:
    """Hash a case's content. Its name, its rows' order and the kind of file it came from do not count."""
    # Inputs that the case's rules do not use do not count either.
    if not supports(case).chains:
        blank = {name: Supplier.model_fields[name].default for name in supports(case).unused_columns}
        rows = [row.model_copy(update=blank) for row in case.suppliers]
        case = case.replace(suppliers=rows, **_WITHOUT_CHAINS)
    unread: tuple[str, ...] = ("name", "warnings", "ignored_columns", "stock", "open_orders")
    unread += ("first_month",) * (not is_seasonal(case))
    if from_today(case):
        # What counts of the two tables is the position that they give.
        names = [fold(item.name) for item in chain_of(case).items]
        stock = sorted(zip(names, stock_on_hand(case).tolist(), strict=True))
        orders = sorted((names[due.item], due.quantity, due.lead) for due in orders_due(case))
        position = _content((first_day(case), *stock, *orders))
        return _digest([_content(case, leaving=(*unread, "warm_up", "today")), position])
    # By month and with no calendar or season, the date of the start changes no number.
    idle = () if case.calendar or is_seasonal(case) or case.period != "month" else ("start",)
    return _digest(_content(case, leaving=(*unread, "horizon", "today", *idle)))


def run_id(case_hash: str, settings: Settings, locks: tuple[Lock, ...] = ()) -> str:
    """Name a run by its case, settings and locks. The number of jobs changes no result, so it does not count."""
    held = [_content(locks)] if locks else []
    return _digest([case_hash, _content(settings, leaving=("jobs",)), *held])[:16]


def _digest(content: object) -> str:
    return hashlib.sha256(_text(content).encode()).hexdigest()


def _text(content: object) -> str:
    return json.dumps(content, sort_keys=True)


def _content(value: Any, leaving: tuple[str, ...] = ()) -> object:
    """Put a value in a standard form for JSON, without the fields in `leaving` or those that hold their default."""
    if isinstance(value, BaseModel):
        return {
            field.alias or name: _content(getattr(value, name))
            for name, field in type(value).model_fields.items()
            if name not in (*leaving, *_IDLE)
            and getattr(value, name) != field.get_default(call_default_factory=True)
        }
    if isinstance(value, Mapping):
        return {_content(key): _content(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        entries = list(map(_content, value))
        # In a calendar the later of two rows wins, so there the order counts.
        is_table = all(isinstance(entry, BaseModel) and not isinstance(entry, CalendarRow) for entry in value)
        return sorted(entries, key=_text) if is_table else entries
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        # Spreadsheets keep 15 digits, and 97.3% need not parse to the same last bit as 0.973.
        return f"{value:z.14g}"
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value
