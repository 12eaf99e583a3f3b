"""What `solve` and `evaluate` do with a result."""

from pathlib import Path
from typing import TYPE_CHECKING

from sourceplan.commands._output import note, show, show_json, warn

if TYPE_CHECKING:
    from sourceplan.solve.result import Result


def deliver(result: "Result", out: Path | None, as_json: bool, quiet: bool) -> None:
    """Print first, so that a folder that cannot be written does not lose the answer."""
    from sourceplan.report.folder import write_folder
    from sourceplan.report.terminal import summary

    if as_json:
        show_json(result.to_dict())
    else:
        show(*summary(result))
    warn(result.warnings, quiet)
    if out is not None:
        note(f"Wrote {', '.join(map(str, write_folder(result, out)))}", quiet)
