"""A result as a planner reads it on a terminal."""

from collections.abc import Collection, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from sourceplan.data.names import tidy
from sourceplan.report import tables
from sourceplan.report.numbers import counted
from sourceplan.report.result import tables as result_tables
from sourceplan.report.result import wording
from sourceplan.report.terminal import table
from sourceplan.solve.results.result import Result


def summary(result: Result, details: Collection[str] = ()) -> list[RenderableType]:
    """`details` names the analyses to show as whole tables: `risk`, `comparisons` and `stress`."""
    case = result.case
    title = f"Plan for {case.name}: {counted(case.demand, 'product')} a month, over {counted(case.months, 'month')}"
    blocks: list[Sequence[RenderableType]] = [
        [Text(tidy(title), "bold")],
        [_grid(result_tables.plan_table(result), text_columns=2), *wording.plan_notes(result)],
        [_grid(result_tables.cost_table(result))],
    ]
    if result.risk and "risk" in details:
        blocks.append([_grid(result_tables.risk_table(result, result.risk))])
    if result.comparisons and "comparisons" in details:
        blocks.append(
            [_grid(result_tables.comparison_table(result, result.comparisons)), *wording.breaches(result)]
        )
    if result.stress and "stress" in details:
        blocks.append([_grid(result_tables.stress_table(result, result.stress)), wording.STRESS_METHOD])
    findings = (wording.delivery, wording.saving, wording.long_run, wording.risk, wording.exposure)
    evidence = (wording.aims, wording.gap, wording.gap_parts, wording.defaults)
    blocks += [[sentence for say in topics for sentence in say(result)] for topics in (findings, evidence)]
    return [part for block in blocks if block for part in ("", *block)][1:]


def _grid(source: tables.Table, text_columns: int = 1) -> Table:
    rows = []
    for index, row in enumerate(source.rows):
        repeated = 0 if source.opens_group(index) else source.grouped
        rows.append([""] * repeated + source.texts(row)[repeated:])
    return table([column.heading for column in source.columns], rows, text_columns)
