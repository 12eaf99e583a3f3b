"""Reading and writing plans and locks, whose tables have the same columns."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from sourceplan.data.atomic import StrPath
from sourceplan.data.errors import InputError, Mistake
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.keywords import takes_keywords
from sourceplan.data.tables.building import build_rows, issue_warnings, placed, refuse
from sourceplan.data.tables.columns.input_tables import LOCKS, PLAN
from sourceplan.data.tables.layout import Layout
from sourceplan.data.tables.options import AUTOMATIC, ReadKeywords, ReadOptions
from sourceplan.data.tables.reading import open_table, records_of
from sourceplan.data.tables.records import Records
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.case import Case
from sourceplan.data.types.levers import month_ahead
from sourceplan.data.types.locks import Lock, checked_locks, lock_breaches
from sourceplan.data.types.plan import Plan, complete_plan, flat_cells, plan_breaches, plan_columns
from sourceplan.data.types.schema import Allocation, Named

if TYPE_CHECKING:
    import pandas as pd


@takes_keywords()
def read_plan(
    path: "StrPath | pd.DataFrame",
    case: AnyCase,
    options: ReadOptions = AUTOMATIC,
    **reading: Unpack[ReadKeywords],
) -> Plan:
    """Read a plan, and check it against a case.

    Parameters
    ----------
    path : path or DataFrame
        A table with the columns `component`, `supplier`, `share` and, optionally, the other fields of `Allocation`.
    case : Case, path or str
        The case that the plan is for.
    options : ReadOptions, optional
        How the case was read. It settles only what this file leaves open, and the keywords replace it.
    encoding, decimal, columns, sheet, where, default, percent : optional
        As for `read_case`.

    Returns
    -------
    Plan
        An allocation for each of `case.rows`. A supplier that the table leaves out gets nothing.
    """
    case, options = case_from(case), options.unless_given(reading)
    records = _records(path, PLAN, options, {row.key[1] for row in case.rows})
    allocations = _allocations(records)
    found = placed(plan_breaches(allocations, case), {"plan": records}) if allocations else ()
    refuse([*records.problems, *found])
    issue_warnings(records)
    return complete_plan(Plan(allocations=tuple(allocations)), case)


def _records(
    source: "StrPath | pd.DataFrame", layout: Layout, options: ReadOptions, suppliers: Collection[str] = ()
) -> Records:
    """Read a plan's table, with as many columns `ahead_1`, `ahead_2`, ... as it has."""
    table = open_table(source, layout, options)
    try:
        months = {month: heading for heading in table.headings if (month := month_ahead(heading))}
    except ValueError as error:
        raise InputError(Mistake(str(error), table.source)) from None
    *others, ahead = layout.columns
    numbered = [replace(ahead, name=f"ahead_{n}", synonyms=months.get(n, "")) for n in sorted({1, *months})]
    records = records_of(table, replace(layout, columns=(*others, *numbered)), options, suppliers)
    by_month = [records.values[column.name] for column in numbered if column.name in records.values]
    for index, cells in enumerate(zip(*by_month, strict=True) if layout is PLAN else ()):
        # The last column counts even if blank: it ends the cycle.
        if any(cell is not None for cell in cells):
            by_month[-1][index] = cells[-1] or 0.0
    return records


def _allocations(records: Records) -> list[Allocation]:
    """Build the allocations. A share a little over 1 is kept, for `complete_plan` to rescale with its item's."""
    shares = records.values["share"]
    records.values["share"] = [share and min(share, 1.0) for share in shares]
    return [
        row.model_copy(update={"share": share}) if share and share > 1 else row
        for row, share in zip(build_rows(Allocation, records), shares, strict=True)
    ]


def allocations_in(frame: "pd.DataFrame") -> tuple[Allocation, ...]:
    """Read a plan's table without checking it against a case."""
    records = _records(frame, PLAN, AUTOMATIC)
    allocations = build_rows(Allocation, records)
    refuse(records.problems)
    issue_warnings(records, depth=2)
    return tuple(allocations)


def read_locks(
    source: "StrPath | pd.DataFrame", case: Case, options: ReadOptions = AUTOMATIC
) -> tuple[Lock, ...]:
    """Read the filled cells of a plan's table as locks, and check them against a case."""
    records = _records(source, LOCKS, options, {row.key[1] for row in case.rows})
    locks = build_rows(Lock, records)
    refuse([*records.problems, *placed(lock_breaches(locks, case), {"plan": records})])
    issue_warnings(records, depth=2)
    return checked_locks(locks, case)


def write_plan(plan: Plan, path: StrPath) -> None:
    """Write a plan at full precision.

    Parameters
    ----------
    plan : Plan
        The plan, such as `result.plan`.
    path : path
        A workbook if the name ends in `.xlsx`, and otherwise a CSV file.
    """
    header, rows = _table(Allocation, plan.allocations)
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, [Sheet(PLAN.name, header, rows, {"share": "0.00%"})])
    else:
        write_csv(path, header, rows)


def write_locks(locks: Sequence[Lock], path: StrPath) -> None:
    """Write a plan's table in which only the locked cells are filled."""
    write_csv(path, *_table(Lock, locks))


def _table(record: type[Named], rows: Sequence[Named]) -> tuple[list[str], list[list[object]]]:
    header = plan_columns(record, rows)
    records = [flat_cells(row.model_dump()) for row in rows]
    return header, [[_cell(cells.get(name)) for name in header] for cells in records]


def _cell(value: object) -> object:
    return ("yes" if value else "no") if isinstance(value, bool) else value
