"""Reading and writing plans."""

from pathlib import Path
from typing import Any

from sourceplan.data.atomic import StrPath
from sourceplan.data.case import Case
from sourceplan.data.files.building import build_rows, issue_warnings, placed, refuse
from sourceplan.data.files.layouts import PLAN
from sourceplan.data.plan import Allocation, Plan, complete_plan, plan_breaches
from sourceplan.data.tables.options import AUTOMATIC, ReadOptions
from sourceplan.data.tables.records import Records, read_records
from sourceplan.data.tables.writing import Sheet, write_csv, write_workbook


def read_plan(path: Any, case: Case, options: ReadOptions = AUTOMATIC) -> Plan:
    """The plan in a file or DataFrame, completed for this case."""
    records = read_records(path, PLAN, options.as_hints(), {row.key[1] for row in case.rows})
    allocations = _allocations(records)
    found = placed(plan_breaches(allocations, case), {"plan": records}) if allocations else ()
    refuse([*records.problems, *found])
    issue_warnings(records)
    return complete_plan(Plan(allocations=tuple(allocations)), case)


def plan_as_written(source: Any) -> Plan:
    """The rows of a plan table, not yet held against any case."""
    records = read_records(source, PLAN, AUTOMATIC)
    allocations = build_rows(Allocation, records)
    refuse(records.problems)
    issue_warnings(records)
    return Plan(allocations=tuple(allocations))


def _allocations(records: Records) -> list[Allocation]:
    """A share a little over 1 is kept as written, for `complete_plan` to rescale with its stage."""
    shares = records.values["share"]
    records.values["share"] = [share and min(share, 1.0) for share in shares]
    return [
        row.model_copy(update={"share": share}) if share and share > 1 else row
        for row, share in zip(build_rows(Allocation, records), shares, strict=True)
    ]


def write_plan(plan: Plan, path: StrPath) -> None:
    """Write a plan at full precision: a workbook if the name ends in `.xlsx`, and otherwise CSV."""
    rows = [[getattr(row, name) for name in PLAN.header] for row in plan.allocations]
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, [Sheet(PLAN.name, PLAN.header, rows, {"share": "0.00%"})])
    else:
        write_csv(path, PLAN.header, rows)
