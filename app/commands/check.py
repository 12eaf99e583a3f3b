from typing import Annotated

import typer

from sourceplan.commands._case import CaseFlags, reads_case
from sourceplan.commands._output import OutputFlags, show, show_json

_SAVE = typer.Option(
    "--save", help="Keep the flags for reading files with the case, for its next export too."
)


@reads_case
def command(output: OutputFlags, source: CaseFlags, save: Annotated[bool, _SAVE] = False) -> None:
    """Validate a case, and show how it was read and what each supplier can really make."""
    from sourceplan.data.tables.options import KEYWORDS
    from sourceplan.report.case import check_case

    loaded = source.load()
    checked, new = check_case(loaded), loaded.corrections
    if save:
        new.save()
    if output.as_json:
        show_json(checked.to_dict())
    else:
        show(*checked.summary())
    output.warn(checked.warnings)
    if save and new.values:
        output.note(f"Saved {', '.join(new.values)} in {new.file}.")
    elif save:
        output.note("There was nothing to save: no flag for reading files says more than the case does.")
    elif new.file and new.values.keys() & set(KEYWORDS):
        output.note(f"These flags are not saved. Add --save to keep them in {new.file}.")
    elif new.file and new.file.exists() and new.file.name.endswith(".case.toml"):
        output.note(f"It was read with the settings in {new.file}.")
