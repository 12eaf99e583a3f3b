from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._output import OutputFlags, show, show_json


@reads_case
def command(output: OutputFlags, source: CaseFlags) -> None:
    """Validate a case, and show how it was read and what each supplier can really make."""
    from sourceplan.report.case import check_case

    checked = check_case(source.load())
    if output.as_json:
        show_json(checked.to_dict())
    else:
        show(*checked.summary())
    output.warn(checked.warnings)
