"""A result as a planner reads it on a terminal."""

from collections.abc import Collection, Sequence

from sourceplan.report.result import levers, tables, why, wording
from sourceplan.report.result.changes import changes_of
from sourceplan.report.terminal import Heading, Printable
from sourceplan.results.result import Result


def summary(result: Result, details: Collection[str] = ()) -> list[Printable]:
    """Lay out a result for the terminal.

    `details` names the analyses to show as whole tables: `risk`, `comparisons`, `stress` and `why`.
    """
    said = levers.sentences(result, levers.MOST_PRINTED)
    sections: list[Sequence[Printable]] = [
        [Heading(f"Plan for {wording.scope(result)}")],
        [tables.plan_table(result), *wording.plan_notes(result)],
        [Heading("Levers"), *said, *levers.notes(result)] if said else [],
        *([table] for table in (tables.item_table(result), tables.product_table(result)) if table.rows),
        wording.leaning(result),
    ]
    if (changes := changes_of(result)) and changes.other.kind == "given":
        sections.append([Heading(f"Against {wording.called(changes.other)}")])
        sections += [
            [table] for table in (changes.totals(), changes.orders(), changes.stocks()) if table.rows
        ]
        sections[-1] = [*sections[-1], *changes.notes(), *changes.backups(), *changes.levers()]
    sections += [[*changes.steps(), *changes.concentration()] if changes else [], [tables.cost_table(result)]]
    if "why" in details and (reasons := why.reasons(result)):
        sections.append([Heading("Why this plan")])
        sections += [[paragraph] for paragraph in reasons]
        causes = why.stock_table(result)
        sections += [[causes] if causes.rows else [], why.method(result)]
    if result.risk and "risk" in details:
        sections.append([tables.risk_table(result, result.risk)])
    if result.comparisons and "comparisons" in details:
        sections.append([tables.comparison_table(result, result.comparisons), *wording.breaches(result)])
        sections.append([tables.saving_table(result, result.comparisons)])
    if result.stress and "stress" in details:
        sections.append([tables.stress_table(result, result.stress), wording.STRESS_METHOD])
        if (by_product := tables.stress_product_table(result, result.stress)).rows:
            sections.append([by_product])
    findings = (wording.delivery, wording.saving, wording.long_run, wording.risk, wording.exposure)
    evidence = (wording.aims, wording.claim, wording.defaults)
    sections += [[sentence for say in topics for sentence in say(result)] for topics in (findings, evidence)]
    return [entry for section in sections if section for entry in ("", *section)][1:]
