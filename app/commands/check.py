from dataclasses import asdict
from typing import TYPE_CHECKING

from sourceplan.commands._options import CaseSource, Json, Quiet, reads_case
from sourceplan.commands._output import show, show_json, warn
from sourceplan.data.errors import shown

if TYPE_CHECKING:
    from sourceplan.data.case import Case
    from sourceplan.data.tables.records import Reading


@reads_case
def command(source: CaseSource, as_json: Json = False, quiet: Quiet = False) -> None:
    """Validate a case, and show how it was read and what each supplier can really make."""
    from sourceplan.model.economics import case_warnings
    from sourceplan.model.thesis.network import network_of
    from sourceplan.scenarios.capacity.effective import mean_capacities

    loaded = source.load()
    case = loaded.case
    means = mean_capacities(case).tolist()
    warnings = case_warnings(case, network_of(case))
    if as_json:
        suppliers = [
            {
                "component": r.component,
                "supplier": r.supplier,
                "nominal": r.capacity_mean,
                "capacity_mean": mean,
            }
            for r, mean in zip(case.rows, means, strict=True)
        ]
        show_json(
            {
                "format": 1,
                "suppliers": suppliers,
                "tables": [asdict(reading) for reading in loaded.readings],
                "defaults": case.defaults,
                "warnings": warnings,
                "case": case.model_dump(mode="json"),
            }
        )
    else:
        for reading in loaded.readings:
            _show_reading(reading)
        _show_capacities(case, means)
        _show_terms(case)
        _show_verdict(case)
    warn(warnings, quiet)


def _show_reading(reading: "Reading") -> None:
    from sourceplan.report.terminal import table

    show(f"{reading.source}: {'; '.join([f'{reading.rows:,} rows', *reading.notes])}")
    cells = [
        (column.name, column.heading, column.conversion or "as written", f"{column.blanks or ''}")
        for column in reading.columns
    ]
    if cells:
        show(table(("Column", "Heading", "Read", "Blanks"), cells, text_columns=3))
    if reading.ignored:
        show(f"Ignored: {', '.join(reading.ignored)}")
    show("")


def _show_capacities(case: "Case", means: list[float]) -> None:
    from sourceplan.report.numbers import amount
    from sourceplan.report.terminal import table

    cells = [
        (
            row.component + (f" ({row.unit})" if row.unit else ""),
            row.supplier,
            amount(row.unit_cost),
            amount(row.capacity_mean),
            amount(mean, row.capacity_mean),
            f"{mean / row.quantity / case.demand:,.0%}",
        )
        for row, mean in zip(case.rows, means, strict=True)
    ]
    show(
        table(
            ("Component", "Supplier", "Unit cost", "Nominal", "Effective", "Of demand"), cells, text_columns=2
        ),
        "Effective is the mean capacity a month after failures, hazards and scrap.",
        "",
    )


def _show_terms(case: "Case") -> None:
    from sourceplan.report.case import term_tables
    from sourceplan.report.terminal import table

    for terms in term_tables(case):
        show(table(terms.header, terms.rows, text_columns=len(terms.header)), *filter(None, [terms.note]), "")


def _show_verdict(case: "Case") -> None:
    if case.defaults:
        show("Defaults applied:", *(f"  {default}" for default in case.defaults), "")
    show(
        f"{shown(case.name)} is valid: {shown(case.demand)} products a month for {case.months} months, "
        f"with {case.failure_model} failures and {case.accounting} accounting."
    )
