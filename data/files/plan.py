"""Reading and writing plans."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sourceplan.data.atomic import StrPath
from sourceplan.data.files.case import AnyCase, case_from
from sourceplan.data.tables.layouts import PLAN
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook
from sourceplan.data.types.plan import Plan, plan_from_table

if TYPE_CHECKING:
    import pandas as pd


def read_plan(
    path: "StrPath | pd.DataFrame",
    case: AnyCase,
    options: ReadOptions = AUTOMATIC,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    where: str | Sequence[str] | None = None,
    default: Mapping[str, object] | None = None,
    percent: str | Sequence[str] | None = None,
) -> Plan:
    """Read a plan, and check it against a case.

    Parameters
    ----------
    path : path or DataFrame
        A table with the columns `component`, `supplier`, `share` and, optionally, `base_stock`.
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
    return plan_from_table(path, case_from(case), options.unless_given(locals()))


def write_plan(plan: Plan, path: StrPath) -> None:
    """Write a plan at full precision.

    Parameters
    ----------
    plan : Plan
        The plan, such as `result.plan`.
    path : path
        A workbook if the name ends in `.xlsx`, and otherwise a CSV file.
    """
    header = [n for n in PLAN.header if n != "backup" or not all(row.backup for row in plan.allocations)]
    records = [row.model_dump() | {"backup": "yes" if row.backup else "no"} for row in plan.allocations]
    rows = [[record[name] for name in header] for record in records]
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, [Sheet(PLAN.name, header, rows, {"share": "0.00%"})])
    else:
        write_csv(path, header, rows)
