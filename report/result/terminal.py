"""A result as a planner reads it on a terminal."""

from collections.abc import Collection, Sequence

from sourceplan.report.result import tables, why, wording
from sourceplan.report.result.changes import changes_of
from sourceplan.report.terminal import Heading, Printable
from sourceplan.results.result import Result


def summary(result: Result, details: Collection[str] = ()) -> list[Printable]:
    """`details` names the analyses to show as whole tables: `risk`, `comparisons`, `stress` and `why`."""
    blocks: list[Sequence[Printable]] = [
        [Heading(f"Plan for {wording.scope(result)}")],
        [tables.plan_table(result), *wording.plan_notes(result)],
        *([table] for table in (tables.item_table(result), tables.product_table(result)) if table.rows),
        wording.leaning(result),
    ]
    if (changes := changes_of(result)) and changes.other.kind == "given":
        blocks.append([Heading(f"Against {wording.called(changes.other)}")])
        blocks += [[table] for table in (changes.totals(), changes.orders(), changes.stocks()) if table.rows]
        blocks[-1] = [*blocks[-1], *changes.notes()]
    blocks += [[*changes.steps(), *changes.concentration()] if changes else [], [tables.cost_table(result)]]
    if "why" in details and (reasons := why.reasons(result)):
        blocks.append([Heading("Why this plan")])
        blocks += [[paragraph] for paragraph in reasons]
        causes = why.stock_table(result)
        blocks += [[causes] if causes.rows else [], why.method(result)]
    if result.risk and "risk" in details:
        blocks.append([tables.risk_table(result, result.risk)])
    if result.comparisons and "comparisons" in details:
        blocks.append([tables.comparison_table(result, result.comparisons), *wording.breaches(result)])
        blocks.append([tables.saving_table(result, result.comparisons)])
    if result.stress and "stress" in details:
        blocks.append([tables.stress_table(result, result.stress), wording.STRESS_METHOD])
        if (by_product := tables.stress_product_table(result, result.stress)).rows:
            blocks.append([by_product])
    findings = (wording.delivery, wording.saving, wording.long_run, wording.risk, wording.exposure)
    evidence = (wording.aims, wording.gap, wording.gap_parts, wording.defaults)
    blocks += [[sentence for say in topics for sentence in say(result)] for topics in (findings, evidence)]
    return [part for block in blocks if block for part in ("", *block)][1:]
