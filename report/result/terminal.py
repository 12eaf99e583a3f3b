"""A result as a planner reads it on a terminal."""

from collections.abc import Collection, Sequence

from sourceplan.report.result import bridge, levers, limits, offers, tables, why, wording
from sourceplan.report.result.changes import changes_of
from sourceplan.report.terminal import Heading, Printable
from sourceplan.results.result import Result
from sourceplan.solve.setting_help import THESIS_SAA


def summary(result: Result, details: Collection[str] = ()) -> list[Printable]:
    """Lay out all of a result for the terminal, with the tables of the `analyses` that `details` names."""
    said = levers.sentences(result, levers.MOST_PRINTED)
    sections: list[Sequence[Printable]] = [
        [Heading(f"Plan for {wording.scope(result)}")],
        [tables.plan_table(result), *wording.plan_notes(result)],
        [Heading("Offers"), *signing] if (signing := offers.sentences(result)) else [],
        *([table] for table in offers.tables(result)),
        offers.notes(result),
        [Heading("Levers"), *said, *levers.notes(result)] if said else [],
        *([table] for table in (tables.item_table(result), tables.product_table(result)) if table.rows),
        [limits.table(result), *limits.sentences(result)] if result.limits else [],
        wording.leaning(result),
    ]
    if (changes := changes_of(result)) and changes.other.kind == "given":
        sections.append([Heading(f"Against {wording.called(changes.other)}")])
        sections += [
            [table] for table in (changes.totals(), changes.orders(), changes.stocks()) if table.rows
        ]
        sections[-1] = [*sections[-1], *changes.notes(), *changes.backups(), *changes.levers()]
    sections += [changes.steps() if changes else [], *([table] for table in bridge.tables(result))]
    sections += [[*bridge.concentration(result), *bridge.notes(result)], [tables.cost_table(result)]]
    findings = [f"{wording.headline(result)}.", *wording.delivery(result), *wording.saving(result)]
    findings += [*wording.beside_textbook(result), *wording.long_run(result), *wording.risk(result)]
    evidence = [*wording.aims(result), *wording.claim(result), *wording.defaults(result)]
    closing = [[*findings, *wording.exposure(result)], evidence]
    return [*_spaced(sections), *analyses(result, details), *_spaced(closing)][1:]


def analyses(result: Result, details: Collection[str]) -> list[Printable]:
    """Lay out the analyses that `details` names as whole tables: `risk`, `comparisons`, `stress` and `why`.

    The thesis's own SAA always shows its candidates.
    """
    sections: list[Sequence[Printable]] = []
    if result.run.settings.get("saa") == THESIS_SAA and result.replications:
        sections.append([tables.candidate_table(result)])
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
    return _spaced(sections)


def _spaced(sections: Sequence[Sequence[Printable]]) -> list[Printable]:
    return [entry for section in sections if section for entry in ("", *section)]
