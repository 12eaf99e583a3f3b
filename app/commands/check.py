from sourceplan.commands._options import CaseSource, Json, Quiet, reads_case
from sourceplan.commands._output import show, show_json, warn


@reads_case
def command(source: CaseSource, as_json: Json = False, quiet: Quiet = False) -> None:
    """Validate a case, and show how it was read and what each supplier can really make."""
    from sourceplan.model.economics import case_warnings
    from sourceplan.model.network import network_of
    from sourceplan.report.terminal import amount, table
    from sourceplan.scenarios.capacity import mean_capacities

    case = source.load().case
    rows = list(zip(case.rows, mean_capacities(case), strict=True))
    warnings = case_warnings(case, network_of(case))
    if as_json:
        suppliers = [
            {"component": r.component, "supplier": r.supplier, "capacity_mean": mean} for r, mean in rows
        ]
        show_json({"suppliers": suppliers, "defaults": case.defaults, "warnings": warnings})
    else:
        cells = [(r.component, r.supplier, amount(r.capacity_mean), amount(mean)) for r, mean in rows]
        show(table(("Component", "Supplier", "Nominal", "Effective"), cells, text_columns=2))
    warn(warnings, quiet)
