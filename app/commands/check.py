from sourceplan.commands._options import CaseSource, Json, Quiet, reads_case
from sourceplan.commands._output import show, show_json, warn


@reads_case
def command(source: CaseSource, as_json: Json = False, quiet: Quiet = False) -> None:
    """Validate a case, and show how it was read and what each supplier can really make."""
    from sourceplan.report.case import check_case

    checked = check_case(source.load())
    if as_json:
        show_json(checked.to_dict())
    else:
        show(*checked.summary())
    warn(checked.warnings, quiet)
