"""Changes to a case, written `Component/Supplier:column=value`."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from sourceplan.data.case import Case, Hazard, Supplier
from sourceplan.data.errors import InputError, Problem, shown
from sourceplan.data.layouts import HAZARDS, SUPPLIERS
from sourceplan.data.names import fold, suggestion
from sourceplan.data.selection import select

SCRAP = "scrap_rate"
_IDENTITY = ("component", "supplier", "stage")
_BLANKS = ("", "none", "never", "no limit")
_OPERATION = re.compile(r":\s*(?P<column>\w[\w -]{0,60}?)\s*(?P<scales>\*?)=")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%?)", re.ASCII | re.IGNORECASE)
_LAYOUT = {column.name: column for column in (*HAZARDS.columns, *SUPPLIERS.columns)}

_SUPPLIER_FIELDS = {
    field.alias or name: name for name, field in Supplier.model_fields.items() if name not in _IDENTITY
} | {SCRAP: "yield_"}
_HAZARD_FIELDS = {
    name: name
    for name in Hazard.model_fields
    if name not in Supplier.model_fields and name in _LAYOUT and _LAYOUT[name].kind != "text"
}
COLUMNS = (*_SUPPLIER_FIELDS, *_HAZARD_FIELDS)


@dataclass(frozen=True)
class Edit:
    """One change. `target` stays as written, as only a case can tell which `/` parts its two names."""

    text: str
    target: str
    column: str
    value: float | str | None
    """`None` blanks the cell."""
    scales: bool = False


def parse_edit(text: str) -> Edit:
    """Read `Component/Supplier:column=value`, or `column*=factor` to scale."""
    # A name may hold anything, even `:x=`, so the operation is the last one that names a column.
    found = list(_OPERATION.finditer(text))
    known = [match for match in found if _column(match) in COLUMNS]
    try:
        if not found:
            raise ValueError(
                "is not a change. Write Component/Supplier:column=value, such as */Acme:unit_cost*=0.95."
            )
        if not known:
            raise ValueError(_unknown_column(_column(found[-1])))
        match = known[-1]
        target, column, scales = text[: match.start()].strip(), _column(match), bool(match["scales"])
        if "/" not in target:
            raise ValueError("needs two names. Write Component/Supplier before the colon, with * for any.")
        return Edit(text, target, column, _value(column, text[match.end() :].strip(), scales), scales)
    except ValueError as error:
        raise InputError(Problem(str(error), _place(text))) from None


def apply_edits(case: Case, texts: Iterable[str | Edit] | str) -> Case:
    """The case with each change made in turn. Only the end result has to be a valid case."""
    rows, problems = case.rows, list[Problem]()
    by_row: dict[int, list[Edit]] = defaultdict(list)
    by_hazard: dict[int, list[Edit]] = defaultdict(list)
    for text in [texts] if isinstance(texts, str) else texts:
        try:
            edit = text if isinstance(text, Edit) else parse_edit(text)
            chosen = _chosen(case, rows, edit)
        except InputError as error:
            problems += error.problems
            continue
        for index in chosen:
            (by_hazard if edit.column in _HAZARD_FIELDS else by_row)[index].append(edit)

    # The implied plant becomes a row of its own only if it is changed.
    suppliers, hazards = [*case.suppliers, *rows[len(case.suppliers) :]], list(case.hazards)
    tables: list[tuple[list[Any], Sequence[Supplier | Hazard], dict[int, list[Edit]]]]
    tables = [(suppliers, rows, by_row), (hazards, case.hazards, by_hazard)]
    for records, filled, edits_of in tables:
        for index, edits in edits_of.items():
            try:
                records[index] = records[index].replace(**_changes(filled[index], edits))
            except InputError as error:
                place = f"Once changed, {shown(filled[index].component)} / {shown(filled[index].supplier)}"
                problems += [Problem(p.text, place, column=_heading(p.column)) for p in error.problems]
    if len(rows) > len(case.suppliers) and suppliers[-1] == rows[-1]:
        suppliers.pop()
    try:
        changed = case.replace(suppliers=tuple(suppliers), hazards=tuple(hazards))
    except InputError as error:
        problems += [Problem(p.text, f"Once changed, {p.file}", column=p.column) for p in error.problems]
    if problems:
        raise InputError(problems)
    return changed


def _chosen(case: Case, rows: Sequence[Supplier], edit: Edit) -> list[int]:
    """Where an edit applies: positions in `rows` or, for a hazard's column, in `case.hazards`."""
    try:
        chosen = select(edit.target, rows, len(case.suppliers))
        if edit.column in _HAZARD_FIELDS:
            keys = {rows[index].key for index in chosen}
            chosen = [index for index, hazard in enumerate(case.hazards) if hazard.key in keys]
            if not chosen:
                raise ValueError("names no supplier that has a hazard. Add one to the hazards table first.")
    except ValueError as error:
        raise InputError(Problem(str(error), _place(edit.text))) from None
    return chosen


def _changes(record: Supplier | Hazard, edits: Sequence[Edit]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for edit in edits:
        name, value = (_SUPPLIER_FIELDS | _HAZARD_FIELDS)[edit.column], edit.value
        old = changes.get(name, getattr(record, name))
        if edit.scales and (old is None or value == 1):
            continue
        if isinstance(value, float) and edit.column == SCRAP:
            value = round(1 - value * (1 - old if edit.scales else 1), 15)
        elif edit.scales:
            value *= old
        if not edit.scales or value != old:
            changes[name] = value
    if isinstance(record, Supplier) and changes.get("mtbf_months", record.mtbf_months) is None:
        # No failures, no repairs. Only a repair time given to this very supplier is a slip to report.
        named = any(edit.column == "mttr_days" and "*" not in edit.target for edit in edits)
        if not named and changes.get("mttr_days", record.mttr_days):
            changes["mttr_days"] = 0.0
    return changes


def _value(column: str, text: str, scales: bool) -> float | str | None:
    kind = _LAYOUT[column].kind if column in _LAYOUT else "ratio"
    if kind == "text":
        if scales:
            raise ValueError(f"{column} is text, which cannot be scaled. Write = in place of *=.")
        return text
    field = Supplier.model_fields.get(_SUPPLIER_FIELDS.get(column, ""))
    if not scales and fold(text) in _BLANKS and field and type(None) in get_args(field.annotation):
        return None
    number = _NUMBER.fullmatch(text)
    if not number or not math.isfinite(value := float(number[1])):
        raise ValueError(
            f"{shown(text)} is not a number. Write one such as 1200, 0.97 or 97%, with no commas."
        )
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
    spoken = name.replace("_", " ")
    meant = [_LAYOUT[c].name for c in COLUMNS if c in _LAYOUT and spoken in _LAYOUT[c].synonyms.split(", ")]
    hint = f" Did you mean {shown(meant[0])}?" if meant else suggestion(name, COLUMNS)
    return f"{shown(name)} is not a column that can be changed.{hint} Choose from {', '.join(COLUMNS)}."


def _heading(field: str | None) -> str | None:
    return field and field.rstrip("_")


def _place(text: str) -> str:
    return f"The change {shown(text)}"
